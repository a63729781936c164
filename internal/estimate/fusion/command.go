package fusion

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/layout"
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
	return e.output()
}

// Predict is like Latest, but carries the estimate on to a later stamp. It never changes the filter's state.
// It is nil where the model cannot reach that far.
func (e *Engine) Predict(stamp int64) *Estimate {
	r := e.runner
	e.rewind()
	stamp = e.timeline.Internal(stamp)
	if !r.now.started || stamp <= r.now.stamp {
		return e.Latest()
	}
	if stamp > stamps.Max || stamp-r.now.stamp > stamps.LongestGap {
		return nil
	}
	e.current = false
	if !r.now.held {
		if err := e.coast.predict(r, stamp); err != nil {
			return nil
		}
	}
	r.now.stamp = stamp
	return e.output()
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
	for i := range e.previous {
		e.previous[i].Stamp = stamps.Never
	}
	e.restarts++
}

// startNewTimeline resets the filter after time has jumped back, and takes in what was held meanwhile.
func (e *Engine) startNewTimeline() {
	held, first, newest := e.restartWith, e.restartWith[0].Stamp+e.timeline.Offset(e.restartWith[0].Sensor), e.timeline.Newest()
	e.runner.announce("time jumped back by %.6g s, as when a bag loops; resetting the filter and its history", stamps.Seconds(e.timeline.External(newest)-first))
	// Inputs from the old timeline lie at its end, and any from the new one near its start.
	kept := e.inputs.Until(min(held[len(held)-1].Stamp+stamps.Second, newest-int64(e.Config().History)))
	sameTime := e.timeline.Internal(0) == 0 // Else the inputs' stamps lose their meaning with the timeline.
	e.Reset()
	if sameTime {
		e.inputs = kept
	}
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
// It sets whichever of those states the model has. States that are not the pose or its rates keep their estimate.
// Measurements stamped before the present estimate no longer count.
func (e *Engine) SetPose(pose [6]float64, covariance [36]float64) error {
	e.collapse()
	r := e.runner
	states := r.layout.States
	if !slices.ContainsFunc(states, func(s layout.State) bool { return s.Role == layout.Pose }) {
		return errors.New("the model has no state named x, y, z, roll, pitch or yaw")
	}
	var before mat.SymDense
	r.filter.Covariance(&before)
	was, x, confirmed := r.now, slices.Clone(r.filter.State()), slices.Clone(r.now.confirmed)
	reserve := slices.Clone(r.reserve)
	r.restart()
	copy(r.reserve, reserve) // The calibrations are kept.
	r.now.started, r.now.placed, r.now.stamp, r.now.grid.At = was.started, true, was.stamp, was.grid.At
	r.now.world = was.world.Placed(spatial.Pose{Position: spatial.Vec(pose[:]), Rotation: spatial.FromEuler(pose[rigid.Roll], pose[rigid.Pitch], pose[rigid.Yaw])})

	component := func(i int) int { return slices.Index(rigid.Names[:], states[i].Name) }
	r.filter.Covariance(&r.covariance)
	for i, s := range states {
		switch s.Role {
		case layout.Pose:
			x[i], r.now.confirmed[i] = pose[component(i)], was.stamp
		case layout.Rate:
			x[i] = 0
		default:
			r.now.confirmed[i] = confirmed[i]
		}
		for j, other := range states[:i+1] {
			switch {
			case s.Role == layout.Pose && other.Role == layout.Pose:
				a, b := component(i), component(j)
				r.covariance.SetSym(i, j, (covariance[a*6+b]+covariance[b*6+a])/2)
			case s.Role == layout.Rate && other.Role == layout.Rate: // They have their prior again.
			case survivesSetPose(s) && survivesSetPose(other):
				r.covariance.SetSym(i, j, before.At(i, j))
			default:
				r.covariance.SetSym(i, j, 0)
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

func survivesSetPose(s layout.State) bool { return s.Role != layout.Pose && s.Role != layout.Rate }
