package baseline

import (
	"context"
	"errors"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// ErrInadmissible reports a risk-averse filter whose θ is too large for one of its priors.
var ErrInadmissible = errors.New("the risk parameter is too large for the prior")

// Kalman is the time-varying Kalman filter. It ignores θ.
func Kalman(ctx context.Context, m *Model, _ float64, stages int) (Schedule, error) {
	return recurse(ctx, m, stages, (*step).update)
}

// SteadyKalman is the constant-gain Kalman filter. It ignores θ.
func SteadyKalman(_ context.Context, m *Model, _ float64, _ int) (Schedule, error) {
	s := newStep(m)
	s.q.SetSym(m.Process)
	if !new(linalg.Riccati).Solve(&s.prior, &s.a, &s.c, &s.q, &s.r) {
		return nil, errors.New("the Riccati equation has no solution")
	}
	return s.constant()
}

// RiskAverse is the risk-sensitive filter that widens each prior P to (P⁻¹ − θI)⁻¹.
// It fails with ErrInadmissible where that is not positive definite.
func RiskAverse(ctx context.Context, m *Model, theta float64, stages int) (Schedule, error) {
	return recurse(ctx, m, stages, func(s *step) error {
		if err := tilt(&s.prior, theta); err != nil {
			return err
		}
		return s.update()
	})
}

// RiskSeeking is the risk-sensitive filter that narrows each prior P to (P⁻¹ + θI)⁻¹.
func RiskSeeking(ctx context.Context, m *Model, theta float64, stages int) (Schedule, error) {
	return RiskAverse(ctx, m, -theta, stages)
}

// tilt replaces p with (p⁻¹ − θI)⁻¹.
func tilt(p *linalg.Mat, theta float64) error {
	if !invert(p, p) {
		return errSingular
	}
	if p.AddDiagonal(-theta); !invert(p, p) {
		return ErrInadmissible
	}
	return nil
}

// update is the Kalman update of s.prior with the noise s.r.
func (s *step) update() error {
	var weight, cross, g linalg.Mat
	weight.Copy(&s.r)
	addTransformed(&weight, &s.c, &s.prior)
	if !invert(&weight, &weight) {
		return errSingular
	}
	cross.Mul(&s.c, &s.prior)
	s.gain.MulT(&cross, &weight)

	n, _ := s.prior.Dims()
	g.Identity(n)
	g.AddMul(-1, &s.gain, &s.c)
	s.posterior.Zero(n, n)
	addTransformed(&s.posterior, &g, &s.prior)
	addTransformed(&s.posterior, &s.gain, &s.r)
	return nil
}

// constant returns the schedule that makes the Kalman update of s at every step.
func (s *step) constant() (Schedule, error) {
	if err := s.update(); err != nil {
		return nil, err
	}
	schedule := make(Schedule, 1)
	s.store(&schedule[0])
	return schedule, nil
}
