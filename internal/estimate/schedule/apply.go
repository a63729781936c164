package schedule

import (
	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Stage applies scheduled gains to one filter. It allocates nothing once it has been used.
type Stage struct {
	result               sdp.Result
	previous, next, work linalg.Mat
}

// Begin notes the filter's covariance. It must come before the prediction to the stage.
func (s *Stage) Begin(f *filter.Filter) {
	f.Covariance(&s.result.Posterior)
	s.previous.SetSym(&s.result.Posterior)
}

// Suits reports whether the measured values are predicted about as well as the gain expects. At the start and after
// a dropout they are not, and a steady gain would then take long to work off the error.
func (s *Stage) Suits(g *Gain) bool {
	s.work.Mul(&g.h, &s.previous)
	for i, limit := range g.limit {
		if floats.Dot(s.work.Row(i), g.h.Row(i)) > limit {
			return false
		}
	}
	return true
}

// Update fuses the stage's measurements with a gain. The covariance follows that gain under the schedule's
// least-favourable noise, over whole design periods, and so tends to the schedule's own.
func (s *Stage) Update(f *filter.Filter, g *Gain, measurements []filter.Measurement) error {
	s.work.Copy(&g.noise)
	s.work.AddCongruence(&g.ft, &s.previous, &s.next)
	s.next.Symmetrize(0.5, &s.work)
	storage := s.result.Posterior
	s.result = g.result
	s.result.Posterior = storage
	s.next.ToSym(&s.result.Posterior)
	return f.Apply(&s.result, measurements...)
}
