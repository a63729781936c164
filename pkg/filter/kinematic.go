package filter

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
)

// kinematic is a chain of integrators on each axis, driven by white noise and an input.
type kinematic struct {
	axes, order int
	noise       Noise
	density     []float64
	dt          float64
	step        *affine
}

// NewConstantVelocity returns the model whose states are the positions on each axis and then the
// velocities. The covariance of noise is the density of a white acceleration, with one row for each axis;
// its mean, if any, has one rate for each state; its radius is that of a step of dt seconds.
// The inputs are the known accelerations.
func NewConstantVelocity(noise Noise, dt float64) (Model, error) {
	return newKinematic(2, noise, dt)
}

// NewConstantAcceleration is like [NewConstantVelocity] with the accelerations as further states.
// Its noise and inputs are jerks.
func NewConstantAcceleration(noise Noise, dt float64) (Model, error) {
	return newKinematic(3, noise, dt)
}

func newKinematic(order int, noise Noise, dt float64) (Model, error) {
	if noise.Covariance == nil || noise.Covariance.IsEmpty() {
		return nil, errors.New("the process noise has no density")
	}
	axes := noise.Covariance.SymmetricDim()
	perState := Noise{Mean: noise.Mean, Covariance: mat.NewSymDense(axes*order, nil), Radius: noise.Radius}
	err := errors.Join(perState.check("the process noise", axes*order), checkNoiseCovariance(noise.Covariance), checkPeriod(dt))
	if err != nil {
		return nil, err
	}
	return &kinematic{
		axes: axes, order: order, noise: noise, dt: dt,
		density: cloneSym(noise.Covariance).RawSymmetric().Data, step: newAffine(axes*order, axes),
	}, nil
}

func (m *kinematic) Transition(h float64) (*Transition, error) {
	if err := checkStep(h); err != nil {
		return nil, err
	}
	power := [4]float64{1, h, h * h / 2, h * h * h / 6} // hᵏ/k!
	t, n := m.step, m.step.n
	a, b, q := t.A.RawMatrix().Data, t.B.RawMatrix().Data, t.covariance()
	clear(t.Noise.Mean)
	for i := range m.order {
		for j := range m.order {
			// Derivatives i and j lie di and dj integrations from the noise.
			di, dj := m.order-1-i, m.order-1-j
			weight := power[di] * power[dj] * h / float64(di+dj+1)
			for r := range m.axes {
				row, col := i*m.axes+r, j*m.axes
				for c := range m.axes {
					q[row*n+col+c] = weight * m.density[r*m.axes+c]
				}
				b[row*m.axes+r] = power[di+1]
				if j < i {
					continue
				}
				a[row*n+col+r] = power[j-i]
				if m.noise.Mean != nil {
					t.Noise.Mean[row] += power[j-i+1] * m.noise.Mean[col+r]
				}
			}
		}
	}
	t.Noise.Radius = m.noise.Radius * math.Sqrt(h/m.dt)
	return t.lend(h), nil
}
