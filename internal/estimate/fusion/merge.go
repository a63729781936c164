package fusion

import (
	"cmp"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// In steady-state mode, stamps of different sensors that lie within model.dt_tolerance of each other form one stage,
// which has the earliest of them. The history keeps each stamp apart, and they are merged only as the stage is run.
// So the stages depend on the stamps alone, not on the order of arrival, and a change of mode has nothing to undo.

// merged is what a stage of the history knows of the run that it was last taken in.
type merged struct {
	// reach is the latest stamp that could have joined the run.
	reach int64
}

// merger is what the engine keeps for merging.
type merger struct {
	measurements []sensor.Measurement
	// staggered is set once any stamps have been merged.
	staggered bool
	// latest holds the stamp of each sensor's latest measurement. It is stamps.Never if that arrived
	// after a later stage had begun, since such a sensor is too slow to wait for.
	latest []int64
}

func newMerger(sensors int) merger {
	return merger{latest: slices.Repeat([]int64{stamps.Never}, sensors)}
}

// mergeWindow returns how far apart two stamps may be and still form one stage.
func mergeWindow(cfg *config.Config) int64 {
	if cfg.Mode != config.SteadyState {
		return 0
	}
	return stamps.Nanos(cfg.Model.DtTolerance * cfg.Model.Dt)
}

// gather returns the next stage's measurements, in the order of their sensors, and the history's stages that hold them.
// The measurements hold until the next call.
func (e *Engine) gather() ([]sensor.Measurement, []*stage) {
	rest, window := e.history.stages[e.history.done:], mergeWindow(e.Config())
	all, count := rest[0].measurements, 1
	for ; window > 0 && count < len(rest); count++ {
		// The fastest sensor is in every stage. Measured from it, a slow one stays on the same side whoever else reports.
		next, anchor := rest[count].measurements, e.runner.design.fastest(all)
		if rest[count].stamp-anchor > window || slices.ContainsFunc(next, func(m sensor.Measurement) bool { return hasSensor(all, m.Sensor) }) {
			break
		}
		all = append(append(e.merger.measurements[:0], all...), next...)
		slices.SortStableFunc(all, func(a, b sensor.Measurement) int { return cmp.Compare(a.Sensor, b.Sensor) })
		e.merger.measurements, e.merger.staggered = all, true
	}
	return all, rest[:count]
}

// fastest returns the stamp of the measurement whose sensor has the highest rate, or the latest of several.
func (d *Design) fastest(measurements []sensor.Measurement) int64 {
	every, stamp := math.MaxInt, int64(stamps.Never)
	for i := range measurements {
		m := &measurements[i]
		if own := d.rates.Every[m.Sensor]; own < every || own == every && m.Stamp > stamp {
			every, stamp = own, m.Stamp
		}
	}
	return stamp
}

func hasSensor(measurements []sensor.Measurement, index int) bool {
	for i := range measurements {
		if measurements[i].Sensor == index {
			return true
		}
	}
	return false
}

// finish marks the stages that gather gave as done, with the runner's state after them.
func (e *Engine) finish(run []*stage) {
	last := run[len(run)-1]
	for _, s := range run {
		s.merged = merged{reach: last.stamp + mergeWindow(e.Config())}
	}
	e.runner.save(e.history.advance(len(run)))
}

// redo marks the stages from the ith on as yet to be done, along with any run that the ith was in or may now join.
func (h *history) redo(i int) {
	if i > h.done {
		return
	}
	h.done = i
	for h.done > 0 && h.stages[h.done-1].reach >= h.stages[i].stamp {
		h.done--
	}
	h.done = h.resumable(h.done)
	for i, thinned := range h.thinned {
		h.thinned[i] = min(thinned, h.done)
	}
}

// noteArrival must see each measurement before the timeline records it.
func (e *Engine) noteArrival(m *sensor.Measurement) {
	e.merger.latest[m.Sensor] = m.Stamp
	if e.timeline.Started() && m.Stamp+mergeWindow(e.Config()) < e.timeline.Newest() {
		e.merger.latest[m.Sensor] = stamps.Never
	}
}

// awaitsDue reports whether a sensor that is due at the newest stage, going by its rate, is still to report.
// Sensors of one rate that share their stamps exactly need only the timeline's rule.
func (e *Engine) awaitsDue(stamp int64, present []sensor.Measurement) bool {
	d := e.runner.design
	if d.Config.Mode != config.SteadyState || d.Schedule == nil && !e.merger.staggered {
		return false
	}
	// Both the sensor's last stamp and its next may be off by the window.
	dt := stamps.Nanos(d.Config.Model.Dt)
	slack := min(2*mergeWindow(d.Config), dt/2)
	for i, every := range d.rates.Every {
		early := e.merger.latest[i] + stamps.Nanos(float64(every)*d.Config.Model.Dt) - stamp
		if -slack <= early && early <= slack && !hasSensor(present, i) {
			return true
		}
	}
	return false
}
