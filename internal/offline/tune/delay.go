package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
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
	return fmt.Sprintf("The %s. If its stamps are the wrong ones, set %s to %v and tune again.", d.finding(), d.Parameter, d.Value)
}

func (d Delay) finding() string {
	way := "late"
	if d.Seconds < 0 {
		way = "early"
	}
	return fmt.Sprintf("stamps of %s seem %.2g s %s against %s", d.Sensor, math.Abs(d.Seconds), way, d.Against)
}

// trialDelays, in seconds, span a serial line's delay and a SLAM node's. Few stamps are early.
var trialDelays = []float64{-0.4, -0.1, 0, 0.1, 0.2, 0.4, 0.8, 1.6}

// findDelays looks for a delay in each sensor of the position. It writes none: a wrong one harms, and the truth's clock may be at fault.
// It withdraws a fit by likelihood that explains no more than the delay does, since that has only made the filter follow the late sensor.
func (t *tuner) findDelays(ctx context.Context, result *Result) error {
	result.Delays = []Delay{}
	if t.Truth == nil && t.dials == nil {
		return nil // With no second source, there is nothing to be late against.
	}
	cfg, err := t.edited(result.Changes...)
	if err != nil {
		return err
	}
	find, against := t.delayAgainstSensors, "the other sensors"
	if t.Truth != nil {
		find, against = t.delayAgainstTruth, "the truth"
	}
	for _, i := range t.heard {
		s := &cfg.Sensors[i]
		if !s.Locates() {
			continue
		}
		seconds, err := find(ctx, cfg, i)
		if err != nil {
			return err
		}
		if seconds == 0 {
			continue
		}
		result.Delays = append(result.Delays, Delay{s.Name, seconds, sensorKey(cfg, i, "time_offset"), round(s.TimeOffset.Seconds()-seconds, 3), against})
		if result.Improved && result.Score == ScoreLikelihood {
			delayed, fit := t.unlikely(ctx, t.start, i, seconds), t.unlikely(ctx, cfg, i, 0)
			result.absorbed = result.absorbed || delayed.mean(allFolds) <= fit.mean(allFolds)
		}
	}
	if result.absorbed {
		result.Improved, result.Accurate, result.Changes = false, false, nil
	}
	return ctx.Err()
}

// late returns the tape with one sensor's stamps taken back by some seconds.
func (t *tape) late(index int, seconds float64) *tape {
	return t.shifted(index, -stamps.Nanos(seconds))
}

// unlikely returns how unlikely a filter finds the positions, if one sensor's stamps are late by some seconds.
func (t *tuner) unlikely(ctx context.Context, cfg *config.Config, index int, seconds float64) *losses {
	l := t.calm.late(index, seconds).innovations(ctx, cfg, t.dials.judged).losses()
	return &l
}

// delayAgainstTruth returns a sensor's delay, or zero. A shift may just make up for the filter's lag, so the other sensors must agree.
func (t *tuner) delayAgainstTruth(ctx context.Context, tuned *config.Config, index int) (float64, error) {
	seconds, err := t.bestDelay(ctx, func(seconds float64) losses {
		return t.tape.late(index, seconds).score(ctx, tuned, t.scorer, allFolds, t.width)
	})
	if seconds == 0 || t.dials == nil {
		return seconds, err
	}
	judge := t.automatic()
	with, without := t.unlikely(ctx, judge, index, seconds), t.unlikely(ctx, judge, index, 0)
	if without.mean(allFolds)-with.mean(allFolds) <= with.standardError(without, allFolds) {
		return 0, ctx.Err()
	}
	return seconds, ctx.Err()
}

// delayAgainstSensors returns a sensor's delay, or zero. A fit soaks up a delay by distrusting the dead reckoning, so only
// a filter that still trusts that can find one. With the delay, that filter or the tuned one must then beat the tuned one without.
func (t *tuner) delayAgainstSensors(ctx context.Context, tuned *config.Config, index int) (float64, error) {
	for _, trusting := range t.trusting(tuned) {
		seconds, err := t.bestDelay(ctx, func(seconds float64) losses { return *t.unlikely(ctx, trusting, index, seconds) })
		if err != nil {
			return 0, err
		}
		loss := func(cfg *config.Config, seconds float64) float64 {
			return t.unlikely(ctx, cfg, index, seconds).mean(allFolds)
		}
		if seconds != 0 && min(loss(trusting, seconds), loss(tuned, seconds)) < loss(tuned, 0) {
			return seconds, ctx.Err()
		}
	}
	return 0, ctx.Err()
}

// trusting lists filters that take the motion sensors at their word: with the file's noise for the positions, and with the tuned one.
func (t *tuner) trusting(tuned *config.Config) []*config.Config {
	file := t.automatic()
	mixed := *file
	mixed.Sensors = slices.Clone(file.Sensors)
	for i, s := range tuned.Sensors {
		if s.Locates() {
			mixed.Sensors[i] = s
		}
	}
	if reflect.DeepEqual(mixed.Sensors, file.Sensors) {
		return []*config.Config{file}
	}
	return []*config.Config{file, &mixed}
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
