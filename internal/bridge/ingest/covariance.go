package ingest

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// takeCovariance gives the measurement the content's covariance, if it has one and none is configured.
// Whatever the message says, the result is positive definite.
func (s *Sensor) takeCovariance(given bool) {
	cfg, c, m, states := s.config(), &s.reader.content, &s.measurement, s.reader.states
	absent, unfilled := c.absent[rigid.Roll/3], c.unfilled
	if absent && cfg.Covariance == nil || (absent || unfilled) && !slices.ContainsFunc(states, rigid.IsAngle) {
		c.hasAttitude = false
	}
	if cfg.Covariance != nil || !given || s.isZeroFix() {
		return
	}
	n := len(states)
	m.Covariance = slices.Grow(m.Covariance, n*n)[:n*n]
	for i, a := range states {
		for j, b := range states {
			m.Covariance[i*n+j] = (c.covariance[a][b] + c.covariance[b][a]) / 2
		}
	}
	var found [fusion.Faults]bool
	for i, state := range states {
		switch variance := m.Covariance[i*n+i]; {
		case c.absent[state/3]:
			found[fusion.AbsentBlock], m.Values[i] = true, math.NaN()
		case !sensor.Usable(variance):
			found[fusion.NotFinite], m.Values[i] = found[fusion.NotFinite] || !math.IsNaN(m.Values[i]), math.NaN()
		case variance == 0:
			found[fusion.ZeroCovariance] = true
		case variance < 0:
			found[fusion.BadCovariance] = true
		default:
			continue
		}
		s.isolate(i, sensor.DefaultVariance*cfg.Scale[i]*cfg.Scale[i])
	}
	if !s.definite() {
		found[fusion.BadCovariance] = true
		for i := range n {
			s.isolate(i, m.Covariance[i*n+i])
		}
	}
	for _, w := range covarianceWarnings {
		if found[w.fault] {
			s.report(w.fault, w.text+"; sensors.%s.covariance overrides it", cfg.Name)
		}
	}
}

var covarianceWarnings = []struct {
	fault fusion.Fault
	text  string
}{
	{fusion.AbsentBlock, "left out values that the message marks as absent, with a covariance of -1"},
	{fusion.NotFinite, "left out values whose variance is NaN or Inf"},
	{fusion.ZeroCovariance, "a variance of zero means unknown, so 0.01 scaled units stand in"},
	{fusion.BadCovariance, "the message's covariance is not positive definite, so its diagonal or the default stands in"},
}

// isolate gives one value a variance, and no correlation with the others.
func (s *Sensor) isolate(i int, variance float64) {
	covariance, n := s.measurement.Covariance, len(s.measurement.Values)
	for j := range n {
		covariance[i*n+j], covariance[j*n+i] = 0, 0
	}
	covariance[i*n+i] = variance
}

// definite reports whether the measurement's covariance has a Cholesky factor, with room for rounding.
func (s *Sensor) definite() bool {
	covariance, n := s.measurement.Covariance, len(s.measurement.Values)
	s.covariance.Zero(n, n)
	for i := range n {
		copy(s.covariance.Row(i), covariance[i*n:])
	}
	const leastPivot = 1e-12 // of its variance; what is left of a smaller one is rounding error
	return s.factor.Cholesky(&s.covariance) > leastPivot
}
