package sensor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// poseSample is a pose of the base as one sensor saw it.
type poseSample struct {
	valid, hasAttitude bool
	stamp, shift       int64
	// step is the time since the sample before, or zero.
	step     int64
	pose     spatial.Pose
	variance [rigid.Vx]float64
	twists   twistHistory
}

// interval returns the time from the sample to m. The sensor's own clock measures it best, unless that has stepped or stopped.
func (p *poseSample) interval(m *Measurement) int64 {
	placed := m.Stamp - p.stamp
	if own := placed - (m.Shift - p.shift); own > 0 && max(own-placed, placed-own) < stamps.Second {
		return own
	}
	return placed
}

// twistHistory follows the twists between a differential sensor's poses.
type twistHistory struct {
	count int
	// step is the latest twist's change from the one before. noise is a running mean of the variance that second differences show.
	latest, step, noise [rigid.Vx]float64
}

// with returns the history after one more twist.
func (h twistHistory) with(linear, angular r3.Vec) twistHistory {
	const forgetting, unknown = 0.05, 1.0
	for i, value := range [...]float64{linear.X, linear.Y, linear.Z, angular.X, angular.Y, angular.Z} {
		step := value - h.latest[i]
		if h.count < 2 {
			h.noise[i] = unknown
		} else {
			h.noise[i] += max(forgetting, 1/float64(h.count-1)) * ((step-h.step[i])*(step-h.step[i])/6 - h.noise[i])
		}
		h.latest[i], h.step[i] = value, step
	}
	h.count++
	return h
}

func (b *body) observePose(o *Observation, s *rigid.State) {
	geometry := &o.Measurement.Geometry
	reference := b.reference
	pose, origin, lever := geometry.Pose, geometry.Origin, geometry.PoseMount.Position
	switch {
	case geometry.IsFix:
		b.observeFix(o, s)
		return
	case (o.Config.Differential || o.Config.Relative) && !b.hasWholePose(o.Measurement):
		return // A change of pose mixes the components, so a missing one would spoil the rest.
	case o.Config.Differential:
		b.observeChange(o, s, reference)
		return
	case o.Config.Relative:
		pose, lever = spatial.Pose{}, r3.Vec{}
		if b.World.placed {
			origin = b.World.anchor
		}
		if reference.valid {
			pose = reference.pose.Inverse().Mul(basePose(geometry))
		}
	default:
		pose.Rotation = basePose(geometry).Rotation
	}
	b.reading.Position(s, lever, origin)
	b.addRows(o, rigid.X, rigid.X, pose.Position)

	roll, pitch, yaw := origin.Rotation.Mul(pose.Rotation).Euler()
	if math.Cos(s[rigid.Pitch]) < 0 { // A body past the vertical has the other set of angles for this attitude.
		roll, pitch, yaw = roll+math.Pi, math.Pi-pitch, yaw+math.Pi
	}
	b.reading.Angles(s)
	b.addRows(o, rigid.Roll, rigid.Roll, r3.Vec{X: roll, Y: pitch, Z: yaw})
}

// hasWholePose reports whether every component of the pose that the sensor measures is there.
func (b *body) hasWholePose(m *Measurement) bool {
	for i, state := range b.measured {
		if state < rigid.Vx && !Usable(m.Values[i]) {
			return false
		}
	}
	return true
}

// basePose returns the pose of the base in the message's fixed frame. Without a tilt, the base is taken to be level.
func basePose(g *Geometry) spatial.Pose {
	pose := g.Pose
	if g.YawOnly {
		roll, pitch, _ := g.PoseMount.Rotation.Euler()
		pose.Rotation = pose.Rotation.Mul(spatial.FromEuler(roll, pitch, 0))
	}
	return pose.Mul(g.PoseMount.Inverse())
}

// observeChange fuses the motion since the sensor's previous pose as a twist.
func (b *body) observeChange(o *Observation, s *rigid.State, previous *poseSample) {
	m := o.Measurement
	b.twists = twistHistory{}
	o.Reference = !previous.valid || b.trackingChanged(m, previous)
	if o.Reference {
		return
	}
	h, pose := stamps.Seconds(previous.interval(m)), basePose(&m.Geometry)
	change := previous.pose.Inverse().Mul(pose)
	turn := change.Rotation.Vector()
	// The chord of an arc points along the heading at its middle.
	chord, point := spatial.FromVector(r3.Scale(-0.5, turn)).Rotate(change.Position), spatial.Pose{}
	if !m.Geometry.HasAttitude || !previous.hasAttitude {
		// The message tells only where the sensor went, and the filter must say which way the body faced.
		middle := s.Pose().Rotation.Mul(spatial.FromVector(r3.Scale(-h/2, spatial.Vec(s[rigid.Vroll:]))))
		went := r3.Sub(m.Geometry.Pose.Position, previous.pose.Apply(m.Geometry.PoseMount.Position))
		chord, point.Position = middle.Inverse().Rotate(went), m.Geometry.PoseMount.Position
	}
	b.reading.Velocity(s, point)
	b.addRows(o, rigid.X, rigid.Vx, r3.Scale(1/h, chord))
	b.reading.Rates(s, spatial.Pose{})
	b.addRows(o, rigid.Roll, rigid.Vroll, r3.Scale(1/h, turn))
	if o.Config.Covariance != nil {
		return
	}
	// Files tuned for robot_localization expect its rule: the two poses' variances, times the step.
	// That is far too small for poses with independent errors, so noise: auto takes at least the noise that it sees.
	if b.Config.Auto.On {
		b.twists = previous.twists.with(r3.Scale(1/h, chord), r3.Scale(1/h, turn))
	}
	for i, state := range b.measured {
		if state < rigid.Vx {
			variance := max(h*(o.Covariance.At(i, i)+previous.variance[state]), b.twists.noise[state])
			for j := range m.Values {
				o.Covariance.SetSym(i, j, 0)
			}
			o.Covariance.SetSym(i, i, variance)
		}
	}
}

// trackingChanged reports whether the sensor has lost or regained its pose since the sample, as its variance shows.
// A lost sensor gives the origin or its last pose, so the step between the two is no motion.
func (b *body) trackingChanged(m *Measurement, previous *poseSample) bool {
	for i, state := range b.measured {
		if state < rigid.Vx && (givenVariance(m, i) >= layout.UnknownVariance) != (previous.variance[state] >= layout.UnknownVariance) {
			return true
		}
	}
	return false
}

// givenVariance returns the message's own variance of a value.
func givenVariance(m *Measurement, value int) float64 {
	if len(m.Covariance) == 0 {
		return DefaultVariance
	}
	return m.Covariance[value*len(m.Values)+value]
}

// gapSteps is how many times its step before a differential sensor's step must be to count as a gap.
const gapSteps = 3

// closeGap ends the correlation that a gap has built up between the attitude and its rates. robot_localization's variance
// is far too small for a rate from two noisy attitudes, so the noise of the next one would be taken to have lasted the whole gap.
func (b *body) closeGap(o *Observation, u *Update) error {
	previous := b.reference
	if o.Config.Covariance != nil || previous.step == 0 || previous.interval(o.Measurement) <= gapSteps*previous.step {
		return nil
	}
	for i := range o.Rows {
		named := b.measured[o.Rows[i].Value]
		if !rigid.IsAngle(named) {
			continue
		}
		rate := slices.Index(b.Layout.Carried, named+rigid.Vx)
		if err := u.Isolate(rate, u.Variance(rate)); err != nil {
			return err
		}
	}
	return nil
}

// remember keeps the pose that a relative or differential sensor is measured from.
func (b *body) remember(o *Observation) {
	m := o.Measurement
	reference := b.reference
	if wanted := o.Config.Differential || (o.Config.Relative && !reference.valid); !wanted || !b.hasWholePose(m) {
		return
	}
	sample := poseSample{valid: true, hasAttitude: m.Geometry.HasAttitude, stamp: m.Stamp, shift: m.Shift, pose: basePose(&m.Geometry), twists: b.twists}
	for i, state := range b.measured {
		if state < rigid.Vx {
			sample.variance[state] = givenVariance(m, i)
		}
	}
	if reference.valid {
		sample.step = reference.interval(m)
	}
	*reference = sample
}
