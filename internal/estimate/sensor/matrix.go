package sensor

import (
	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
)

// matrix observes y = C x.
type matrix struct {
	model  layout.Block
	config *config.Model
}

func newMatrix(c *Context, _ *config.Sensor) Observer { return matrix{c.Layout.Model, &c.Config.Model} }

func (m matrix) Observe(o *Observation, x []float64) {
	for i, y := range o.Measurement.Values {
		if !Usable(y) {
			continue
		}
		c := o.Config.C.RawRowView(i)
		row := o.add(i, PoseBlock, y, floats.Dot(c, m.model.Of(x)), len(x))
		copy(row.C, c)
		row.Last, row.Angle = m.model.Size, o.Config.Measures != nil && layout.IsAngle(m.config, o.Config.Measures[i])
	}
}
