package ipm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
)

// The direction is that of Helmberg, Kojima and Monteiro (HKM). For a target μ it solves
//
//	dX = Σ dxᵢFᵢ + (the primal residual)
//	dY = μ X⁻¹ − Y − sym(X⁻¹ (dX Y + the second-order term))
//	Fᵢ•dY = (the dual residual)ᵢ
//
// Putting the first two into the third leaves B dx = r, with the Schur complement Bᵢⱼ = Fᵢ•(X⁻¹ Fⱼ Y).

// regularizations are tried in turn, as a share of B's diagonal, when B is singular to rounding.
var regularizations = [...]float64{0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8, 1e-6}

// factorSchur forms and factors B at the current point, and reports whether that worked.
func (s *solver) factorSchur() bool {
	for _, b := range s.blocks {
		b.invert(b.of(s.xInv), b.of(s.xFactor))
	}
	for ; s.regularization < len(regularizations) && !s.interrupted(); s.regularization++ {
		clear(s.schur.Data)
		for _, b := range s.blocks {
			b.addSchur(s.schur, b.of(s.xInv), b.of(s.Y))
		}
		addTranspose(s.schur, 1)
		regularize(s.schur, regularizations[s.regularization])
		if cholesky(s.schur, s.interrupted) {
			return !s.interrupted()
		}
	}
	return false
}

// regularize raises the diagonal of b by a share of itself, and by a little of its mean for entries lost to cancellation.
func regularize(b view, share float64) {
	mean := 0.0
	for i := range b.Rows {
		mean += b.row(i)[i] / float64(b.Rows)
	}
	for i := range b.Rows {
		// A variable that is in no constraint has a zero here. The floor sends it far, if it has a cost.
		b.row(i)[i] = max(b.row(i)[i]*(1+share)+1e-3*share*mean, 1e-40)
	}
}

// maxRefinements bounds the passes that mend the rounding error of B in one direction.
const maxRefinements = 8

// direction sets s.step to the direction that aims at X Y = mu I. With correct, it takes the product
// dX dY of the last direction as the second-order term, which is Mehrotra's corrector.
func (s *solver) direction(mu float64, correct bool) {
	d := &s.step
	clear(s.product)
	if correct {
		s.addProduct(s.product, 1, d.X, d.Y)
	}
	// Begin with dx = 0, which meets the first two equations, and then change dx to meet the third.
	clear(d.x)
	copy(d.X, s.primalResidual)
	floats.ScaleTo(d.Y, mu, s.xInv)
	floats.Sub(d.Y, s.Y)
	s.followInY(d.X)

	passes := 1
	if correct {
		passes += maxRefinements
	}
	s.meetDualEquations(1-s.harmlessShare(mu), passes)
}

// harmlessShare returns the share of the dual residual that a step may leave: one that is within the aim,
// and moves the objectives by less than the gap at mu. Where no feasible Y is definite, removing it all
// would send x to infinity.
func (s *solver) harmlessShare(mu float64) float64 {
	effect := math.Abs(floats.Dot(s.x, s.dualResidual))
	if effect == 0 {
		return 0
	}
	return min(1, withinAim*s.aim()/s.accuracy.DualResidual, 0.5*mu*float64(s.order)/effect)
}

// meetDualEquations changes dx, and dX and dY with it, until Fᵢ•dY removes a share of the dual residual.
// One pass would do in exact arithmetic. Later ones measure the error on dY itself, which keeps Y feasible
// when B has few correct digits.
func (s *solver) meetDualEquations(share float64, passes int) {
	d, miss := &s.step, s.miss
	enough := 0.1 * max(norm(s.dualResidual), s.aim()*(1+norm(s.cost)))
	previous := 0.0
	for pass := range passes {
		floats.ScaleTo(miss, share, s.dualResidual)
		s.subtractDots(miss, d.Y)
		size := norm(miss)
		if pass > 0 && (size < enough || size > 0.9*previous) {
			return
		}
		previous = size
		solveVec(s.schur, blas.Trans, miss)
		solveVec(s.schur, blas.NoTrans, miss)
		floats.Scale(-1, miss)
		floats.Add(d.x, miss)
		s.combine(s.scratch, miss)
		floats.Add(d.X, s.scratch)
		clear(s.product)
		s.followInY(s.scratch)
	}
}

// followInY subtracts sym(X⁻¹ (change Y + s.product)) from dY, to answer a change in dX.
func (s *solver) followInY(change []float64) {
	s.addProduct(s.product, 1, change, s.Y)
	s.addProduct(s.step.Y, -1, s.xInv, s.product)
	for _, b := range s.blocks {
		b.symmetrize(b.of(s.step.Y))
	}
}
