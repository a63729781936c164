package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

const (
	// stageTolerance is far below the filter's own, since a gain is only as exact as the gap's square root.
	stageTolerance   = 1e-12
	stageEvaluations = 100
	maxSteps         = 20_000
	// A step's change is the distance between two priors in turn. Below measurableChange, the solver's error is part of it.
	measurableChange = 1e-5
	settledChange    = 1e-9
	// patience is how many steps may pass without a smaller change before rounding error is taken to be all that is left.
	patience = 50
)

// recursion is the covariance of the time-varying filter, with the solution of its latest stage.
type recursion struct {
	sdp.Result
	evaluations int

	problem *sdp.Stationary
	stage   sdp.Stage
	solver  sdp.Solver
	// at is Aᵀ.
	at, posterior, propagated, work linalg.Mat
}

func newRecursion(p *sdp.Stationary, initial sdp.Ball) *recursion {
	r := &recursion{problem: p, stage: sdp.Stage{Process: initial, C: p.C, Sensors: p.Sensors}}
	r.work.SetDense(p.A)
	r.at.Transpose(&r.work)
	return r
}

// step solves the next stage, within a budget of evaluations for all the stages together.
func (r *recursion) step(ctx context.Context, budget int) error {
	r.solver.Settings = sdp.Settings{Tolerance: stageTolerance, MaxEvaluations: min(max(budget-r.evaluations, 1), stageEvaluations)}
	if err := r.solver.SolveStage(ctx, &r.stage, &r.Result); err != nil {
		return err
	}
	if r.stage.Propagated == nil {
		r.stage.Propagated, r.stage.Process, r.stage.Start = new(mat.SymDense), r.problem.Process, &r.Gain
	}
	r.evaluations += r.Iterations
	r.posterior.SetSym(&r.Posterior)
	r.propagated.Zero(r.at.Dims())
	r.propagated.AddCongruence(&r.at, &r.posterior, &r.work)
	r.propagated.AddTranspose(0.5)
	r.propagated.ToSym(r.stage.Propagated)
	return nil
}

// settle runs the time-varying filter from its prior, and notes how fast it converges.
// It returns the last stage, or nil if that is not the limit.
func (a *analyzer) settle(ctx context.Context) *sdp.Result {
	r := newRecursion(a.problem, a.initial)
	var changes []float64
	defer func() { a.Contraction.observe(changes) }()
	metric := partMetric{singular: a.Tubes.Process.Lower == 0}
	least := 0
	t := 0
	for ; t < maxSteps && r.evaluations < a.affordable(); t++ {
		if err := r.step(ctx, a.affordable()); err != nil {
			a.notef("The time-varying filter fails at step %d: %v.", t, err)
			return nil
		}
		// The first prior is the user's, and no result of the recursion.
		if change := metric.advance(&r.Prior); t >= 2 {
			if changes = append(changes, change); change < changes[least] {
				least = len(changes) - 1
			}
			if change < settledChange || change < measurableChange && len(changes)-least > patience {
				a.Contraction.Settled = true
				return &r.Result
			}
		}
	}
	a.notef("The time-varying gain had not settled after %d steps, so it is not rated, and any observed rate is provisional.", t)
	return nil
}

// observe takes the mean rate at which the change shrank, over the later half of its measurable part.
func (c *Contraction) observe(changes []float64) {
	last := slices.IndexFunc(changes, func(change float64) bool { return change < measurableChange })
	if last < 0 {
		last = len(changes) - 1
	}
	// A run that the budget cut short shows only the first transient.
	if last < 1 || changes[last] >= measurableChange && last < max(2*c.Steps, patience) {
		return
	}
	span := (last + 1) / 2
	if last >= c.Steps { // Whole blocks of N steps are what the bound speaks of.
		span = max(span/c.Steps, 1) * c.Steps
	}
	perStep := math.Pow(changes[last]/changes[last-span], 1/float64(span))
	c.ObservedPerStep, c.Observed = Number(perStep), Number(math.Pow(perStep, float64(c.Steps)))
}

// partMetric measures Thompson's distance, max |log λ(P⁻¹Q)|, between covariances that come in turn.
type partMetric struct {
	// singular adds a floor to their eigenvalues, since the distance is only defined between definite ones.
	singular bool
	floor    float64

	last, next, lower, whiten, ratio, work linalg.Mat
	eigen                                  linalg.Eigen
}

// advance returns the distance from the last covariance to p. It is infinite for the first.
func (m *partMetric) advance(p *mat.SymDense) float64 {
	const floorShare = 1e-12
	m.last, m.next = m.next, m.last
	m.next.SetSym(p)
	if m.singular {
		m.floor = max(m.floor, floorShare*m.next.Trace(), 1e-100)
		m.next.AddDiagonal(m.floor)
	}
	if n, _ := m.last.Dims(); n == 0 || m.lower.Cholesky(&m.last) == 0 {
		return math.Inf(1)
	}
	m.work.InvertLower(&m.lower)
	m.whiten.Transpose(&m.work)
	m.ratio.Zero(m.last.Dims())
	m.ratio.AddCongruence(&m.whiten, &m.next, &m.work)
	m.ratio.AddTranspose(0.5)
	m.eigen.Factorize(&m.ratio)
	return math.Log(max(floats.Max(m.eigen.Values), 1/max(floats.Min(m.eigen.Values), 0)))
}
