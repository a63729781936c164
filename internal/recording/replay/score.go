package replay

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Score sums the errors of estimates against a truth, and how well their covariances foretold them.
type Score struct {
	truth *Truth
	// Count is the number of estimates within the truth's span.
	Count               int
	squared, normalised float64
	// inside counts the estimates whose normalised error squared was within limit.
	inside int
	limit  float64

	scratch            []float64
	covariance, factor linalg.Mat
}

// NewScore returns an empty score.
func NewScore(t *Truth) *Score {
	n := len(t.States)
	return &Score{truth: t, scratch: make([]float64, n), limit: distuv.ChiSquared{K: float64(n)}.Quantile(0.95)}
}

// mostNormalised stands for the error of an estimate that claims to be exact, and keeps the sum finite.
const mostNormalised = 1e12

// Add scores one estimate. It returns its normalised error squared for each degree of freedom, or NaN outside the truth's span.
func (s *Score) Add(e *fusion.Estimate) float64 {
	if !s.truth.Error(e, s.scratch) {
		return math.NaN()
	}
	s.Count++
	for _, v := range s.scratch {
		s.squared += v * v
	}
	states := s.truth.States
	s.covariance.Zero(len(states), len(states))
	for i, a := range states[:min(len(states), len(e.Covariance))] { // Raw fixes have no covariance.
		for j, b := range states {
			s.covariance.Set(i, j, e.Covariance[a*len(e.State)+b])
		}
	}
	normalised := mostNormalised
	if s.factor.Cholesky(&s.covariance) > 0 {
		s.factor.SolveLower(s.scratch)
		normalised = min(floats.Dot(s.scratch, s.scratch), mostNormalised)
	}
	s.normalised += normalised
	if normalised <= s.limit {
		s.inside++
	}
	return normalised / float64(len(states))
}

// RMSE returns the root mean squared Euclidean error. Like the other means, it is NaN if nothing was scored.
func (s *Score) RMSE() float64 { return math.Sqrt(s.squared / float64(s.Count)) }

// NEES returns the mean normalised estimation error squared for each degree of freedom. An honest covariance gives 1.
func (s *Score) NEES() float64 { return s.normalised / float64(s.Count*len(s.truth.States)) }

// Coverage returns the share of estimates whose 95% ellipsoid holds the truth.
func (s *Score) Coverage() float64 { return float64(s.inside) / float64(s.Count) }

// Limit returns the value of [Score.Add] for a truth that lies on that ellipsoid.
func (s *Score) Limit() float64 { return s.limit / float64(len(s.truth.States)) }
