package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Wheels that read exactly zero say more than their covariance admits: the robot stands still. The stage then has
// one more observation, that every speed and rate is zero, against which a gyro's bias shows at once.

const (
	// restAfter lets the body stop rocking.
	restAfter = stamps.Second / 2
	// restDeviation allows for the vibration of a parked robot.
	restDeviation = 1e-3
	// lostVariance marks the zeros of a sensor that has lost track.
	lostVariance = 1
	// restDistance is how far, in standard deviations, another sensor may put the motion from zero.
	restDistance = 4
)

// standstill is the observation of rest.
type standstill struct {
	observation
	sensor *sensor.Sensor
	zeros  sensor.Measurement
	// seesTurns is set where the wheels give a turn rate.
	seesTurns bool
}

// newStandstill returns nil unless the configuration asks for it.
func newStandstill(c *sensor.Context) *standstill {
	if !c.Config.Auto.Standstill {
		return nil
	}
	twist := rigid.Names[rigid.Vx:rigid.Ax]
	cfg := &config.Sensor{
		Measures: twist, C: mat.NewDense(len(twist), rigid.States, nil), Scale: slices.Repeat([]float64{1}, len(twist)),
		Covariance: linalg.Isotropic(len(twist), restDeviation*restDeviation),
	}
	for i := range twist {
		cfg.C.Set(i, rigid.Vx+i, 1)
	}
	wheelsWithTurns := func(s config.Sensor) bool {
		return slices.Contains(s.Measures, "vx") && slices.Contains(s.Measures, "vyaw")
	}
	return &standstill{
		sensor: sensor.New(c, cfg), zeros: sensor.Measurement{Sensor: NoSensor, Values: make([]float64, len(twist))},
		seesTurns: slices.ContainsFunc(c.Config.Sensors, wheelsWithTurns),
	}
}

// readsRest reports whether an observation has a forward speed, and whether that and all its other speeds are zero.
func (r *runner) readsRest(o *observation) (hasSpeed, rest bool) {
	rest = !o.Measurement.Moving
	forward := slices.Index(r.layout.Carried, rigid.Vx)
	for i := range o.Rows {
		row := &o.Rows[i]
		if row.First < row.Last && r.layout.States[row.First].Role == layout.Rate && row.Block != sensor.AccelerationBlock {
			hasSpeed = hasSpeed || row.Reads(forward)
			rest = rest && math.Abs(row.Measured) <= sensor.AtRest && o.Covariance.At(row.Value, row.Value) < lostVariance
		}
	}
	return hasSpeed, rest
}

// quiet follows the readings of a rate while the wheels read zero.
type quiet struct {
	count int
	// latest is the last reading less its bias. mean is the running mean of those, and noise the variance that their steps show.
	latest, mean, noise float64
}

// sensesMotion reports whether a rate in the stage, or its mean over the last few readings, is too far from zero to be noise and bias.
// Wheels that give only a speed read zero in a turn on the spot, and a turn that the hold let in would pass for a bias.
func (r *runner) sensesMotion() (moves bool) {
	const memory = 10 // readings
	x, model := r.filter.State(), r.layout.Model.Size
	for i := range r.observations {
		o := &r.observations[i]
		for k := range o.Rows {
			row := &o.Rows[k]
			if row.Block != sensor.TwistBlock {
				continue
			}
			q, value := &r.channels[o.Measurement.Sensor][o.Channel(row)].quiet, row.Innovation+floats.Dot(row.C[:model], x[:model])
			var bias float64 // its variance
			for state := model; state < len(x); state++ {
				bias += square(row.C[state]) * r.covariance.At(state, state)
			}
			noise := max(o.Covariance.At(row.Value, row.Value), q.noise)
			far := square(value) > square(restDistance)*(bias+noise)
			if r.standstill.seesTurns { // Then a steady reading is a bias however large, and only a change is motion.
				moves = moves || far && square(value-q.mean) > square(restDistance)*noise
			} else {
				moves = moves || far || square(q.mean) > square(restDistance)*(bias+noise/memory)
			}
			q.count++
			q.mean += (value - q.mean) / memory
			if q.count > 1 {
				q.noise += (square(value-q.latest)/2 - q.noise) / float64(min(q.count-1, memory))
			}
			q.latest = value
		}
	}
	return moves
}

// observeRest returns the observation of rest, or nil where the stage has none. The runner's covariance must hold the prediction's.
func (r *runner) observeRest() *observation {
	read := false
	for i := range r.observations {
		hasSpeed, rest := r.readsRest(&r.observations[i])
		if hasSpeed && (!rest || !r.now.resting) {
			r.now.resting, r.now.restingSince = rest, r.now.stamp
		}
		read = read || hasSpeed
	}
	if r.now.resting && r.sensesMotion() {
		r.now.restingSince = r.now.stamp
	}
	if !read || !r.now.resting || r.now.stamp-r.now.restingSince < restAfter {
		return nil
	}
	s := r.standstill
	o := &s.observation
	s.sensor.Observe(&o.Observation, &s.zeros, r.filter.State())
	o.reset()
	o.assemble(r.filter.State(), r.radii)
	r.gate.prepare(o, &r.covariance)
	if r.gate.distance(o, sensor.TwistBlock) > restDistance {
		r.now.resting = false
		return nil
	}
	return o
}
