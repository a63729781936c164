package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/paramfile"
)

// Delay is a sensor whose stamps seem to be wrong. Its JSON keys are a contract.
type Delay struct {
	Sensor string `json:"sensor"`
	// Seconds is how late the stamps are, and Value what Parameter should be to take that out.
	Seconds   float64 `json:"seconds"`
	Parameter string  `json:"parameter"`
	Value     float64 `json:"value"`
	// Against is "the truth" or "the other sensors".
	Against string `json:"against"`
}

func (d Delay) String() string {
	way := "late"
	if d.Seconds < 0 {
		way = "early"
	}
	return fmt.Sprintf("The stamps of %s seem %.2g s %s against %s. If its stamps are the wrong ones, set %s to %v and tune again.",
		d.Sensor, math.Abs(d.Seconds), way, d.Against, d.Parameter, d.Value)
}

// trialDelays, in seconds, span a serial line's delay and a SLAM node's. Few stamps are early.
var trialDelays = []float64{-0.4, -0.1, 0, 0.1, 0.2, 0.4, 0.8, 1.6}

// findDelays looks for a delay in each sensor of the position. It writes none: a wrong one harms, and the truth's clock may be at fault.
func (t *tuner) findDelays(ctx context.Context, result *Result) error {
	result.Delays = []Delay{}
	if t.Truth == nil && t.dials == nil {
		return nil // With no second source, there is nothing to be late against.
	}
	set, err := t.Set.Edited(result.Changes...)
	if err != nil {
		return err
	}
	cfg := paramfile.ConfigOf(set)
	for _, i := range t.heard {
		if !cfg.Sensors[i].Locates() {
			continue
		}
		seconds, err := t.delayOf(ctx, cfg, i)
		if err != nil {
			return err
		}
		if seconds != 0 {
			d := Delay{cfg.Sensors[i].Name, seconds, sensorKey(cfg, i, "time_offset"), round(cfg.Sensors[i].TimeOffset.Seconds()-seconds, 3), "the truth"}
			if t.Truth == nil {
				d.Against = "the other sensors"
			}
			result.Delays = append(result.Delays, d)
		}
	}
	return nil
}

// late returns the tape with one sensor's stamps taken back by some seconds.
func (t *tape) late(index int, seconds float64) *tape {
	return t.shifted(index, -stamps.Nanos(seconds))
}

// delayOf returns a sensor's delay, or zero.
func (t *tuner) delayOf(ctx context.Context, tuned *config.Config, index int) (float64, error) {
	unlikely := func(cfg *config.Config, seconds float64) losses {
		return t.calm.late(index, seconds).innovations(ctx, cfg, t.dials.judged).losses()
	}
	// The fitted noise may have soaked up much of a delay. So the starting file finds it, and the tuned one must only be no worse for it.
	search, judge, standardErrors := func(seconds float64) losses { return unlikely(t.start, seconds) }, tuned, 0.0
	if t.Truth != nil { // Against a truth, a shift may just make up for the filter's lag. So the other sensors must agree.
		search = func(seconds float64) losses {
			return t.tape.late(index, seconds).score(ctx, tuned, t.scorer, allFolds, t.width)
		}
		judge, standardErrors = t.start, 1
	}
	seconds, err := t.bestDelay(ctx, search)
	if seconds == 0 || t.dials == nil {
		return seconds, err
	}
	with, without := unlikely(judge, seconds), unlikely(judge, 0)
	if without.mean(allFolds)-with.mean(allFolds) <= standardErrors*with.standardError(&without, allFolds) {
		return 0, ctx.Err()
	}
	return seconds, ctx.Err()
}

// bestDelay returns the delay that fits best, or zero unless that is clearly better than none.
func (t *tuner) bestDelay(ctx context.Context, lossAt func(seconds float64) losses) (float64, error) {
	trials := make([]losses, len(trialDelays))
	err := runLarge(ctx, len(trials), func(k int) error {
		trials[k] = lossAt(trialDelays[k])
		return nil
	})
	means := make([]float64, len(trials))
	for k := range trials {
		means[k] = trials[k].mean(allFolds)
	}
	none, best := slices.Index(trialDelays, 0), slices.Index(means, slices.Min(means))
	// The gain must be beyond chance, and worth the trouble: 2.5% of the RMSE, or as much of the innovations' size.
	const significance, worthwhile = 3, 0.05
	least := worthwhile
	if t.Truth != nil {
		least *= means[none]
	}
	if gain := means[none] - means[best]; err != nil || best == 0 || best == len(means)-1 ||
		!(gain > max(least, significance*trials[best].standardError(&trials[none], allFolds))) {
		return 0, err
	}
	return round(vertex(trialDelays[best-1:], means[best-1:]), 2), nil
}

// vertex returns where the parabola through the first three points is least. The second must be the lowest of them.
func vertex(x, y []float64) float64 {
	before, after := (y[1]-y[0])/(x[1]-x[0]), (y[2]-y[1])/(x[2]-x[1])
	if at := (x[0]+x[1])/2 - before*(x[2]-x[0])/(2*(after-before)); !math.IsNaN(at) {
		return at
	}
	return x[1]
}

// shifted returns the tape with one sensor's stamps moved. The blocks keep their times, so that losses compare block by block.
func (t *tape) shifted(index int, by int64) *tape {
	moved := &tape{inputs: t.inputs, steps: make([]step, 0, len(t.steps))}
	for first, last := 0, 0; first < len(t.steps); first = last {
		for last++; last < len(t.steps) && !t.steps[last].fresh; {
			last++
		}
		begun, at := len(moved.steps), first
		for _, s := range shiftedSteps(t.steps[first:last], index, by) {
			for at+1 < last && t.steps[at+1].stamp <= s.stamp {
				at++
			}
			if before := len(moved.steps) - 1; before >= begun && moved.steps[before].stamp == s.stamp {
				moved.steps[before].measurements = slices.Concat(moved.steps[before].measurements, s.measurements)
				continue
			}
			s.fresh, s.block = len(moved.steps) == begun, t.steps[at].block
			moved.steps = append(moved.steps, s)
		}
	}
	return moved
}

// shiftedSteps gives each measurement of one sensor a step of its own, at a moved stamp. Several steps may then share a stamp.
func shiftedSteps(steps []step, index int, by int64) (moved []step) {
	for _, s := range steps {
		for _, m := range s.measurements {
			if m.Sensor == index {
				m.Stamp += by
				moved = append(moved, step{stamp: m.Stamp, measurements: []sensor.Measurement{m}})
			}
		}
		rest := s.without(func(m *sensor.Measurement) bool { return m.Sensor == index })
		if len(rest.measurements) > 0 {
			moved = append(moved, rest)
		}
	}
	slices.SortStableFunc(moved, func(a, b step) int { return cmp.Compare(a.stamp, b.stamp) })
	return moved
}
