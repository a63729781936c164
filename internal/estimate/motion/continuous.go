package motion

import (
	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// continuous drives a linear model that takes steps of any length.
type continuous struct {
	*Context
	model   filter.Model
	x, next []float64
}

func newContinuous(c *Context) (Model, error) {
	model, err := Linear(c.Config)
	n := c.Layout.Model.Size
	return &continuous{Context: c, model: model, x: make([]float64, n), next: make([]float64, n)}, err
}

func (c *continuous) Predict(f *Predictor, from, stamp int64) (bool, error) {
	timeout := int64(c.Config.Control.Timeout)
	h := stamps.Seconds(stamp - from)
	copy(c.x, f.State())
	u, until := c.Inputs.at(from, timeout)
	if err := step(f, c.model, h, u); err != nil || until >= stamp {
		return nearPeriod(h, &c.Config.Model), err
	}
	// The input changed within the step. That alters the mean alone, which follows it piece by piece.
	for ; from < stamp; from = until {
		u, until = c.Inputs.at(from, timeout)
		if err := c.moveMean(stamps.Seconds(min(until, stamp)-from), u); err != nil {
			return false, err
		}
	}
	return nearPeriod(h, &c.Config.Model), f.SetState(c.x)
}

func (c *continuous) moveMean(h float64, u []float64) error {
	t, err := c.model.Transition(h)
	if err != nil {
		return err
	}
	clear(c.next)
	copy(c.next, t.Noise.Mean)
	for i := range c.next {
		c.next[i] += floats.Dot(t.A.RawRowView(i), c.x)
		if u != nil {
			c.next[i] += floats.Dot(t.B.RawRowView(i), u)
		}
	}
	c.x, c.next = c.next, c.x
	return nil
}
