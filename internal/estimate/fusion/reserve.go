package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// Some errors are absent in most robots and large in a few, as that of the turn rate is in one that steers by skidding.
// To estimate them always would cost the others accuracy, so they are held in reserve: each has a prior so narrow that it
// moves nothing, and yet gathers the evidence. Once that is clear its true prior is put in, as if it had been there all along.
// A compass's error drifts, so its evidence does not add up. That one waits for fixes that are good enough to follow it.

// An error is clear when it lies clearDistance deviations beyond clearShare of its prior deviation.
const clearDistance, clearShare = 2, 0.25

// newReserve returns a mark for each state that is in reserve, or nil where none is.
func newReserve(l *layout.Layout, bank *memory.Bank) (reserve []bool) {
	for i, s := range l.States {
		if s.InReserve {
			if reserve == nil {
				reserve = memory.KeepSlice[bool](bank, len(l.States))
			}
			reserve[i] = true
		}
	}
	return reserve
}

// calibration returns the estimate of a sensor's error and its variance. For one in reserve, they are what its true prior would give.
// The runner's covariance must hold the filter's.
func (r *runner) calibration(state int) (value, variance float64) {
	value, variance = r.filter.State()[state], r.covariance.At(state, state)
	if r.reserve == nil || !r.reserve[state] {
		return value, variance
	}
	prior := r.layout.States[state].Variance
	if r.layout.States[state].Drifts {
		return 0, prior
	}
	information := max(0, 1/variance-1/(layout.ReserveShare*prior)) + 1/prior
	return value / variance / information, 1 / information
}

// trackIsSharp reports whether the stage has a position that is exact for the robot's speed. Only such a track tells the
// heading better than a compass does: the lasting errors of a coarser one would turn a good compass.
func (r *runner) trackIsSharp() bool {
	const longest = 0.5 // seconds to drive one deviation
	speed := math.Abs(r.layout.Body(r.filter.State())[rigid.Vx])
	return slices.ContainsFunc(r.used, func(o *observation) bool {
		return o.Measurement.Sensor != NoSensor && r.locates[o.Measurement.Sensor] && isPosition(&o.Rows[0]) &&
			math.Sqrt(o.inflated.At(0, 0)) < longest*speed
	})
}

// callUpReserve gives their true priors to the errors that have become clear, and reports whether there were any.
// The runner's covariance must hold the posterior.
func (r *runner) callUpReserve() (called bool, err error) {
	for state, held := range r.reserve {
		if !held {
			continue
		}
		value, variance := r.calibration(state)
		s := &r.layout.States[state]
		if s.Drifts && !r.trackIsSharp() || !s.Drifts && math.Abs(value) < clearDistance*math.Sqrt(variance)+clearShare*math.Sqrt(s.Variance) {
			continue
		}
		// Every other state follows this one by its regression on it.
		p, narrow := &r.covariance, r.covariance.At(state, state)
		slopes := mat.Col(nil, state, p)
		floats.Scale(1/narrow, slopes)
		p.SymRankOne(p, variance-narrow, mat.NewVecDense(len(slopes), slopes))
		x := slices.Clone(r.filter.State())
		floats.AddScaled(x, value-x[state], slopes)
		if err := r.filter.SetState(x); err != nil {
			return false, err
		}
		r.reserve[state], called = false, true
	}
	return called, nil
}
