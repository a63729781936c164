package filter

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

type continuous struct {
	rate Transition
	dt   float64
	norm float64 // of A

	step   *affine
	h      float64 // the length of step, or NaN
	powers [2][]float64
}

// NewContinuous returns the model dx = (A x + B u + mean) dt + dw, discretised exactly for each step
// with the input held. The covariance of noise is a density, per second, and its radius is that of
// a step of dt seconds. b is nil for a system with no input. The model keeps the matrices.
func NewContinuous(a, b *mat.Dense, noise Noise, dt float64) (Model, error) {
	rate := Transition{A: a, B: b, Noise: noise}
	n, err := checkModel(&rate, dt)
	if err != nil {
		return nil, err
	}
	m := &continuous{
		rate: rate, dt: dt, norm: max(mat.Norm(a, 1), mat.Norm(a, math.Inf(1))),
		step: newAffine(n, rate.inputs()), h: math.NaN(),
	}
	for i := range m.powers {
		m.powers[i] = make([]float64, n*max(n, rate.inputs()))
	}
	return m, checkVector("the norm of A", []float64{m.norm}, 1)
}

// Transition sums Taylor series over a short step and then doubles it. Unlike Van Loan's
// block exponential, this never forms exp(−A h), which overflows for a stable A over a long gap.
func (m *continuous) Transition(h float64) (*Transition, error) {
	if err := checkStep(h); err != nil {
		return nil, err
	}
	if h == m.h {
		return m.step.lend(h), nil
	}
	short, doublings := h, 0
	for short*m.norm > shortStep {
		short /= 2
		doublings++
	}
	m.sumSeries(short)
	for range doublings {
		m.step.then(&m.step.Transition)
	}
	m.step.Noise.Radius, m.h = m.rate.Noise.Radius*math.Sqrt(h/m.dt), h
	return m.step.lend(h), nil
}

// With ‖A‖h ≤ shortStep, the terms after taylorTerms sum to under 1e-19 of the first.
const (
	shortStep   = 0.25
	taylorTerms = 16
)

// sumSeries makes step the transition over a short h.
func (m *continuous) sumSeries(h float64) {
	t, n := m.step, m.step.n
	t.reset()

	// exp(A h) = I + ∫exp(A s) ds · A, and B and the mean pass through the same integral.
	m.addIntegral(t.A.RawMatrix().Data, m.rate.A, h)
	if t.B != nil {
		m.addIntegral(t.B.RawMatrix().Data, m.rate.B, h)
	}
	if m.rate.Noise.Mean != nil {
		copy(m.powers[0], m.rate.Noise.Mean)
		m.addSeries(t.Noise.Mean, 1, h, false)
	}
	expand(m.powers[0][:n*n], m.rate.Noise.Covariance)
	m.addSeries(t.covariance(), n, h, true)
}

// addIntegral adds ∫₀ʰ exp(A s) ds · x to dst.
func (m *continuous) addIntegral(dst []float64, x *mat.Dense, h float64) {
	rows, cols := x.Dims()
	for i := range rows {
		copy(m.powers[0][i*cols:], x.RawRowView(i))
	}
	m.addSeries(dst, cols, h, false)
}

// addSeries adds Σ hᵏ⁺¹/(k+1)! Lᵏ(X) to dst, for the X in powers[0].
// L(X) is A X, or A X + X Aᵀ for a covariance.
func (m *continuous) addSeries(dst []float64, cols int, h float64, covariance bool) {
	term, next := m.powers[0][:len(dst)], m.powers[1][:len(dst)]
	for k := 1; k <= taylorTerms; k++ {
		var size float64
		for i := range term {
			term[i] *= h / float64(k)
			dst[i] += term[i]
			size += math.Abs(term[i])
		}
		if size == 0 { // A chain of integrators ends early.
			return
		}
		multiply(next, m.rate.A, term, cols)
		if covariance {
			for i := range cols {
				for j := i; j < cols; j++ {
					sum := next[i*cols+j] + next[j*cols+i]
					next[i*cols+j], next[j*cols+i] = sum, sum
				}
			}
		}
		term, next = next, term
	}
}
