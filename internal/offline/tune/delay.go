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
	"github.com/drkf-ros/drkf/internal/sys/parallel"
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
	return fmt.Sprintf("The stamps of %s seem %.2g s %s against %s. If that is so on the robot too, set %s to %v and tune again.",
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

// delayed scores a filter with one sensor's stamps taken back by some seconds.
func (t *tuner) delayed(ctx context.Context, cfg *config.Config, index int, seconds float64) losses {
	if t.Truth != nil {
		return t.tape.shifted(index, -stamps.Nanos(seconds)).score(ctx, cfg, t.scorer, allFolds, t.width)
	}
	return t.calm.shifted(index, -stamps.Nanos(seconds)).innovations(ctx, cfg, t.dials.judged).losses()
}

// delayOf returns a sensor's delay, or zero. A noise that was fitted without a truth may have soaked up much of it.
// So the search then uses the starting file, and the tuned one must only agree.
func (t *tuner) delayOf(ctx context.Context, tuned *config.Config, index int) (float64, error) {
	if t.Truth != nil {
		return t.bestDelay(ctx, tuned, index)
	}
	seconds, err := t.bestDelay(ctx, t.start, index)
	if seconds == 0 {
		return 0, err
	}
	with, without := t.delayed(ctx, tuned, index, seconds), t.delayed(ctx, tuned, index, 0)
	if with.mean(allFolds) >= without.mean(allFolds) {
		return 0, ctx.Err()
	}
	return seconds, ctx.Err()
}

// bestDelay returns the delay that fits best, or zero unless that is clearly better than none.
func (t *tuner) bestDelay(ctx context.Context, cfg *config.Config, index int) (float64, error) {
	trials := make([]losses, len(trialDelays))
	err := parallel.Run(ctx, len(trials), func(k int) error {
		trials[k] = t.delayed(ctx, cfg, index, trialDelays[k])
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
	moved := &tape{inputs: t.inputs}
	for first, last := 0, 0; first < len(t.steps); first = last {
		var all []sensor.Measurement
		for ; last < len(t.steps) && (last == first || !t.steps[last].fresh); last++ {
			all = append(all, t.steps[last].measurements...)
		}
		for i := range all {
			if all[i].Sensor == index {
				all[i].Stamp += by
			}
		}
		slices.SortStableFunc(all, func(a, b sensor.Measurement) int { return cmp.Compare(a.Stamp, b.Stamp) })
		for at, fresh := first, true; len(all) > 0; fresh = false {
			n := 1
			for n < len(all) && all[n].Stamp == all[0].Stamp {
				n++
			}
			for at+1 < last && t.steps[at+1].stamp <= all[0].Stamp {
				at++
			}
			moved.steps, all = append(moved.steps, step{stamp: all[0].Stamp, measurements: all[:n], fresh: fresh, block: t.steps[at].block}), all[n:]
		}
	}
	return moved
}
