package analysis

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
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
	// stallSteps is how many steps may pass without a smaller change before rounding error is taken to be all that is left.
	stallSteps = 50
)

// recursion is the covariance of the time-varying filter, the paper's (19), with the solution of its latest stage.
type recursion struct {
	sdp.Result
	evaluations int

	initial      sdp.Ball
	transition   filter.Transition
	measurements []filter.Measurement
	filter       *filter.Filter
}

func noiseIn(b sdp.Ball) filter.Noise { return filter.Noise{Covariance: b.Center, Radius: b.Radius} }

func newRecursion(p *sdp.Stationary, initial sdp.Ball) *recursion {
	r := &recursion{initial: initial, transition: filter.Transition{A: p.A, Noise: noiseIn(p.Process)}}
	_, states := p.C.Dims()
	row := 0
	for _, ball := range p.Sensors {
		rows := ball.Center.SymmetricDim()
		sensor := &filter.Sensor{C: p.C.Slice(row, row+rows, 0, states).(*mat.Dense), Noise: noiseIn(ball)}
		r.measurements, row = append(r.measurements, filter.Measurement{Sensor: sensor, Y: make([]float64, rows)}), row+rows
	}
	return r
}

// step solves the next stage. No one stage may use more than the budget of evaluations.
func (r *recursion) step(ctx context.Context, budget int) (err error) {
	if r.filter == nil {
		settings := sdp.Settings{Tolerance: stageTolerance, MaxEvaluations: min(budget, stageEvaluations)}
		r.filter, err = filter.New(filter.Config{Initial: noiseIn(r.initial), Solver: settings})
	} else {
		err = r.filter.Predict(&r.transition, nil)
	}
	if err != nil {
		return err
	}
	if err := r.filter.Update(ctx, r.measurements...); err != nil {
		return err
	}
	solution, err := r.filter.Solution()
	if err != nil {
		return err
	}
	r.Result, r.evaluations = *solution, r.evaluations+solution.Iterations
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
			if change < settledChange || change < measurableChange && len(changes)-least > stallSteps {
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
	if last < 1 || changes[last] >= measurableChange && last < max(2*c.Steps, stallSteps) {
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
