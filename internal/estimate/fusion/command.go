package fusion

import (
	"errors"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Latest returns the state after every stage that Next has taken, which late measurements may have
// changed since it was emitted. It is nil before the first. It holds until the engine's next call.
func (e *Engine) Latest() *Estimate {
	e.rewind()
	if !e.runner.now.started {
		return nil
	}
	e.runner.estimate(&e.estimate)
	return &e.estimate
}

// Predict is like Latest, but carries the estimate on to a later stamp. It never changes the filter's state.
// It is nil where the model cannot reach that far.
func (e *Engine) Predict(stamp int64) *Estimate {
	r := e.runner
	e.rewind()
	if !r.now.started || stamp <= r.now.stamp {
		return e.Latest()
	}
	if stamp > stamps.Max || stamp-r.now.stamp > stamps.LongestGap {
		return nil
	}
	e.current = false
	if !r.now.held {
		if _, err := r.predict(stamp); err != nil {
			return nil
		}
	}
	r.now.stamp = stamp
	r.estimate(&e.estimate)
	return &e.estimate
}

// Hold stops the model until the next measurement, so that the state stands still however long that takes.
func (e *Engine) Hold() {
	e.collapse()
	e.runner.now.held = e.runner.now.started
	e.runner.save(e.history.base)
}

// Reset forgets the state and the history, so that the next measurement starts the filter. The totals stay.
func (e *Engine) Reset() {
	e.timeline.Reset()
	e.collapse()
	e.runner.restart()
	e.runner.save(e.history.base)
	e.inputs, e.restartWith = e.inputs.Standing(), nil
	e.emitted, e.closed = stamps.Never, stamps.Never
	e.restarts++
}

// startNewTimeline resets the filter after time has jumped back, and takes in what was held meanwhile.
func (e *Engine) startNewTimeline() {
	held, first, newest := e.restartWith, e.restartWith[0].Stamp, e.timeline.Newest()
	e.runner.announce("time jumped back by %.6g s, as when a bag loops; resetting the filter and its history", stamps.Seconds(newest-first))
	// Inputs from the old timeline lie at its end, and any from the new one near its start.
	kept := e.inputs.Until(min(held[len(held)-1].Stamp+stamps.Second, newest-int64(e.Config().History)))
	e.Reset()
	e.inputs = kept
	for i := range held {
		e.admit(&held[i])
	}
}

// collapse takes every stage and folds them all into the base, where the runner then is.
func (e *Engine) collapse() {
	h := &e.history
	for h.done < len(h.stages) {
		e.run(h.stages[h.done])
	}
	h.retire(h.done)
	e.rewind()
}

// SetPose puts the body at rest at a pose: x, y, z, roll, pitch and yaw, with their row-major covariance.
// It sets whichever of those states the model has. Measurements stamped before the present estimate no longer count.
func (e *Engine) SetPose(pose [6]float64, covariance [36]float64) error {
	e.collapse()
	r := e.runner
	var component []int // of the pose, for each of the filter's states, or −1
	for _, s := range r.layout.States {
		component = append(component, slices.Index(rigid.Names[:rigid.Vx], s.Name))
	}
	if slices.Max(component) < 0 {
		return errors.New("the model has no state named x, y, z, roll, pitch or yaw")
	}
	was := r.now
	r.restart()
	r.now.started, r.now.placed, r.now.stamp, r.now.grid.At = was.started, true, was.stamp, was.grid.At
	r.now.world = was.world.Placed(spatial.Pose{Position: spatial.Vec(pose[:]), Rotation: spatial.FromEuler(pose[rigid.Roll], pose[rigid.Pitch], pose[rigid.Yaw])})

	x := make([]float64, len(component))
	r.filter.Covariance(&r.covariance)
	for i, a := range component {
		if a < 0 {
			continue
		}
		x[i], r.now.confirmed[i] = pose[a], was.stamp
		for j, b := range component {
			r.covariance.SetSym(i, j, 0)
			if b >= 0 {
				r.covariance.SetSym(i, j, (covariance[a*6+b]+covariance[b*6+a])/2)
			}
		}
	}
	if err := errors.Join(r.filter.SetState(x), r.filter.SetCovariance(&r.covariance)); err != nil {
		e.current = false
		return err
	}
	r.save(e.history.base)
	return nil
}
