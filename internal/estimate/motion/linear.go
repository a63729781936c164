package fusion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// LinearModel returns the motion of any model type but rigid_body.
func LinearModel(cfg *config.Config) (filter.Model, error) {
	m := &cfg.Model
	noise := filter.Noise{Mean: m.ProcessMean, Covariance: m.ProcessNoise, Radius: cfg.ThetaW}
	switch m.Type {
	case config.Linear:
		return filter.NewLinear(filter.Transition{A: m.A, B: m.B, Noise: noise}, m.Dt)
	case config.Continuous:
		return filter.NewContinuous(m.A, m.B, noise, m.Dt)
	case config.ConstantVelocity:
		return filter.NewConstantVelocity(noise, m.Dt)
	case config.ConstantAcceleration:
		return filter.NewConstantAcceleration(noise, m.Dt)
	}
	return nil, fmt.Errorf("the %s model is not linear", m.Type)
}

// Inputs returns the number of known inputs that a configuration's model takes.
func Inputs(cfg *config.Config) int {
	switch m := &cfg.Model; {
	case m.Type == config.RigidBody:
		return len(cfg.Control.Axes)
	case m.B != nil:
		_, inputs := m.B.Dims()
		return inputs
	}
	return len(cfg.Model.Axes)
}

// linear drives the models of package filter.
type linear struct {
	cfg     *config.Config
	motion  filter.Model
	x, next []float64
}

func newLinear(cfg *config.Config) (*linear, error) {
	motion, err := LinearModel(cfg)
	n := len(cfg.Model.States)
	return &linear{cfg: cfg, motion: motion, x: make([]float64, n), next: make([]float64, n)}, err
}

func (l *linear) predict(r *runner, stamp int64) (bool, error) {
	if l.cfg.Model.Type == config.Linear {
		return l.predictDiscrete(r, stamp)
	}
	from, timeout := r.now.stamp, int64(l.cfg.Control.Timeout)
	h := seconds(stamp - from)
	copy(l.x, r.filter.State())
	u, until := r.inputs.at(from, timeout)
	if err := l.stage(r, h, u); err != nil || until >= stamp {
		return nearPeriod(h, &l.cfg.Model), err
	}
	// The input changed within the step. That alters the mean alone, which follows it piece by piece.
	for ; from < stamp; from = until {
		u, until = r.inputs.at(from, timeout)
		if err := l.moveMean(seconds(min(until, stamp)-from), u); err != nil {
			return false, err
		}
	}
	return nearPeriod(h, &l.cfg.Model), r.filter.SetState(l.x)
}

// stage predicts over h seconds under one input.
func (l *linear) stage(r *runner, h float64, u []float64) error {
	t, err := l.motion.Transition(h)
	if err != nil {
		return err
	}
	r.trace.predicted(t)
	return r.filter.Predict(t, u)
}

func (l *linear) moveMean(h float64, u []float64) error {
	t, err := l.motion.Transition(h)
	if err != nil {
		return err
	}
	clear(l.next)
	copy(l.next, t.Noise.Mean)
	for i := range l.next {
		l.next[i] += floats.Dot(t.A.RawRowView(i), l.x)
		if u != nil {
			l.next[i] += floats.Dot(t.B.RawRowView(i), u)
		}
	}
	l.x, l.next = l.next, l.x
	return nil
}

// predictDiscrete takes the whole periods up to stamp. Each uses the last input given before its end,
// and all but the last are stages with no measurement.
func (l *linear) predictDiscrete(r *runner, stamp int64) (bool, error) {
	model, now := &l.cfg.Model, &r.now
	dt := nanos(model.Dt)
	periods := int64(math.Round(float64(stamp-now.grid) / float64(dt)))
	if periods <= 0 {
		return false, nil
	}
	// The grid follows the stamps while they keep to it, so that a sensor's clock may drift.
	end := now.grid + periods*dt
	onGrid := nearPeriod(model.Dt+seconds(stamp-end), model)
	if onGrid {
		end = stamp
	}
	// An input from the very end of a period is meant for the next, and only jitter has put it before the measurement.
	// Times of arrival have no such jitter, but may follow each other closely.
	deadline := stamp
	if !now.unstamped {
		deadline -= nanos(model.DtTolerance * model.Dt)
	}
	for left := periods; left > 0; {
		due := deadline - (left-1)*dt
		u, until := r.inputs.at(due-1, int64(l.cfg.Control.Timeout))
		run := int64(1)
		if left > 1 {
			run = min(left-1, 1+(until-due)/dt)
		}
		if err := l.stage(r, float64(run)*model.Dt, u); err != nil {
			return false, err
		}
		left -= run
	}
	now.grid = end
	return periods == 1, nil
}

// alignGrid makes each new message of a sensor without stamps a step of a discrete model,
// however early it arrives. Only a silence of most of a further period counts as a missed step.
func (r *runner) alignGrid(stamp int64, measurements []Measurement) {
	now, dt := &r.now, nanos(r.design.Config.Model.Dt)
	now.unstamped = slices.ContainsFunc(measurements, func(m Measurement) bool { return m.Unstamped })
	if slices.ContainsFunc(measurements, func(m Measurement) bool { return m.Unstamped && now.sensors[m.Sensor].lastFused >= now.grid }) {
		now.grid = stamp - max(1, (stamp-now.grid+dt/4)/dt)*dt
	}
}

func (l *linear) observe(r *runner, o *observation) {
	x := r.filter.State()
	for i, y := range o.measurement.Values {
		if Usable(y) {
			c := o.config.C.RawRowView(i)
			row := o.add(i, poseBlock, y-floats.Dot(c, x), len(x))
			copy(row.c, c)
			if o.config.Measures != nil && IsAngle(o.config.Measures[i]) {
				row.innovation = spatial.Wrap(row.innovation)
			}
		}
	}
}

// IsAngle reports whether a state of that name is an angle, whose errors wrap.
func IsAngle(name string) bool { return slices.Contains(rigid.Names[rigid.Roll:rigid.Vx], name) }

func (*linear) settle(*runner) error { return nil }

// loosen forgets the states that nothing has confirmed, since a wrong velocity would lock the sensor out again.
func (l *linear) loosen(r *runner, _ *observation, p *mat.SymDense, since int64) {
	for i, scale := range l.cfg.Model.Scale {
		if r.now.confirmed[i] < since {
			p.SetSym(i, i, p.At(i, i)+unknownVariance*scale*scale)
		}
	}
}
