package fusion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Wheels that spin, skid or stop counting are far further out than their covariance admits. Their error has a shape
// that a fault of the fixes seldom has: it lies along the robot's track, and it grows no faster than the robot can drive.
// A miss of that shape is put down to the wheels, by widening the prediction along the track for as long as the misses go on.

const (
	// slipDistance, in standard deviations, is the least miss along the track that starts a slip.
	slipDistance = 5
	// The miss across the track may be acrossDistance deviations, or acrossShare of that along it.
	acrossDistance, acrossShare = 3.5, 0.25
	// mostSlip, in m/s, bounds the wheels' error, so that a fast vehicle does not take every jump of its fixes for slip.
	mostSlip = 3.0
	// speedMemory is the seconds for which the top speed is remembered.
	speedMemory = 60.0
	// slipForgetting ends a slip within a few fixes that agree with the wheels.
	slipForgetting = 0.3
)

// slip is what the fixes have shown of the wheels.
type slip struct {
	topSpeed *float64
	// variance holds, for each sensor, what the track gains before each of its positions. It is zero while the wheels grip.
	variance []float64
	along    []float64
}

// newSlip returns nil unless the prediction trusts a measured speed.
func newSlip(cfg *config.Config, bank *memory.Bank) *slip {
	if !cfg.Auto.NoiseFromSensors || !cfg.Measured("vx") {
		return nil
	}
	return &slip{topSpeed: memory.Keep(bank, 0.0), variance: memory.KeepSlice[float64](bank, len(cfg.Sensors))}
}

// noteSpeed takes the body at the start of a step of h seconds.
func (s *slip) noteSpeed(body rigid.State, h float64) {
	*s.topSpeed = max(math.Abs(body[rigid.Vx]), *s.topSpeed*math.Exp(-h/speedMemory))
}

// trackMiss is a position's innovation, split along the track and across it.
type trackMiss struct {
	// These are the way ahead in metres, the part of it that is new since the sensor's last report, and its deviation.
	way, sudden, deviation float64
	// across is in standard deviations.
	across float64
}

// splitMiss splits the innovation of the rows that the gate has just measured at a distance.
func (r *runner) splitMiss(o *observation, distance float64, forward []float64) trackMiss {
	g, along := &r.gate, r.slip.along[:0]
	var before float64
	for _, member := range g.members {
		row := &o.Rows[member]
		along = append(along, floats.Dot(row.C[:len(forward)], forward))
		before += along[len(along)-1] * r.channels[o.Measurement.Sensor][o.Channel(row)].believed
	}
	r.slip.along, before = along, before/floats.Dot(along, along)
	g.factor.SolveLower(along)
	deviation := 1 / floats.Norm(along, 2)
	way := floats.Dot(along, g.whitened) * deviation * deviation
	return trackMiss{way, way - before, deviation, math.Sqrt(max(0, square(distance)-square(way/deviation)))}
}

// allowForSlip widens the prediction where o's position misses it in the way that slip would.
// The runner's covariance must hold the prediction's.
func (r *runner) allowForSlip(o *observation) error {
	index := o.Measurement.Sensor
	kept := &r.now.sensors[index]
	if r.slip == nil || !r.locates[index] || len(o.Rows) < 2 || // One range cannot show a direction.
		len(o.unsure) > 0 || kept.lastFused == stamps.Never || kept.outliers[sensor.PoseBlock].length > 0 {
		return nil
	}
	r.gate.prepare(o, &r.covariance)
	distance := r.gate.distanceOf(o, isPosition)
	usual, variance := r.radii.Usual(o.source(sensor.PoseBlock)), &r.slip.variance[index]
	if len(r.gate.members) < 2 || math.IsInf(distance, 0) || distance <= slipDistance*usual && *variance == 0 {
		return nil
	}

	body := r.layout.Body(r.filter.State())
	ahead := spatial.Array(body.Pose().Rotation.Rotate(spatial.Axes[0]))
	forward := ahead[:r.positions()]
	m := r.splitMiss(o, distance, forward)
	along := math.Abs(m.way) / m.deviation
	reach := min(*r.slip.topSpeed, mostSlip)*stamps.Seconds(r.now.stamp-kept.lastFused) + slipDistance*m.deviation
	switch {
	case !(m.across <= max(acrossDistance*usual, acrossShare*along) && math.Abs(m.sudden) <= reach):
		*variance = 0
	case along > slipDistance*usual:
		if *variance == 0 {
			r.announce("sensor %s is %.2g m from the dead reckoning, along the track; taking the wheels to have slipped", o.Config.Name, math.Abs(m.way))
		}
		*variance = square(m.way)
	case *variance > 0:
		*variance = max(0, *variance+slipForgetting*(square(m.way)-square(m.deviation)-*variance))
	}
	if *variance == 0 {
		return nil
	}
	for i, a := range forward {
		for j, b := range forward[:i+1] {
			r.covariance.SetSym(i, j, r.covariance.At(i, j)+*variance*a*b)
		}
	}
	return r.filter.SetCovariance(&r.covariance)
}

func isPosition(row *sensor.Row) bool { return row.Block == sensor.PoseBlock && !row.Angle }

// positions returns the number of a rigid body's positions, which are its first states.
func (r *runner) positions() int {
	if r.design.Config.Model.Planar {
		return 2
	}
	return 3
}
