package mpc

import (
	"cmp"
	"errors"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// regulator solves the problem without bounds by dynamic programming. The cost to go from step k
// is xᵀPₖx − 2pₖᵀx plus a constant, and the best input is fₖ − Kₖx. Only p and f depend on the
// reference. No power of A is formed, so an unstable plant can have a long horizon.
type regulator struct {
	states, inputs int
	a, b           *mat.Dense
	stages         []stage
	// now and next hold p on the way back, and x on the way forward.
	now, next, pull []float64
}

// stage is the part of step k that does not depend on the reference.
type stage struct {
	weight  *mat.Dense // of xₖ₊₁
	inverse mat.Dense  // (R + BᵀPₖ₊₁B)⁻¹
	gain    mat.Dense  // Kₖ
	drag    []float64  // Pₖ₊₁d
}

var errIllConditioned = errors.New("the cost cannot be minimised in floating point: raise the input weight, or shorten the horizon")

func newRegulator(p *Problem) (*regulator, error) {
	n, m := p.B.Dims()
	r := &regulator{
		states: n, inputs: m, a: mat.DenseCopyOf(p.A), b: mat.DenseCopyOf(p.B), stages: make([]stage, p.Horizon),
		now: make([]float64, n), next: make([]float64, n), pull: make([]float64, m),
	}
	q, weight := mat.DenseCopyOf(p.Q), mat.DenseCopyOf(cmp.Or(p.Terminal, p.Q))
	toGo := mat.NewDense(n, n, nil)
	for k := p.Horizon - 1; k >= 0; k-- {
		s := &r.stages[k]
		s.weight, weight = weight, q
		toGo.Add(toGo, s.weight)
		if s.drag = make([]float64, n); p.Drift != nil {
			addMul(s.drag, 1, toGo, p.Drift)
		}
		if !s.design(p, toGo) {
			return nil, errIllConditioned
		}
	}
	return r, nil
}

// design sets the stage from toGo = Pₖ₊₁, and replaces that by KᵀRK + (A − BK)ᵀPₖ₊₁(A − BK).
func (s *stage) design(p *Problem, toGo *mat.Dense) bool {
	var pulled, curvature, closed, effort, rest mat.Dense
	pulled.Mul(p.B.T(), toGo)
	curvature.Mul(&pulled, p.B)
	curvature.Add(&curvature, p.R)
	var factor mat.Cholesky
	var inverse mat.SymDense
	if !linalg.Finite(mat.Sum(&curvature)) || !factor.Factorize(mat.NewSymDense(p.R.SymmetricDim(), curvature.RawMatrix().Data)) ||
		factor.InverseTo(&inverse) != nil {
		return false
	}
	s.inverse.CloneFrom(&inverse)
	s.gain.Product(&inverse, &pulled, p.A)

	closed.Mul(p.B, &s.gain)
	closed.Sub(p.A, &closed)
	effort.Product(s.gain.T(), p.R, &s.gain)
	rest.Product(closed.T(), toGo, &closed)
	rest.Add(&rest, &effort)
	toGo.Add(&rest, rest.T())
	toGo.Scale(0.5, toGo)
	return linalg.Finite(mat.Sum(&s.gain) + mat.Sum(toGo))
}

// solve minimises the cost minus 2eᵀu, where e is plan on entry and u is plan on return.
// drift is the problem's own, or nil to leave it out.
func (r *regulator) solve(plan, state, reference, drift []float64) {
	n, m := r.states, r.inputs
	p, previous := r.now, r.next
	clear(p)
	for k := len(r.stages) - 1; k >= 0; k-- {
		s, f := &r.stages[k], plan[k*m:][:m]
		addMul(p, 1, s.weight, reference[k*n%len(reference):][:n])
		if drift != nil {
			floats.Sub(p, s.drag)
		}
		copy(r.pull, f)
		addMulT(r.pull, 1, r.b, p)
		clear(f)
		addMul(f, 1, &s.inverse, r.pull)
		clear(previous)
		addMulT(previous, 1, r.a, p)
		addMulT(previous, -1, &s.gain, r.pull)
		p, previous = previous, p
	}
	x, next := r.now, r.next
	copy(x, state)
	for k := range r.stages {
		u := plan[k*m:][:m]
		addMul(u, -1, &r.stages[k].gain, x)
		clear(next)
		copy(next, drift)
		addMul(next, 1, r.a, x)
		addMul(next, 1, r.b, u)
		x, next = next, x
	}
}

// inverseHessian returns H⁻¹, where uᵀHu is the part of the cost that is quadratic in the plan.
// Its row i minimises uᵀHu − 2uᵢ.
func (r *regulator) inverseHessian() *mat.Dense {
	size, origin := len(r.stages)*r.inputs, make([]float64, r.states)
	inverse := mat.NewDense(size, size, nil)
	for i := range size {
		inverse.Set(i, i, 1)
		r.solve(inverse.RawRowView(i), origin, origin, nil)
	}
	return inverse
}

// addMul adds alpha a x to y.
func addMul(y []float64, alpha float64, a *mat.Dense, x []float64) {
	for i := range y {
		y[i] += alpha * floats.Dot(a.RawRowView(i), x)
	}
}

// addMulT adds alpha aᵀ x to y.
func addMulT(y []float64, alpha float64, a *mat.Dense, x []float64) {
	for i, v := range x {
		floats.AddScaled(y, alpha*v, a.RawRowView(i))
	}
}
