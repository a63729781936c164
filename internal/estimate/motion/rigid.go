package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// rigidBody drives the nonlinear model, linearised at each step.
type rigidBody struct {
	cfg *config.Config
	// carried lists the filter's states: all 15, or the 8 of the plane.
	carried []int
	// measured holds, for each sensor, the state that each of its values names.
	measured [][]int
	// needsAlignment is set where only the path of GNSS fixes can tell the heading.
	needsAlignment bool
	// sensesTilt is set where some sensor measures roll, pitch or their rates.
	sensesTilt bool

	step     filter.Transition
	jacobian [rigid.States]rigid.State
	reading  rigid.Reading
	x        []float64
}

func newRigidBody(cfg *config.Config) *rigidBody {
	b := &rigidBody{cfg: cfg, carried: carriedStates(&cfg.Model)}
	n := len(b.carried)
	b.step = filter.Transition{A: mat.NewDense(n, n, nil), Noise: filter.Noise{Covariance: mat.NewSymDense(n, nil)}}
	b.x = make([]float64, n)
	for i := range cfg.Sensors {
		s := &cfg.Sensors[i]
		states := make([]int, s.Rows())
		for row := range states {
			states[row] = floats.MaxIdx(s.C.RawRowView(row))
		}
		b.measured, b.sensesTilt = append(b.measured, states), b.sensesTilt || slices.ContainsFunc(states, isTilt)
	}
	b.needsAlignment = b.headingFromPathAlone()
	return b
}

// load returns the filter's estimate as all 15 states.
func (b *rigidBody) load(r *runner) (s rigid.State) {
	for i, v := range r.filter.State() {
		s[b.carried[i]] = v
	}
	return s
}

func (b *rigidBody) store(r *runner, s *rigid.State) error {
	s.Wrap()
	for i, state := range b.carried {
		b.x[i] = s[state]
	}
	return r.filter.SetState(b.x)
}

// maxSubsteps bounds the work of bridging a gap.
const maxSubsteps = 100

// predict bridges a gap in steps of at most two design periods, so that a turning body follows its arc.
func (b *rigidBody) predict(r *runner, stamp int64) (bool, error) {
	from, span := r.now.stamp, stamp-r.now.stamp
	steps := int64(min(math.Ceil(seconds(span)/(2*b.cfg.Model.Dt)), maxSubsteps))
	for k := range steps {
		u, _ := r.inputs.at(from+span/steps*(k+1)-1, int64(b.cfg.Control.Timeout))
		if err := b.advance(r, seconds(span)/float64(steps), u); err != nil {
			return false, err
		}
	}
	return false, nil
}

func (b *rigidBody) advance(r *runner, h float64, command []float64) error {
	model, s := &b.cfg.Model, b.load(r)
	// Dynamic noise is in proportion to the speed, and so leaves a body at rest as certain as it was.
	var gain rigid.State
	speed := floats.Norm(s[rigid.Vx:rigid.Ax], 2)
	for state := range gain {
		if gain[state] = 1; model.DynamicNoise && state < rigid.Vx {
			gain[state] = speed
		}
	}
	b.command(&s, h, command)
	s.Advance(h, &b.jacobian)
	if model.ProcessMean != nil {
		floats.AddScaled(s[:], h, model.ProcessMean)
	}

	n, density := len(b.carried), model.ProcessNoise.RawSymmetric()
	a, q := b.step.A.RawMatrix().Data, b.step.Noise.Covariance.RawSymmetric().Data
	for i, row := range b.carried {
		for j, col := range b.carried {
			a[i*n+j] = b.jacobian[row][col]
			if j >= i {
				q[i*n+j] = h * gain[row] * gain[col] * density.Data[row*density.Stride+col]
			}
		}
	}
	stray := r.now.gnss.heading.stray(h * math.Hypot(s[rigid.Vx], s[rigid.Vy]))
	q[rigid.X*n+rigid.X] += stray // x and y come first in both modes
	q[rigid.Y*n+rigid.Y] += stray
	b.step.Noise.Radius = b.cfg.ThetaW * math.Sqrt(h/model.Dt)
	r.trace.predicted(&b.step)
	if err := r.filter.Predict(&b.step, nil); err != nil {
		return err
	}
	return b.store(r, &s)
}

// command accelerates the body towards a commanded twist, which is nil for a stop.
// The rule and its parameters are those of robot_localization's use_control.
func (b *rigidBody) command(s *rigid.State, h float64, twist []float64) {
	control := &b.cfg.Control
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

// settle wraps the angles, and lets each sensor remember the stage.
func (b *rigidBody) settle(r *runner) error {
	s := b.load(r)
	for i := range r.observations {
		o := &r.observations[i]
		b.remember(r, o)
		if o.measurement.Geometry.IsFix && len(o.rows) > 0 {
			if err := b.align(r, o, &s); err != nil {
				return err
			}
		}
	}
	return b.store(r, &s)
}

// loosen starts the heading's alignment again, since a wrong heading would lock the fixes out once more.
func (b *rigidBody) loosen(r *runner, o *observation, _ *mat.SymDense, _ int64) {
	if o.measurement.Geometry.IsFix {
		r.now.gnss.heading = alignment{}
	}
}
