package fusion

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// The blocks of a measurement, each of which the outlier gate judges alone. Linear models use the first.
const (
	poseBlock = iota
	twistBlock
	accelerationBlock
	blocks
)

// DefaultVariance, in a sensor's scaled units, stands in for a variance that nobody gave.
const DefaultVariance = 0.01

// observation is one measurement, linearised at the prediction.
type observation struct {
	measurement *Measurement
	config      *config.Sensor
	rows        []row
	// covariance is the nominal one of all the sensor's values, whether or not they have a row.
	covariance mat.SymDense
	// unsure marks the states that the prediction cannot be trusted for, whatever its covariance says.
	// It is empty where there are none.
	unsure []bool
	// outOfPlane, if set, names three values of which the sensor's mounting leaves none that it measures in the plane.
	outOfPlane []string

	// The measurement as the filter takes it, set by assemble.
	sensor   filter.Sensor
	y        []float64
	c        mat.Dense
	noise    mat.SymDense
	inflated mat.SymDense
	altered  bool // an outlier has changed the rows or the noise
}

// row is one usable value of a measurement.
type row struct {
	value      int // its index in the measurement
	block      int
	innovation float64
	// c is its derivative by the filter's states.
	c []float64
	// The states from first up to last are those that it reads; it may depend on others in passing.
	first, last int
}

func (r *row) reads(state int) bool { return r.first <= state && state < r.last && r.c[state] != 0 }

// begin empties the observation and chooses its covariance: the configured one, else the message's, else the default.
func (o *observation) begin(m *Measurement, cfg *config.Sensor) {
	o.measurement, o.config, o.rows, o.outOfPlane, o.altered = m, cfg, o.rows[:0], nil, false
	n := len(m.Values)
	o.covariance.Reset()
	o.covariance.ReuseAsSym(n)
	switch {
	case cfg.Covariance != nil:
		o.covariance.CopySym(cfg.Covariance)
	case len(m.Covariance) == n*n:
		copy(o.covariance.RawSymmetric().Data, m.Covariance)
	default:
		for i, scale := range cfg.Scale {
			o.covariance.SetSym(i, i, DefaultVariance*scale*scale)
		}
	}
}

// add appends a row for a value that lies residual from its prediction. The caller fills its derivative.
func (o *observation) add(value, block int, residual float64, states int) *row {
	o.rows = extend(o.rows)
	r := &o.rows[len(o.rows)-1]
	if len(r.c) != states {
		r.c = make([]float64, states)
	}
	if o.config.Mean != nil {
		residual -= o.config.Mean[value]
	}
	*r = row{value: value, block: block, innovation: residual, c: r.c, last: states}
	return r
}

// keep removes the rows that fail the test. It swaps, so that each row's storage stays its own.
func (o *observation) keep(test func(*row) bool) {
	kept := 0
	for i := range o.rows {
		if test(&o.rows[i]) {
			o.rows[kept], o.rows[i] = o.rows[i], o.rows[kept]
			kept++
		}
	}
	o.rows = o.rows[:kept]
}

// assemble states the rows, of which there must be some, as a linear measurement of the estimate x.
func (o *observation) assemble(x []float64) {
	m := len(o.rows)
	o.c.Reset()
	o.c.ReuseAs(m, len(x))
	o.noise.Reset()
	o.noise.ReuseAsSym(m)
	o.y, o.sensor.Scale = o.y[:0], o.sensor.Scale[:0]
	for i := range o.rows {
		r := &o.rows[i]
		o.c.SetRow(i, r.c)
		o.y = append(o.y, floats.Dot(r.c, x)+r.innovation)
		o.sensor.Scale = append(o.sensor.Scale, o.config.Scale[r.value])
		for j := i; j < m; j++ {
			o.noise.SetSym(i, j, o.covariance.At(r.value, o.rows[j].value))
		}
	}
	o.sensor.C, o.sensor.Noise = &o.c, filter.Noise{Covariance: &o.noise, Radius: o.config.Theta}
	o.sensor.Inflated(&o.inflated)
}

// extend lengthens s by one element, keeping the storage that the element had before.
func extend[T any](s []T) []T {
	if len(s) < cap(s) {
		return s[:len(s)+1]
	}
	var zero T
	return append(s, zero)
}
