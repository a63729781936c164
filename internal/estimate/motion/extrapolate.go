package motion

import "github.com/drkf-ros/drkf/internal/estimate/stamps"

// Extrapolator is a model whose states have a value at any instant, not only at whole steps.
type Extrapolator interface {
	// Extrapolate moves the model's states x from one stamp to a later one, under the known input.
	// After an error, x is as it was.
	Extrapolate(x []float64, from, to int64) error
}

func (c *continuous) Extrapolate(x []float64, from, to int64) error {
	copy(c.x, x)
	for from < to {
		u, until := c.Inputs.at(from, int64(c.Config.Control.Timeout))
		if err := c.moveMean(stamps.Seconds(min(until, to)-from), u); err != nil {
			return err
		}
		from = until
	}
	copy(x, c.x)
	return nil
}
