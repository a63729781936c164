package draft

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func isPosition(state int) bool     { return state < rigid.Roll }
func isPose(state int) bool         { return state < rigid.Vx }
func isVelocity(state int) bool     { return state/3 == rigid.Vx/3 }
func isRate(state int) bool         { return state/3 == rigid.Vroll/3 }
func isAcceleration(state int) bool { return state >= rigid.Ax }

func (d *Draft) measures(kind func(int) bool) bool {
	return slices.ContainsFunc(d.Sensors, func(s *Sensor) bool { return slices.ContainsFunc(s.states, kind) })
}

// choose goes from all the values that each topic fills to those that are worth fusing.
func (d *Draft) choose(s *survey) {
	var fit []*topic
	for _, t := range s.topics {
		if reason := s.unfit(t); reason != "" {
			d.leaveOut(t, "%s", reason)
		} else {
			fit = append(fit, t)
		}
	}
	s.topics = fit
	// Of two topics from one device, the one that says more comes first, and is kept.
	slices.SortStableFunc(s.topics, func(a, b *topic) int {
		return cmp.Or(cmp.Compare(filledValues(b), filledValues(a)), cmp.Compare(b.read, a.read))
	})
	for _, t := range s.topics {
		d.consider(t, s.topics)
	}
	d.base = s.base()
	d.placeInWorld(s)
	d.choosePlane()
	d.Model = string(config.ConstantVelocity)
	if d.measures(func(state int) bool { return !isPosition(state) }) {
		d.Model = string(config.RigidBody)
		for _, sensor := range d.Sensors {
			sensor.pose = d.mounting(sensor, &s.tree)
		}
		d.checkGyros()
	}
	d.Sensors = slices.DeleteFunc(d.Sensors, func(sensor *Sensor) bool { return !d.finish(sensor) })
	d.checkCoverage()
	slices.SortStableFunc(d.LeftOut, func(a, b LeftOut) int { return cmp.Compare(a.Topic, b.Topic) })
}

func filledValues(t *topic) (count int) {
	for _, state := range t.States {
		if t.values[state].filled() {
			count++
		}
	}
	return count
}

// consider makes a sensor of a topic, with the values that would be fused in 3D.
func (d *Draft) consider(t *topic, all []*topic) {
	s := &Sensor{Topic: t.Name, Type: t.Type, Rate: t.rate(), Notes: []string{}, source: t, states: slices.Clone(t.States)}
	switch t.Type {
	case rosmsg.TypeOdometry:
		s.poseOrTwist()
	case rosmsg.TypeImu:
		s.inertial()
	}
	s.drop(func(state int) bool { return t.values[state].count == 0 }, "")
	s.drop(func(state int) bool { return t.variances[state].least >= disowned && !s.isConstraint(state) }, "the messages give a huge variance")
	s.drop(func(state int) bool { return s.unfilled(state, all) }, "always zero")
	if len(s.states) == 0 {
		d.leaveOut(t, "its values are all zero, missing or marked as unknown")
		return
	}
	for _, other := range d.Sensors {
		if sameDevice(s, other) {
			d.leaveOut(t, "it comes from the same device as %s, so fusing it would count that twice", other.Topic)
			return
		}
	}
	s.Name = d.nameFor(s)
	d.Sensors = append(d.Sensors, s)
}

// sameDevice reports whether two topics give the same readings: a raw and a processed one, or a relay.
func sameDevice(a, b *Sensor) bool {
	shared := slices.IndexFunc(a.states, func(state int) bool { return slices.Contains(b.states, state) && a.source.values[state].varies() })
	if shared < 0 {
		return false
	}
	if a.Type == b.Type && (a.Type == rosmsg.TypeImu || a.Type == rosmsg.TypeNavSatFix) && a.source.frame == b.source.frame {
		return true
	}
	return a.source.values[a.states[shared]] == b.source.values[a.states[shared]]
}

func (d *Draft) nameFor(s *Sensor) string {
	role := "twist"
	switch first := s.states[0]; {
	case s.Type == rosmsg.TypeNavSatFix:
		role = "gnss"
	case s.Type == rosmsg.TypeImu || isAcceleration(first):
		role = "imu"
	case named(s.Topic, "wheel", "wheels"):
		role = "wheels"
	case s.Type == rosmsg.TypeOdometry:
		role = "odom"
	case isPose(first):
		role = "pose"
	}
	name := role
	for n := 2; slices.ContainsFunc(d.Sensors, func(other *Sensor) bool { return other.Name == name }); n++ {
		name = fmt.Sprint(role, n)
	}
	return name
}

// A robot leaves the plane where the deviation of its height, of its vertical speed or of its tilt is beyond these.
// A slope of 0.1 rad shortens the distance on the map by 0.5%, which is less than wheels are wrong by.
const levelHeight, levelSpeed, levelTilt = 0.2, 0.1, 0.1

// levelAltitude is levelHeight for a receiver, whose altitude wanders by metres.
const levelAltitude = 10

func (d *Draft) choosePlane() {
	onWheels := slices.ContainsFunc(d.Sensors, func(s *Sensor) bool { return slices.Contains(s.states, rigid.Vx) && s.isConstraint(rigid.Vz) })
	d.Planar, d.planarReason = true, "no sensor shows the robot leaving the plane"
	for _, s := range d.Sensors {
		t, height := s.source, levelHeight
		if s.Type == rosmsg.TypeNavSatFix {
			height = levelAltitude
		}
		climbs := slices.Contains(s.states, rigid.Z) && t.values[rigid.Z].deviation() > height && !(onWheels && s.Type == rosmsg.TypeNavSatFix) ||
			slices.Contains(s.states, rigid.Vz) && t.values[rigid.Vz].rms() > levelSpeed
		if climbs {
			d.Planar, d.planarReason = false, s.Topic+" shows the robot climbing"
			return
		}
	}
	// A tilt is of use only where something tells how far the robot goes up the slope.
	for _, s := range d.Sensors {
		if slices.Contains(s.states, rigid.Pitch) && s.source.tilt.deviation() > levelTilt && d.measures(func(state int) bool { return state == rigid.Z || state == rigid.Vz }) {
			d.Planar, d.planarReason = false, s.Topic+" shows the robot tilting"
		}
	}
}

// finish fits a sensor to the model, and reports whether anything is left of it.
func (d *Draft) finish(s *Sensor) bool {
	if d.Planar {
		if d.measures(isVelocity) {
			s.drop(isAcceleration, "beside measured speeds they add little but their bias")
		}
		s.drop(func(state int) bool { return !inPlane(state, s.pose) }, "")
	}
	if len(s.states) == 0 {
		d.leaveOut(s.source, "none of its values is of use in the plane")
		return false
	}
	if s.Type == rosmsg.TypeImu && slices.Contains(s.states, rigid.Yaw) {
		s.differential = true
		s.note("It has no rates, so the change of its attitude stands in.")
	}
	if slices.ContainsFunc(s.states, s.isConstraint) {
		s.note("A speed of zero to the side is fused on purpose: it tells the filter that the robot does not slide.")
	}
	s.removeGravity = s.removeGravity && slices.ContainsFunc(s.states, isAcceleration)
	for _, state := range s.states {
		s.Measures = append(s.Measures, rigid.Names[state])
	}
	s.guessCovariance()
	return true
}

// inPlane reports whether a value tells of motion in the plane. Speeds, rates and accelerations are along the sensor's own axes.
func inPlane(state int, mount spatial.Pose) bool {
	up := math.Abs(mount.Rotation.Rotate(spatial.Axes[state%3]).Z)
	switch {
	case isPose(state):
		return state == rigid.X || state == rigid.Y || state == rigid.Yaw
	case isRate(state):
		return up > 0.5
	}
	return up < math.Sqrt(0.75)
}

// checkCoverage warns of what the chosen sensors leave open.
func (d *Draft) checkCoverage() {
	if d.Model != string(config.RigidBody) || d.missing() != "" {
		return
	}
	absolute := func(state int) bool {
		return slices.ContainsFunc(d.Sensors, func(s *Sensor) bool { return !s.differential && slices.Contains(s.states, state) })
	}
	hasFixes := slices.ContainsFunc(d.Sensors, func(s *Sensor) bool { return s.Type == rosmsg.TypeNavSatFix })
	alignsItself := hasFixes && d.measures(isVelocity)
	if absolute(rigid.X) && !absolute(rigid.Yaw) && !alignsItself {
		d.warn("nothing measures the heading, so the filter must find it from the path; start the robot facing along x of %q", d.world)
	}
	if !d.measures(func(state int) bool { return isRate(state) || state == rigid.Yaw }) {
		d.warn("nothing measures how the robot turns; record a gyro, or the turn rate from the wheels")
	}
	if !d.Planar && !d.measures(func(state int) bool { return state == rigid.Pitch || isAcceleration(state) }) {
		d.warn("the robot moves in 3D, but nothing measures its tilt; record an IMU, or set two_d_mode")
	}
}
