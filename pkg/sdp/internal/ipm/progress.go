package ipm

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Accuracy says how near a point is to a solution.
type Accuracy struct {
	// Primal and Dual are the objectives, cᵀx and F₀•Y.
	Primal, Dual float64
	// Gap is X•Y relative to the objectives. At a feasible point X•Y is their difference.
	Gap float64
	// PrimalResidual and DualResidual are the errors in the equations, relative to the scaled F₀ and c.
	PrimalResidual, DualResidual float64

	split float64 // the relative difference of the objectives
}

// worst is the error that the tolerance bounds. Where the optimum is not attained, x grows and magnifies
// the residuals, and the objectives can agree to only half as many digits.
func (a Accuracy) worst() float64 {
	return max(a.Gap, a.PrimalResidual, a.DualResidual, a.split*a.split)
}

// progress is what the stopping tests know.
type progress struct {
	iteration       int
	complementarity float64 // X•Y
	accuracy        Accuracy
	best            point // without its X
	bestAccuracy    Accuracy
	lastGain        int // the last iteration that came nearer to any verdict
	nearest         [5]float64
}

const (
	// rayTolerance proves infeasibility: any feasible point of the scaled problem would be larger than its inverse.
	rayTolerance = 1e-9
	// smallObjective is the size below which an objective of the scaled problem counts as zero.
	smallObjective = 1e-3
	// stallIterations is how many iterations may pass with no gain.
	stallIterations = 8
	// withinAim is the share of the aim below which the gap and the dual residual are not pressed further.
	withinAim = 0.3
)

// aim is the accuracy at which the iteration stops.
func (s *solver) aim() float64 { return s.settings.Tolerance / 10 }

// measure computes the residuals and the accuracy of the current point.
func (s *solver) measure() {
	s.combine(s.primalResidual, s.x)
	floats.Sub(s.primalResidual, s.constant)
	floats.Sub(s.primalResidual, s.X)
	copy(s.dualResidual, s.cost)
	s.subtractDots(s.dualResidual, s.Y)
	s.complementarity = floats.Dot(s.X, s.Y)

	a := Accuracy{Primal: floats.Dot(s.cost, s.x), Dual: floats.Dot(s.constant, s.Y)}
	// Near an objective of zero the gap is absolute, in a unit no larger than the original problem's.
	size := max(min(smallObjective, s.objectiveUnit()), (math.Abs(a.Primal)+math.Abs(a.Dual))/2)
	a.Gap, a.split = s.complementarity/size, (a.Primal-a.Dual)/size
	a.PrimalResidual = norm(s.primalResidual) / (1 + norm(s.constant))
	a.DualResidual = norm(s.dualResidual) / (1 + norm(s.cost))
	s.accuracy = a
	if s.iteration == 0 || a.worst() < s.bestAccuracy.worst() {
		s.keep()
	}
}

func (s *solver) keep() {
	s.bestAccuracy = s.accuracy
	copy(s.best.x, s.x)
	copy(s.best.Y, s.Y)
}

// verdict applies the stopping tests to the point that was just measured.
func (s *solver) verdict() Status {
	a := s.accuracy
	// Y ⪰ 0 with Fᵢ•Y = 0 and F₀•Y > 0 rules out every x. Likewise x with Σ xᵢFᵢ ⪰ 0 and cᵀx < 0 rules out every Y.
	dualRay := rayError(floats.Distance(s.cost, s.dualResidual, 2), a.Dual)
	primalRay := rayError(norm(floats.AddTo(s.scratch, s.primalResidual, s.constant)), -a.Primal)
	s.noteGain([...]float64{s.complementarity, a.PrimalResidual, a.DualResidual, dualRay, primalRay})
	switch {
	case a.worst() <= s.aim():
		return Optimal
	case dualRay < rayTolerance:
		s.keep()
		return PrimalInfeasible
	case primalRay < rayTolerance:
		s.keep()
		return DualInfeasible
	case s.interrupted():
		return Interrupted
	case s.iteration >= s.settings.MaxIterations:
		return IterationLimit
	case s.iteration-s.lastGain >= stallIterations || notFinite(a.worst()):
		return Stalled
	}
	return running
}

func rayError(residual, objective float64) float64 {
	if objective > 0 {
		return residual / objective
	}
	return math.Inf(1)
}

// noteGain records the iteration if any of the errors has fallen by a tenth from its record.
func (p *progress) noteGain(errors [5]float64) {
	for i, e := range errors {
		if p.iteration == 0 || e < 0.9*p.nearest[i] {
			p.nearest[i], p.lastGain = e, p.iteration
		}
	}
}
