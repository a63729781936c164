// Package baseline holds the eight filters that the paper compares with its own.
//
// All of them correct the predicted mean with a gain that does not depend on the measurements,
// so a baseline is a rule for designing gains. Each is the Kalman filter when θ is zero.
// They serve the experiments alone, and trust the sizes of the model that they are given.
package baseline

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Model is x' = A x + w and y = C x + v, with positive definite nominal covariances.
// Initial is the prior at the first measurement.
type Model struct {
	A, C                          *mat.Dense
	Initial, Process, Measurement *mat.SymDense
}

// Stage is a gain, and the error covariance that the filter believes it to leave.
type Stage struct {
	Gain      mat.Dense
	Posterior mat.SymDense
}

// Schedule holds a filter's stages from t = 0. The last one serves from then on,
// so a steady-state filter has only one.
type Schedule []Stage

// At returns the stage of step t.
func (s Schedule) At(t int) *Stage { return &s[min(t, len(s)-1)] }

// Design finds a baseline's gains for so many stages. What θ means depends on the baseline.
type Design func(ctx context.Context, m *Model, theta float64, stages int) (Schedule, error)

var errSingular = errors.New("a covariance is not positive definite")

// step is one stage of a recursion. A rule reads the model and sets gain and posterior.
type step struct {
	a, c, r linalg.Mat
	// previous is the last posterior, q the noise added since, and prior A previous Aᵀ + q.
	// At the first stage there is no last posterior, and q is the initial covariance.
	previous, q, prior linalg.Mat
	first              bool

	gain, posterior linalg.Mat
}

func newStep(m *Model) *step {
	s := &step{first: true}
	s.a.SetDense(m.A)
	s.c.SetDense(m.C)
	s.r.SetSym(m.Measurement)
	s.q.SetSym(m.Initial)
	s.prior.Copy(&s.q)
	return s
}

func (s *step) store(dst *Stage) {
	s.gain.ToDense(&dst.Gain)
	s.posterior.ToSym(&dst.Posterior)
}

// recurse applies a rule to each stage in turn.
func recurse(ctx context.Context, m *Model, stages int, rule func(*step) error) (Schedule, error) {
	s, schedule := newStep(m), make(Schedule, stages)
	for t := range schedule {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := rule(s); err != nil {
			return nil, fmt.Errorf("stage %d: %w", t, err)
		}
		s.store(&schedule[t])
		s.first = false
		s.previous.Copy(&s.posterior)
		s.q.SetSym(m.Process)
		s.prior.Copy(&s.q)
		addTransformed(&s.prior, &s.a, &s.previous)
	}
	return schedule, nil
}

// addTransformed adds to dst the covariance of a z, where z has the covariance p.
func addTransformed(dst, a, p *linalg.Mat) {
	var transpose, work linalg.Mat
	transpose.Transpose(a)
	dst.AddCongruence(&transpose, p, &work)
	dst.AddTranspose(0.5)
}

// invert sets dst = a⁻¹, and reports whether a is positive definite. dst may be a.
func invert(dst, a *linalg.Mat) bool {
	var factor, inverse linalg.Mat
	if factor.Cholesky(a) == 0 {
		return false
	}
	inverse.InvertLower(&factor)
	dst.MulT(&inverse, &inverse)
	return true
}
