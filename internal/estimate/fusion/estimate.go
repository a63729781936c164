package fusion

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// Estimate is the filter's output at one instant.
type Estimate struct {
	Stamp int64
	// State and its row-major Covariance follow the configuration's state names.
	State, Covariance []float64
	// WorstCaseMSE and Gap are those of the gain last used.
	WorstCaseMSE, Gap float64
	// Held is set while [Engine.Hold] keeps the state still, so that it no longer follows the plant.
	Held bool
	// Config holds the mode and radii in force.
	Config *config.Config
}

// frozenVariance is published for the states that planar mode holds at zero, so that the covariance has an inverse.
const frozenVariance = 1e-6

// estimate stores the filter's present output in dst.
func (r *runner) estimate(dst *Estimate) {
	cfg, states, report := r.design.Config, r.layout.Carried, r.filter.Report()
	n := len(cfg.Model.States)
	*dst = Estimate{
		Stamp: r.now.stamp, WorstCaseMSE: report.WorstCaseMSE, Gap: report.Gap, Held: r.now.held, Config: cfg,
		State: slices.Grow(dst.State[:0], n)[:n], Covariance: slices.Grow(dst.Covariance[:0], n*n)[:n*n],
	}
	clear(dst.State)
	clear(dst.Covariance)
	for i := range n {
		dst.Covariance[i*n+i] = frozenVariance
	}
	r.filter.Covariance(&r.covariance)
	p := r.covariance.RawSymmetric().Data
	for i, x := range r.layout.Model.Of(r.filter.State()) {
		dst.State[states[i]] = x
		for j, other := range states {
			dst.Covariance[states[i]*n+other] = p[i*len(r.layout.States)+j]
		}
	}
}
