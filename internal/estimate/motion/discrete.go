package motion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Grid is the clock of a discrete model.
type Grid struct {
	// At is the time of the latest step.
	At int64
	// Unstamped tells whether the latest stage was timed by an arrival.
	Unstamped bool
}

// Align makes each new message of a sensor without stamps a step of period dt, however early it arrives.
// Only a silence of most of a further period counts as a missed step. previous is that sensor's last stage.
func (g *Grid) Align(stamp, previous, dt int64) {
	if previous >= g.At {
		g.At = stamp - max(1, (stamp-g.At+dt/4)/dt)*dt
	}
}

// discrete drives a linear model that moves in whole periods.
type discrete struct {
	*Context
	model filter.Model
}

func newDiscrete(c *Context) (Model, error) {
	model, err := Linear(c.Config)
	return &discrete{c, model}, err
}

// Predict takes the whole periods up to stamp. Each uses the last input given before its end,
// and all but the last are stages with no measurement.
func (d *discrete) Predict(f *Predictor, _, stamp int64) (bool, error) {
	model, grid := &d.Config.Model, d.Grid
	dt := stamps.Nanos(model.Dt)
	periods := int64(math.Round(float64(stamp-grid.At) / float64(dt)))
	if periods <= 0 {
		return false, nil
	}
	// The grid follows the stamps while they keep to it, so that a sensor's clock may drift.
	end := grid.At + periods*dt
	onGrid := nearPeriod(model.Dt+stamps.Seconds(stamp-end), model)
	if onGrid {
		end = stamp
	}
	// An input from the very end of a period is meant for the next, and only jitter has put it before the measurement.
	// Times of arrival have no such jitter, but may follow each other closely.
	deadline := stamp
	if !grid.Unstamped {
		deadline -= stamps.Nanos(model.DtTolerance * model.Dt)
	}
	for left := periods; left > 0; {
		due := deadline - (left-1)*dt
		u, until := d.Inputs.at(due-1, int64(d.Config.Control.Timeout))
		run := int64(1)
		if left > 1 {
			run = min(left-1, 1+(until-due)/dt)
		}
		if err := step(f, d.model, float64(run)*model.Dt, u); err != nil {
			return false, err
		}
		left -= run
	}
	grid.At = end
	return periods == 1, nil
}
