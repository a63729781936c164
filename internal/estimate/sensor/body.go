package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// poseSample is a pose of the base as one sensor saw it.
type poseSample struct {
	valid, hasAttitude bool
	stamp              int64
	pose               spatial.Pose
	variance           [rigid.Vx]float64
}

// observe adds rows for each triple of states that the measurement has values for.
func (b *rigidBody) observe(r *runner, o *observation) {
	s, m, reading := b.load(r), o.measurement, &b.reading
	geometry := &m.Geometry
	var values rigid.State
	var present [rigid.States / 3]bool
	for i, state := range b.measured[m.Sensor] {
		values[state] = m.Values[i]
		present[state/3] = present[state/3] || Usable(m.Values[i])
	}
	if present[rigid.X/3] || present[rigid.Roll/3] {
		b.observePose(r, o, &s)
	}
	if present[rigid.Vx/3] {
		reading.Velocity(&s, geometry.Mount)
		b.addRows(o, rigid.Vx, rigid.Vx, spatial.Vec(values[rigid.Vx:]))
	}
	if present[rigid.Vroll/3] {
		reading.Rates(&s, geometry.Mount)
		b.addRows(o, rigid.Vroll, rigid.Vroll, spatial.Vec(values[rigid.Vroll:]))
	}
	if present[rigid.Ax/3] {
		b.observeAcceleration(o, &s, spatial.Vec(values[rigid.Ax:]))
	}
}

func (b *rigidBody) observePose(r *runner, o *observation, s *rigid.State) {
	geometry := &o.measurement.Geometry
	reference := &r.now.sensors[o.measurement.Sensor].reference
	pose, origin, lever := geometry.Pose, geometry.Origin, geometry.PoseMount.Position
	switch {
	case geometry.IsFix:
		b.observeFix(r, o, s)
		return
	case (o.config.Differential || o.config.Relative) && !b.hasWholePose(o.measurement):
		return // A change of pose mixes the components, so a missing one would spoil the rest.
	case o.config.Differential:
		b.observeChange(o, s, reference)
		return
	case o.config.Relative:
		pose, origin, lever = spatial.Pose{}, r.now.anchor, r3.Vec{}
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
func (b *rigidBody) hasWholePose(m *Measurement) bool {
	for i, state := range b.measured[m.Sensor] {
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
func (b *rigidBody) observeChange(o *observation, s *rigid.State, previous *poseSample) {
	m := o.measurement
	if !previous.valid {
		return
	}
	h, pose := seconds(m.Stamp-previous.stamp), basePose(&m.Geometry)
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
	if o.config.Covariance != nil {
		return
	}
	// Files tuned for robot_localization expect its rule: the two poses' variances, times the step.
	for i, state := range b.measured[m.Sensor] {
		if state < rigid.Vx {
			variance := h * (o.covariance.At(i, i) + previous.variance[state])
			for j := range m.Values {
				o.covariance.SetSym(i, j, 0)
			}
			o.covariance.SetSym(i, i, variance)
		}
	}
}

// remember keeps the pose that a relative or differential sensor is measured from.
func (b *rigidBody) remember(r *runner, o *observation) {
	m := o.measurement
	reference := &r.now.sensors[m.Sensor].reference
	if wanted := o.config.Differential || (o.config.Relative && !reference.valid); !wanted || !b.hasWholePose(m) {
		return
	}
	sample := poseSample{valid: true, hasAttitude: m.Geometry.HasAttitude, stamp: m.Stamp, pose: basePose(&m.Geometry)}
	for i, state := range b.measured[m.Sensor] {
		if state >= rigid.Vx {
			continue
		}
		sample.variance[state] = DefaultVariance
		if len(m.Covariance) > 0 {
			sample.variance[state] = m.Covariance[i*len(m.Values)+i]
		}
	}
	*reference = sample
}

// observeAcceleration takes out gravity by the sensor's own attitude where it has one, and else by the filter's.
func (b *rigidBody) observeAcceleration(o *observation, s *rigid.State, measured r3.Vec) {
	geometry := &o.measurement.Geometry
	var gravity float64
	if o.config.RemoveGravity {
		gravity = b.cfg.GNSS.Gravity
	}
	if geometry.HasAttitude && !geometry.YawOnly {
		measured, gravity = r3.Sub(measured, geometry.Pose.Rotation.Inverse().Rotate(r3.Vec{Z: gravity})), 0
	}
	if b.cfg.Model.Centripetal {
		b.reading.Acceleration(s, geometry.Mount, gravity)
	} else {
		b.reading.StraightAcceleration(s, geometry.Mount, gravity)
	}
	b.addRows(o, rigid.Ax, rigid.Ax, measured)
}

// leastInPlane is the least share of a sensor's axis that must lie along the filter's states for it to be fused.
// It drops the axes that planar mode has no use for.
const leastInPlane = 0.5

// addRows compares measured with the current reading, for each of the sensor's values that names
// one of the three states from named. The reading is of the three states from read.
func (b *rigidBody) addRows(o *observation, named, read int, measured r3.Vec) {
	residual := spatial.Array(r3.Sub(measured, b.reading.Value))
	first, _ := slices.BinarySearch(b.carried, read)
	last, _ := slices.BinarySearch(b.carried, read+3)
	before, turnedAway := len(o.rows), false
	for i, state := range b.measured[o.measurement.Sensor] {
		axis := state - named
		if axis < 0 || axis >= 3 || !Usable(o.measurement.Values[i]) {
			continue
		}
		derivative := &b.reading.Jacobian[axis]
		var inPlane float64
		for _, carried := range b.carried[first:last] {
			inPlane += derivative[carried] * derivative[carried]
		}
		if inPlane < leastInPlane*leastInPlane {
			turnedAway = turnedAway || slices.Contains(b.carried, read+axis)
			continue
		}
		row := o.add(i, named/rigid.Vx, residual[axis], len(b.carried))
		row.first, row.last = first, last
		if rigid.IsAngle(read) {
			row.innovation = spatial.Wrap(row.innovation)
		}
		for j, carried := range b.carried {
			// A lever arm is too weak a clue to a tilt that nothing else measures, which would only soak up errors.
			if row.c[j] = derivative[carried]; !b.sensesTilt && isTilt(carried) && read != rigid.Ax && (j < first || j >= last) {
				row.c[j] = 0
			}
		}
	}
	if turnedAway && len(o.rows) == before {
		o.outOfPlane = rigid.Names[named : named+3]
	}
}

func isTilt(state int) bool {
	return state == rigid.Roll || state == rigid.Pitch || state == rigid.Vroll || state == rigid.Vpitch
}
