package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/memory"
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
	blocked  bool // its range has no weight, as it has come round an obstacle
	lost     bool // its pose has no weight, as the sensor has lost track
	// balls, unless it is empty, stands in for sensor with a ball for each block.
	balls []ball
	// radius is that of one ball round them all. growth is how many times its nominal deviation each block reaches.
	radius float64
	growth [sensor.Blocks]float64
	// weights holds each block's share of its gain. spread is the gate's, and empty while they are all one.
	weights [sensor.Blocks]float64
	spread  []float64
}

// reset forgets what the gate made of earlier rows.
func (o *observation) reset() {
	o.altered, o.blocked, o.lost, o.weights, o.spread = false, false, false, [sensor.Blocks]float64{1, 1, 1}, o.spread[:0]
}

// assemble states the rows, of which there must be some, as a linear measurement of the estimate x.
func (o *observation) assemble(x []float64, rule radii.Rule) {
	m := len(o.Rows)
	o.c.Reset()
	o.c.ReuseAs(m, len(x))
	o.noise.Reset()
	o.noise.ReuseAsSym(m)
	o.y, o.sensor.Scale = o.y[:0], o.sensor.Scale[:0]
	var traces [sensor.Blocks]float64 // of the noise, in scaled units
	coupled := false
	for i := range o.Rows {
		r := &o.Rows[i]
		o.c.SetRow(i, r.C)
		o.y = append(o.y, floats.Dot(r.C, x)+r.Innovation)
		o.sensor.Scale = append(o.sensor.Scale, o.Config.Scale[r.Value])
		traces[r.Block] += o.Covariance.At(r.Value, r.Value) / (o.sensor.Scale[i] * o.sensor.Scale[i])
		for j := i; j < m; j++ {
			o.noise.SetSym(i, j, o.Covariance.At(r.Value, o.Rows[j].Value))
			coupled = coupled || o.Rows[j].Block != r.Block && o.noise.At(i, j) != 0
		}
	}
	var excess float64
	for block, trace := range traces {
		o.growth[block] = 1
		if trace > 0 && o.Measurement.Sensor != NoSensor {
			o.growth[block] = rule.Growth(o.source(block))
			excess += trace * square(o.growth[block]-1)
		}
	}
	o.radius, o.balls = max(o.Config.Theta, math.Sqrt(excess)), o.balls[:0]
	o.sensor.C, o.sensor.Noise = &o.c, filter.Noise{Covariance: &o.noise, Radius: o.radius}
	if o.Config.EvenBall && !coupled && o.radius > 0 {
		o.split(&traces)
		return
	}
	for block := range o.growth {
		o.growth[block] = 1 + o.radius/math.Sqrt(traces[0]+traces[1]+traces[2])
	}
	o.sensor.Inflated(&o.inflated)
}

func (o *observation) source(block int) radii.Source {
	return radii.Source{Sensor: o.Measurement.Sensor, Block: block}
}

// ball is some consecutive rows of an observation, as a sensor of their own. It shares the observation's storage.
type ball struct {
	sensor filter.Sensor
	y      []float64
	c      mat.Dense
	noise  mat.SymDense
	scale  []float64
}

// split gives each block a ball of its own, so that a shaking accelerometer does not widen the compass beside it.
// Each is shaped like the block's noise, and so widens all its values in proportion.
func (o *observation) split(traces *[sensor.Blocks]float64) {
	m, c, noise := len(o.Rows), o.c.RawMatrix(), o.noise.RawSymmetric()
	o.inflated.Reset()
	o.inflated.ReuseAsSym(m)
	o.balls = slices.Grow(o.balls, sensor.Blocks) // They point into themselves, and so must not move.
	for first, last := 0, 0; first < m; first = last {
		block := o.Rows[first].Block
		for last < m && o.Rows[last].Block == block {
			last++
		}
		o.balls = memory.Extend(o.balls)
		b, rows, growth := &o.balls[len(o.balls)-1], last-first, o.growth[block]
		b.y, b.scale = o.y[first:last], b.scale[:0]
		b.c.SetRawMatrix(blas64.General{Rows: rows, Cols: c.Cols, Stride: c.Stride, Data: c.Data[first*c.Stride:]})
		b.noise.SetRawSymmetric(blas64.Symmetric{N: rows, Stride: m, Uplo: blas.Upper, Data: noise.Data[first*m+first:]})
		for i := first; i < last; i++ {
			b.scale = append(b.scale, math.Sqrt(o.noise.At(i, i)*float64(rows)/traces[block]))
			for j := first; j < last; j++ {
				o.inflated.RawSymmetric().Data[i*m+j] = growth * growth * o.noise.At(i, j)
			}
		}
		b.sensor = filter.Sensor{C: &b.c, Scale: b.scale, Noise: filter.Noise{Covariance: &b.noise, Radius: (growth - 1) * math.Sqrt(traces[block])}}
	}
}
