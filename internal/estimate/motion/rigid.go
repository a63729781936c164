package motion

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// rigidBody drives the nonlinear model, linearised at each step.
type rigidBody struct {
	*Context
	step          filter.Transition
	state         rigid.State
	jacobian      [rigid.States]rigid.State
	x             []float64
	half, scratch []float64
}

func newRigidBody(c *Context) (Model, error) {
	n := c.Layout.Model.Size
	step := filter.Transition{A: mat.NewDense(n, n, nil), Noise: filter.Noise{Covariance: mat.NewSymDense(n, nil)}}
	return &rigidBody{Context: c, step: step, x: make([]float64, n), half: make([]float64, n*n), scratch: make([]float64, n*n)}, nil
}

// maxSubsteps bounds the work of bridging a gap.
const maxSubsteps = 100

// Predict bridges a gap in short steps, so that a turning body follows its arc.
func (b *rigidBody) Predict(f *Predictor, from, stamp int64) (bool, error) {
	span := stamp - from
	steps := int64(min(math.Ceil(stamps.Seconds(span)/cmp.Or(b.Config.Model.LongestStep, 2*b.Config.Model.Dt)), maxSubsteps))
	for k := range steps {
		u, _ := b.Inputs.at(from+span/steps*(k+1)-1, int64(b.Config.Control.Timeout))
		if err := b.advance(f, from+span/steps*k, stamps.Seconds(span)/float64(steps), u); err != nil {
			return false, err
		}
	}
	return false, nil
}

func (b *rigidBody) advance(f *Predictor, now int64, h float64, command []float64) error {
	model, s := &b.Config.Model, &b.state
	*s = b.Layout.Body(f.State())
	// Dynamic noise is in proportion to the speed, and so leaves a body at rest as certain as it was.
	var gain rigid.State
	speed := floats.Norm(s[rigid.Vx:rigid.Ax], 2)
	for state := range gain {
		gain[state] = 1
		if model.DynamicNoise && state < rigid.Vx {
			gain[state] = speed
		}
	}
	b.command(s, h, command)
	if b.Sensed != nil {
		s.AdvanceByMidpoint(h, &b.jacobian)
		b.Sensed.grip(s, h, &b.jacobian)
	} else {
		s.Advance(h, &b.jacobian)
	}
	if model.ProcessMean != nil {
		floats.AddScaled(s[:], h, model.ProcessMean)
	}

	n, density := len(b.Layout.Carried), model.ProcessNoise.RawSymmetric()
	a, q := b.step.A.RawMatrix().Data, b.step.Noise.Covariance.RawSymmetric().Data
	for i, row := range b.Layout.Carried {
		for j, col := range b.Layout.Carried {
			a[i*n+j] = b.jacobian[row][col]
			if j >= i {
				q[i*n+j] = h * gain[row] * gain[col] * density.Data[row*density.Stride+col]
			}
		}
	}
	if b.Sensed != nil {
		b.senseNoise(s, now, h)
	}
	drift := b.Drift(h * math.Hypot(s[rigid.Vx], s[rigid.Vy]))
	q[rigid.X*n+rigid.X] += drift // x and y come first in both modes
	q[rigid.Y*n+rigid.Y] += drift
	b.step.Noise.Radius = b.Config.ThetaW * math.Sqrt(h/model.Dt)
	if err := f.Step(h, &b.step, nil); err != nil {
		return err
	}
	b.Layout.SetBody(b.x, s)
	return f.SetState(b.x)
}

// senseNoise replaces the step's noise with what the sensors tell. It acts within the step, not at its end,
// so that the next reading corrects the whole step.
func (b *rigidBody) senseNoise(s *rigid.State, now int64, h float64) {
	var density rigid.State
	for state := range density {
		density[state] = b.Config.Model.ProcessNoise.At(state, state)
	}
	told := b.Sensed.density(&density, s, now, h)
	n := len(b.x)
	a, q := b.step.A.RawMatrix().Data, b.step.Noise.Covariance.RawSymmetric().Data
	for i, row := range b.Layout.Carried {
		for j, column := range b.Layout.Carried[:i+1] {
			if told[row] || told[column] {
				q[j*n+i] = 0
			}
			q[i*n+j] = q[j*n+i]
		}
		if told[row] {
			q[i*n+i] = h * density[row]
		}
		for j, column := range b.Layout.Carried {
			b.half[i*n+j] = b.Sensed.lead[column] * a[i*n+j]
		}
		b.half[i*n+i] += 1 - b.Sensed.lead[row]
	}
	linalg.Propagate(q, n, b.half, n, b.scratch)
}

// command accelerates the body towards a commanded twist, which is nil for a stop.
// The rule and its parameters are those of robot_localization's use_control.
func (b *rigidBody) command(s *rigid.State, h float64, twist []float64) {
	control := &b.Config.Control
	for axis, commanded := range control.Axes {
		if !commanded {
			continue
		}
		var target float64
		if twist != nil {
			target = twist[axis]
		}
		speed := s[rigid.Vx+axis]
		const nearZero = 0.01
		reverses := math.Abs(target-speed) > math.Abs(target)+nearZero
		limit, gain := control.AccelerationLimits[axis], control.AccelerationGains[axis]
		if reverses || math.Abs(target) < math.Abs(speed) {
			limit, gain = control.DecelerationLimits[axis], control.DecelerationGains[axis]
		}
		acceleration := max(-limit, min(gain*(target-speed), limit))
		if linear := axis < 3; linear {
			s[rigid.Ax+axis] = acceleration
		} else {
			s[rigid.Vx+axis] += h * acceleration
		}
	}
}
