// Package periodic finds the robust steady state of a filter whose sensors report in a repeating pattern.
// It is an extension of the paper's stationary SDP (13), which is the case of a period of one step.
//
// Each step t of the period has its own gain Kₜ, and its own noise covariances from the balls. The stake is the
// mean of Tr Pₜ over the period. With Gₜ = I − KₜCₜ and the weights Wₜ = I + AᵀGₜ₊₁ᵀWₜ₊₁Gₜ₊₁A, the sum is
//
//	Σₜ ⟨GₜᵀWₜGₜ, Σwₜ⟩ + ⟨KₜᵀWₜKₜ, Σvₜ⟩,
//
// so each ball's worst case can be taken alone (package bures). That bounds the optimum from above.
// The periodic Kalman filter for any noise in the balls bounds it from below.
package periodic

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Problem is a valid stationary problem whose sensors do not all report at every step.
type Problem struct {
	*sdp.Stationary
	// Reports lists, for each step of the period, the sensors that report, in ascending order.
	Reports [][]int
}

// Solution holds the gains of one period.
type Solution struct {
	// Steps has the gain and covariances of each step. The rest of each Result is not set.
	Steps  []sdp.Result
	Status sdp.Status
	// WorstCaseMSE bounds the long-run mean, over all steps, of the squared error under every noise in the balls.
	// No gains have a bound below (1 − Gap) WorstCaseMSE.
	WorstCaseMSE, Gap float64
	// NominalMSE is that mean if the nominal covariances are right.
	NominalMSE float64
	// SpectralRadius is the factor by which the slowest error shrinks in a step, on average over the period.
	SpectralRadius float64
	Iterations     int
}

// ErrUnstable reports that no gains were found under which every error decays.
var ErrUnstable = errors.New("no gains keep the error bounded")

// The defaults are those of [sdp.Settings].
const defaultTolerance, defaultEvaluations = 1e-9, 500

// Solve returns the minimax gains. They are stabilising, and their gap is true, whatever the status.
func Solve(ctx context.Context, p *Problem, settings sdp.Settings) (*Solution, error) {
	g := newGame(p)
	if err := g.start(ctx); err != nil {
		return nil, err
	}
	tolerance := cmp.Or(settings.Tolerance, defaultTolerance)
	if settings.Method == sdp.InteriorPoint {
		return solveProgram(ctx, g, tolerance)
	}
	s := search{game: g, tolerance: tolerance, budget: cmp.Or(settings.MaxEvaluations, defaultEvaluations)}
	return s.minimize(ctx)
}

// certify returns the gains and noise in hand as a solution. The gains must have been weighed and answered.
func (g *game) certify(tolerance float64) *Solution {
	length := float64(len(g.steps))
	s := &Solution{Status: sdp.Stalled, WorstCaseMSE: g.bound / length, NominalMSE: g.nominal / length, Gap: 1}
	s.SpectralRadius = math.Pow(g.loop.spectralRadius(), 1/length)
	if !g.loop.propagate(&g.worst) {
		return s
	}
	s.Steps = make([]sdp.Result, len(g.steps))
	var posterior linalg.Mat
	for t := range s.Steps {
		r := &s.Steps[t]
		g.loop.posterior(&posterior, t, &g.worst)
		posterior.ToSym(&r.Posterior)
		g.loop.prior[t].ToSym(&r.Prior)
		g.loop.steps[t].gain.ToDense(&r.Gain)
		g.worst.process[t].ToSym(&r.ProcessNoise)
		g.worst.sensors[t].ToSym(&r.MeasurementNoise)
	}

	g.kalman.copyGains(g.loop)
	least, doubt, ok := g.kalman.optimize(&g.worst, tolerance/1000)
	switch {
	case g.bound == 0:
		s.Gap = 0
	case ok:
		// The lower bound passes the upper one only by rounding, which then measures how far to trust both.
		rounding := linalg.Epsilon * float64(g.states) * length
		s.Gap = min((math.Abs(g.bound-least)+doubt)/g.bound+rounding, 1)
	}
	if s.Gap <= tolerance {
		s.Status = sdp.Optimal
	}
	return s
}
