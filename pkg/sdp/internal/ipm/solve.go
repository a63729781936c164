package ipm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Settings bound a solve. Both must be positive.
type Settings struct {
	// Tolerance is the relative gap and the relative residuals that count as optimal.
	// The solver aims at a tenth of it, and settles for it if rounding or a limit stops it between the two.
	Tolerance     float64
	MaxIterations int
}

// Status tells how a solve ended.
type Status int

// The statuses of a solve.
const (
	running Status = iota
	Optimal
	Stalled
	IterationLimit
	Interrupted // the context ended
	PrimalInfeasible
	DualInfeasible
)

// Solution is the most accurate point that a solve met or, for an infeasible problem, the ray that proves it.
type Solution struct {
	Status Status
	Accuracy
	X []float64
	// Y holds a *mat.SymDense for each dense block, and a *mat.DiagDense for each diagonal one.
	Y          []mat.Symmetric
	Iterations int
}

// Solve runs an infeasible path-following method with Mehrotra's predictor and corrector.
// Its only errors are those of Validate.
func Solve(ctx context.Context, p *Problem, settings Settings) (*Solution, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	s := newSolver(newModel(p, func() bool { return ctx.Err() != nil }), settings)
	return s.solution(s.run()), nil
}

func (s *solver) run() Status {
	for ; ; s.iteration++ {
		s.measure()
		if status := s.verdict(); status != running {
			return status
		}
		if !s.factorSchur() {
			return s.failure()
		}

		// Predict: aim straight at the optimum, and see how far that gets.
		s.direction(0, false)
		primal, dual := s.stepLengths(1)
		reach := min(primal, dual)

		// Correct: the less it got, the closer to the central path the aim, and the further from the boundary the step.
		centering := math.Pow(s.gapRatio(primal, dual), max(1, 3*reach*reach))
		centering = max(centering, min(1, withinAim*s.aim()/s.accuracy.Gap)) // no further than needed
		s.direction(centering*s.complementarity/float64(s.order), true)
		primal, dual = s.stepLengths(0.9 + 0.09*reach)

		if !s.move(primal, dual) {
			return s.failure()
		}
	}
}

// point is an iterate (x, X, Y), or a direction (dx, dX, dY).
type point struct{ x, X, Y []float64 }

type solver struct {
	*model
	point
	progress
	settings Settings

	xFactor, yFactor, xInv []float64
	primalResidual         []float64 // Σ xᵢFᵢ − F₀ − X
	dualResidual           []float64 // cᵢ − Fᵢ•Y
	schur                  view
	regularization         int // an index into regularizations
	step                   point

	product, scratch, miss []float64
}

func newSolver(m *model, settings Settings) *solver {
	n := len(m.cost)
	s := &solver{model: m, settings: settings, schur: square(make([]float64, n*n), n)}
	for _, vector := range []*[]float64{
		&s.x, &s.step.x, &s.best.x, &s.dualResidual, &s.miss,
	} {
		*vector = make([]float64, n)
	}
	for _, matrix := range []*[]float64{
		&s.X, &s.Y, &s.step.X, &s.step.Y, &s.best.Y, &s.xFactor, &s.yFactor, &s.xInv,
		&s.primalResidual, &s.product, &s.scratch,
	} {
		*matrix = m.newMatrix()
	}
	// The method does best from a point that is larger than the solution, in data scaled to about 1.
	for _, b := range m.blocks {
		b.identity(b.of(s.X))
	}
	floats.Scale(startScale*math.Sqrt(float64(m.order)), s.X)
	copy(s.Y, s.X)
	s.factor(s.xFactor, s.X)
	copy(s.yFactor, s.xFactor)
	return s
}

// startScale sets the size of the first X and Y.
const startScale = 10

// failure explains a step that could not be taken.
func (s *solver) failure() Status {
	if s.interrupted() {
		return Interrupted
	}
	return Stalled
}

func (s *solver) stepLengths(fraction float64) (primal, dual float64) {
	return s.stepLength(s.xFactor, s.step.X, fraction), s.stepLength(s.yFactor, s.step.Y, fraction)
}

// gapRatio returns the share of X•Y that steps of these lengths would leave.
func (s *solver) gapRatio(primal, dual float64) float64 {
	d := &s.step
	change := primal*floats.Dot(d.X, s.Y) + dual*floats.Dot(s.X, d.Y) + primal*dual*floats.Dot(d.X, d.Y)
	return min(max(1+change/s.complementarity, 0), 1)
}

// move takes the steps, and reports whether X and Y could both stay positive definite.
func (s *solver) move(primal, dual float64) bool {
	primal = s.advance(s.X, s.xFactor, s.step.X, primal)
	floats.AddScaled(s.x, primal, s.step.x)
	return primal > 0 && s.advance(s.Y, s.yFactor, s.step.Y, dual) > 0
}

// advance moves a along d and factors it. The length is an estimate, so advance shortens it as needed.
// It returns the length that it took, which is 0 if none would do.
func (s *solver) advance(a, factor, d []float64, length float64) float64 {
	const attempts, shrink = 30, 0.7
	for i := 0; i < attempts && !s.interrupted(); i++ {
		if s.factor(factor, floats.AddScaledTo(s.scratch, a, length, d)) {
			copy(a, s.scratch)
			return length
		}
		length *= shrink
	}
	return 0
}

// solution maps the best point back to the original problem.
func (s *solver) solution(status Status) *Solution {
	if s.bestAccuracy.worst() <= s.settings.Tolerance {
		status = Optimal
	}
	out := &Solution{Status: status, Accuracy: s.bestAccuracy, X: s.best.x, Iterations: s.iteration}
	out.Primal /= s.objectiveUnit()
	out.Dual /= s.objectiveUnit()
	s.restorePrimal(out.X)
	for k, b := range s.blocks {
		out.Y = append(out.Y, s.restoreDual(k, b.of(s.best.Y)))
	}
	return out
}
