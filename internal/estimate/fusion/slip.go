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

// Dead reckoning can be far further out than its covariance admits: wheels spin or stop counting, and a bump turns the robot
// unseen. Its error has a shape that a fault of the fixes seldom has: it builds up, and no faster than the robot can drive.
// Along the track such a miss is put down to the wheels, and across it to the heading. The prediction is widened to suit.

const (
	// These are the least misses, in standard deviations, that count as slip and as a wrong heading.
	slipDistance, turnDistance = 5, 4
	// Slip may also miss across the track, by acrossDistance deviations or by acrossShare of its way.
	acrossDistance, acrossShare = 3.5, 0.25
	// A miss has built up when it exceeds its largest step by grownDistance deviations.
	grownDistance = 2
	// mostSlip, in m/s, bounds the error of the speed, so that a fast vehicle does not take every jump of its fixes for slip.
	mostSlip = 3.0
	// speedMemory is the seconds for which the top speed is remembered.
	speedMemory = 60.0
	// slipForgetting ends a slip within a few fixes that agree with the wheels.
	slipForgetting = 0.3
	// A heading in doubt gains turnVariance at once, and the configured process noise for doubtTime seconds.
	turnVariance, doubtTime = 0.25, 5.0
)

// slip is what the fixes have shown of the dead reckoning.
type slip struct {
	now *reckoning
	// drifts has one for each sensor.
	drifts []drift
	along  []float64
}

type reckoning struct {
	topSpeed float64
	// doubted is the seconds for which the heading is still in doubt.
	doubted float64
}

// drift follows a sensor's positions as they draw away from the prediction.
type drift struct {
	// largestStep, in metres, is the most that its miss has changed in one report, since it last agreed. jumped is set if the robot could not drive so far.
	largestStep float64
	jumped      bool
	// variance is what the track gains before each of its positions. It is zero while the wheels grip.
	variance float64
}

// newSlip returns nil unless the prediction trusts a measured speed.
func newSlip(cfg *config.Config, bank *memory.Bank) *slip {
	if !cfg.Auto.NoiseFromSensors || !cfg.Measured("vx") {
		return nil
	}
	return &slip{now: memory.Keep(bank, reckoning{}), drifts: memory.KeepSlice[drift](bank, len(cfg.Sensors))}
}

// advance takes the body at the start of a step of h seconds.
func (s *slip) advance(body rigid.State, h float64) {
	s.now.topSpeed = max(math.Abs(body[rigid.Vx]), s.now.topSpeed*math.Exp(-h/speedMemory))
	s.now.doubted = max(0, s.now.doubted-h)
}

// trackMiss is a position's innovation.
type trackMiss struct {
	// These are in metres: its length, and that of the part which is new since the sensor's last report.
	length, step float64
	// way is its part along the track, and deviation what is expected of that.
	way, deviation float64
	// across is the rest, in standard deviations.
	across float64
}

// splitMiss splits the innovation of the rows that the gate has just measured at a distance.
func (r *runner) splitMiss(o *observation, distance float64, forward []float64) (m trackMiss) {
	g, along := &r.gate, r.slip.along[:0]
	for _, member := range g.members {
		row := &o.Rows[member]
		along = append(along, floats.Dot(row.C[:len(forward)], forward))
		m.length = math.Hypot(m.length, row.Innovation)
		m.step = math.Hypot(m.step, row.Innovation-r.channels[o.Measurement.Sensor][o.Channel(row)].residual)
	}
	r.slip.along = along
	g.factor.SolveLower(along)
	m.deviation = 1 / floats.Norm(along, 2)
	m.way = floats.Dot(along, g.whitened) * square(m.deviation)
	m.across = math.Sqrt(max(0, square(distance)-square(m.way/m.deviation)))
	return m
}

// allowForSlip widens the prediction where o's position misses it in a way that the dead reckoning explains.
// The runner's covariance must hold the prediction's.
func (r *runner) allowForSlip(o *observation) error {
	index := o.Measurement.Sensor
	kept := &r.now.sensors[index]
	if r.slip == nil || !r.locates[index] || len(o.Rows) < 2 || len(o.unsure) > 0 || kept.lastFused == stamps.Never {
		return nil // One range cannot show a direction, and a first position has no track.
	}
	r.gate.prepare(o, &r.covariance)
	distance, usual := r.gate.distanceOf(o, isPosition), r.radii.Usual(o.source(sensor.PoseBlock))
	d, agrees := &r.slip.drifts[index], distance <= usualDistance*usual
	if agrees {
		*d = drift{variance: d.variance}
	}
	if len(r.gate.members) < 2 || math.IsInf(distance, 0) || agrees && d.variance == 0 {
		return nil
	}

	body, interval := r.layout.Body(r.filter.State()), stamps.Seconds(r.now.stamp-kept.lastFused)
	ahead := spatial.Array(body.Pose().Rotation.Rotate(spatial.Axes[0]))
	forward := ahead[:3]
	if r.design.Config.Model.Planar {
		forward = ahead[:2]
	}
	m := r.splitMiss(o, distance, forward)
	reach := min(2*r.slip.now.topSpeed, mostSlip)*interval + slipDistance*m.deviation
	d.largestStep, d.jumped = max(d.largestStep, m.step), d.jumped || !(m.step <= reach)
	along, grown := math.Abs(m.way)/m.deviation, m.length > d.largestStep+grownDistance*m.deviation
	switch {
	// Nor does a sensor count that another has contradicted since, or whose own errors are large and lasting.
	case d.jumped || r.now.confirmed[rigid.X] > kept.lastFused || usual > sensorsAllowance:
		d.variance = 0
	case m.across > max(acrossDistance*usual, acrossShare*along):
		d.variance = 0
		if grown && distance > turnDistance*usual {
			return r.doubtHeading(o, m.length)
		}
	case along > slipDistance*usual && (grown || d.variance > 0):
		if d.variance == 0 {
			r.announce("sensor %s has drawn %.2g m away from the dead reckoning, along the track; taking the wheels to have slipped", o.Config.Name, m.length)
		}
		d.variance = square(m.way)
	case d.variance > 0:
		d.variance = max(0, d.variance+slipForgetting*(square(m.way)-square(m.deviation)-d.variance))
	}
	if d.variance == 0 {
		return nil
	}
	const backwards = -1.5 // times the way that the wheels have given: more than they can spin, so the robot may face about
	if m.way*body[rigid.Vx] < backwards*square(body[rigid.Vx])*interval {
		r.slip.now.doubted = doubtTime
	}
	for i, a := range forward {
		for j, b := range forward[:i+1] {
			r.covariance.SetSym(i, j, r.covariance.At(i, j)+d.variance*a*b)
		}
	}
	return r.filter.SetCovariance(&r.covariance)
}

// doubtHeading widens the prediction for a miss of so many metres across the track.
func (r *runner) doubtHeading(o *observation, miss float64) error {
	if r.slip.now.doubted == 0 {
		r.announce("sensor %s has drawn %.2g m away from the dead reckoning, across the track; taking the heading to be wrong", o.Config.Name, miss)
	}
	r.slip.now.doubted = doubtTime
	r.radii.Forget(o.source(sensor.PoseBlock))
	widen := func(state int, variance float64) {
		r.covariance.SetSym(state, state, r.covariance.At(state, state)+variance)
	}
	widen(rigid.X, miss*miss)
	widen(rigid.Y, miss*miss)
	widen(r.layout.Index("yaw"), turnVariance)
	return r.filter.SetCovariance(&r.covariance)
}

func isPosition(row *sensor.Row) bool { return row.Block == sensor.PoseBlock && !row.Angle }
