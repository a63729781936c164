package baseline

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// PriorBalls is the filter of Jang et al. (2025). Each stage has one Wasserstein ball round the
// nominal prior A P Aᵀ + Q and one round the measurement noise, both of radius θ.
func PriorBalls(ctx context.Context, m *Model, theta float64, stages int) (Schedule, error) {
	var solver sdp.Solver
	var result sdp.Result
	problem := sdp.Stage{
		Process: sdp.Ball{Center: new(mat.SymDense), Radius: theta},
		C:       m.C, Sensors: []sdp.Ball{{Center: m.Measurement, Radius: theta}},
	}
	return recurse(ctx, m, stages, func(s *step) error {
		s.prior.ToSym(problem.Process.Center)
		if err := solver.SolveStage(ctx, &problem, &result); err != nil {
			return err
		}
		problem.Start = &result.Gain
		s.gain.SetDense(&result.Gain)
		s.posterior.SetSym(&result.Posterior)
		return nil
	})
}

// SteadyPriorBalls is the stationary form of PriorBalls: one SDP, in which the centre of the
// prior's ball depends on the posterior that is being maximised.
func SteadyPriorBalls(ctx context.Context, m *Model, theta float64, _ int) (Schedule, error) {
	prior, noise, err := steadyWorstCase(ctx, m, theta)
	if err != nil {
		return nil, err
	}
	s := newStep(m)
	s.prior.SetDense(prior)
	s.r.SetDense(noise)
	return s.constant()
}

// steadyWorstCase returns the least-favourable prior and measurement noise of SteadyPriorBalls.
func steadyWorstCase(ctx context.Context, m *Model, theta float64) (prior, noise *mat.Dense, err error) {
	n := m.Process.SymmetricDim()
	_, err = maximize(ctx, func(p *program) float64 {
		posterior := p.symmetric(n)
		var center mat.Dense
		center.Product(m.A, posterior, m.A.T())
		center.Add(&center, m.Process)
		prior, noise = p.ball(&center, theta), p.ball(m.Measurement, theta)
		p.boundPosterior(posterior, prior, noise, m.C)
		return mat.Trace(posterior)
	})
	return prior, noise, err
}
