package sensor

import (
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
)

// The blocks of a measurement, each of which the outlier gate judges alone. Linear models use the first.
const (
	PoseBlock = iota
	TwistBlock
	AccelerationBlock
	Blocks
)

// DefaultVariance, in a sensor's scaled units, stands in for a variance that nobody gave.
const DefaultVariance = 0.01

// Observation is one measurement, linearised at the prediction.
type Observation struct {
	Measurement *Measurement
	Config      *config.Sensor
	Rows        []Row
	// Covariance is the nominal one of all the sensor's values, whether or not they have a row.
	Covariance mat.SymDense
	// OutOfPlane, if set, names three values of which the sensor's mounting leaves none that it measures in the plane.
	OutOfPlane []string
	// Reference is set where the measurement has no rows because later ones are measured from it.
	Reference bool
}

// Row is one usable value of a measurement.
type Row struct {
	Value int // its index in the measurement
	Block int
	// Measured is the value itself, as the model reads it.
	Measured float64
	// Innovation is how far it lies from its prediction. That of an Angle wraps.
	Innovation float64
	Angle      bool
	// C is its derivative by the filter's states.
	C []float64
	// The states from First up to Last are those that it reads; it may depend on others in passing.
	First, Last int
	// Scale is the state that holds its error of scale, or zero where it has none.
	Scale int
}

// Reads reports whether the row tells of a state directly.
func (r *Row) Reads(state int) bool { return r.First <= state && state < r.Last && r.C[state] != 0 }

// begin empties the observation and chooses its covariance: the configured one, else the message's, else the default.
func (o *Observation) begin(m *Measurement, cfg *config.Sensor) {
	o.Measurement, o.Config, o.Rows, o.OutOfPlane, o.Reference = m, cfg, o.Rows[:0], nil, false
	n := len(m.Values)
	o.Covariance.Reset()
	o.Covariance.ReuseAsSym(n)
	switch {
	case cfg.Covariance != nil:
		o.Covariance.CopySym(cfg.Covariance)
	case len(m.Covariance) == n*n:
		copy(o.Covariance.RawSymmetric().Data, m.Covariance)
	default:
		for i, scale := range cfg.Scale {
			o.Covariance.SetSym(i, i, DefaultVariance*scale*scale)
		}
	}
}

// add appends a row for a measured value and its prediction. The caller fills its derivative, and says which states it reads.
func (o *Observation) add(value, block int, measured, predicted float64, states int) *Row {
	o.Rows = memory.Extend(o.Rows)
	r := &o.Rows[len(o.Rows)-1]
	if len(r.C) != states {
		r.C = make([]float64, states)
	}
	clear(r.C)
	*r = Row{Value: value, Block: block, Measured: measured, Innovation: measured - predicted, C: r.C}
	return r
}

// Channel tells a row from all others that its sensor gives over time; see [config.Sensor.Channels].
func (o *Observation) Channel(r *Row) int { return r.Value + o.Measurement.Anchor }

// Keep removes the rows that fail the test. It swaps, so that each row's storage stays its own.
func (o *Observation) Keep(test func(*Row) bool) {
	kept := 0
	for i := range o.Rows {
		if test(&o.Rows[i]) {
			o.Rows[kept], o.Rows[i] = o.Rows[i], o.Rows[kept]
			kept++
		}
	}
	o.Rows = o.Rows[:kept]
}
