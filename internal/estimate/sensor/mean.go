package sensor

import "github.com/drkf-ros/drkf/internal/estimate/config"

// mean is a bias that the user knows: v̂ in the paper's equation (9).
type mean []float64

func newMean(_ *Context, cfg *config.Sensor) Term {
	if cfg.Mean == nil {
		return nil
	}
	return mean(cfg.Mean)
}

func (m mean) Alter(o *Observation, _ []float64) {
	for i := range o.Rows {
		o.Rows[i].Innovation -= m[o.Rows[i].Value]
	}
}
