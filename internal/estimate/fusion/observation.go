package fusion

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/radii"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// observation is a sensor's rows, with what the stage makes of them.
type observation struct {
	sensor.Observation
	// unsure marks the states that the prediction cannot be trusted for, whatever its covariance says.
	// It is empty where there are none.
	unsure []bool

	// The measurement as the filter takes it, set by assemble.
	sensor   filter.Sensor
	y        []float64
	c        mat.Dense
	noise    mat.SymDense
	inflated mat.SymDense
	altered  bool // an outlier has changed the rows or the noise
	// radius is the ball's, which reaches growth times the nominal deviation.
	radius, growth float64
	// weights holds each block's share of its gain. spread is the gate's, and empty while they are all one.
	weights [sensor.Blocks]float64
	spread  []float64
}

// reset forgets what the gate made of earlier rows.
func (o *observation) reset() {
	o.altered, o.weights, o.spread = false, [sensor.Blocks]float64{1, 1, 1}, o.spread[:0]
}

// assemble states the rows, of which there must be some, as a linear measurement of the estimate x.
// With no rule, its noise is taken as known.
func (o *observation) assemble(x []float64, rule radii.Rule) {
	m := len(o.Rows)
	o.c.Reset()
	o.c.ReuseAs(m, len(x))
	o.noise.Reset()
	o.noise.ReuseAsSym(m)
	o.y, o.sensor.Scale = o.y[:0], o.sensor.Scale[:0]
	var trace float64
	for i := range o.Rows {
		r := &o.Rows[i]
		o.c.SetRow(i, r.C)
		o.y = append(o.y, floats.Dot(r.C, x)+r.Innovation)
		o.sensor.Scale = append(o.sensor.Scale, o.Config.Scale[r.Value])
		trace += o.Covariance.At(r.Value, r.Value) / (o.sensor.Scale[i] * o.sensor.Scale[i])
		for j := i; j < m; j++ {
			o.noise.SetSym(i, j, o.Covariance.At(r.Value, o.Rows[j].Value))
		}
	}
	for i := 0; o.Config.EvenBall && i < m; i++ {
		o.sensor.Scale[i] = math.Sqrt(o.noise.At(i, i) * float64(m) / trace)
	}
	o.sensor.C, o.sensor.Noise = &o.c, filter.Noise{Covariance: &o.noise}
	if rule != nil {
		o.sensor.Noise.Radius = rule.Radius(o.Measurement.Sensor, math.Sqrt(trace))
	}
	o.radius, o.growth = o.sensor.Noise.Radius, 1+o.sensor.Noise.Radius/math.Sqrt(trace)
	o.sensor.Inflated(&o.inflated)
}
