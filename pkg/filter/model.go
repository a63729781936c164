package filter

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// Model gives the transition over a step of any length.
//
// Process noise grows with the step, so a radius θ stated for the design period dt becomes
// θ √(h/dt) over a step of h. A Model reuses its storage, and is not safe for concurrent use.
type Model interface {
	// Transition returns the step over h seconds. It holds until the next call, and must not be changed.
	// To keep it, use [Transition.Clone].
	Transition(h float64) (*Transition, error)
}

func checkPeriod(dt float64) error {
	if !(dt > 0) || math.IsInf(dt, 0) {
		return fmt.Errorf("the design period is %v s; it must be positive and finite", dt)
	}
	return nil
}

func checkStep(h float64) error {
	if !(h >= 0) || math.IsInf(h, 0) {
		return fmt.Errorf("the step is %v s; it must be finite and at least 0", h)
	}
	return nil
}

// checkModel checks a model's matrices and period, and returns its number of states.
func checkModel(t *Transition, dt float64) (int, error) {
	if t.A == nil || t.A.IsEmpty() {
		return 0, errors.New("the model has no matrix A")
	}
	if t.Known != nil {
		return 0, errKnownNoise
	}
	n, _ := t.A.Dims()
	if err := errors.Join(t.check(n), checkPeriod(dt)); err != nil {
		return 0, err
	}
	return n, checkNoiseCovariance(t.Noise.Covariance)
}

var (
	errKnownNoise      = errors.New("only Filter.Predict takes a transition with known noise")
	errIndefiniteNoise = errors.New("the process noise is not positive semidefinite: it has a negative eigenvalue")
)

func checkNoiseCovariance(q *mat.SymDense) error {
	if !new(definiteness).semidefinite(q) {
		return errIndefiniteNoise
	}
	return nil
}

// affine is a Transition with contiguous storage of its own, which can be chained with others.
type affine struct {
	Transition
	n                      int
	product, mean, scratch []float64
}

func newAffine(n, inputs int) *affine {
	t := &affine{n: n, product: make([]float64, n*max(n, inputs)), mean: make([]float64, n), scratch: make([]float64, n*n)}
	t.A, t.Noise = mat.NewDense(n, n, nil), Noise{Mean: make([]float64, n), Covariance: mat.NewSymDense(n, nil)}
	t.loan = &loan{a: t.A, q: t.Noise.Covariance}
	if inputs > 0 {
		t.B = mat.NewDense(n, inputs, nil)
	}
	return t
}

// reset makes t the step that changes nothing.
func (t *affine) reset() {
	t.A.Zero()
	for i := range t.n {
		t.A.Set(i, i, 1)
	}
	if t.B != nil {
		t.B.Zero()
	}
	clear(t.Noise.Mean)
	clear(t.covariance())
}

func (t *affine) covariance() []float64 { return t.Noise.Covariance.RawSymmetric().Data }

// then extends t by next, under the same input. next may be t's own Transition, which doubles it.
func (t *affine) then(next *Transition) {
	q := t.covariance()
	expand(t.scratch, next.Noise.Covariance)
	congruence(q, next.A, t.product)
	for i, v := range t.scratch {
		q[i] += v
	}

	clear(t.mean)
	copy(t.mean, next.Noise.Mean)
	addProduct(t.mean, next.A, t.Noise.Mean)
	copy(t.Noise.Mean, t.mean)

	if t.B != nil {
		b, inputs := t.B.RawMatrix().Data, t.inputs()
		multiply(t.product, next.A, b, inputs)
		for i := range t.n {
			for j, v := range next.B.RawRowView(i) {
				b[i*inputs+j] = t.product[i*inputs+j] + v
			}
		}
	}
	a := t.A.RawMatrix().Data
	multiply(t.product, next.A, a, t.n)
	copy(a, t.product)
}
