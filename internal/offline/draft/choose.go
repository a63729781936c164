package draft

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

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

func (s *Sensor) has(state int) bool { return slices.Contains(s.states, state) }

// find returns the first sensor that passes a test, or nil.
func (d *Draft) find(test func(*Sensor) bool) *Sensor {
	if i := slices.IndexFunc(d.Sensors, test); i >= 0 {
		return d.Sensors[i]
	}
	return nil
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
	d.base = s.base()
	for _, t := range s.topics {
		if t.radio != nil {
			d.considerRanges(t, s)
		} else {
			d.consider(t, s.topics)
		}
	}
	if s.Topics == nil {
		d.setTruthAside()
	}
	d.placeTags()
	d.placeInWorld(s)
	d.dropCopies()
	for _, sensor := range d.Sensors {
		sensor.Name, sensor.pose = d.nameFor(sensor), d.mounting(sensor, &s.tree)
	}
	d.checkPlaces(s.topics)
	d.choosePlane()
	d.checkGyros()
	d.chooseHeading()
	d.alignInMotion()
	d.chooseModel(s.Topics != nil)
	d.Sensors = slices.DeleteFunc(d.Sensors, func(sensor *Sensor) bool { return !d.finish(sensor) })
	d.checkSpeeds()
	d.checkTimes(s)
	d.checkCoverage()
	slices.SortStableFunc(d.LeftOut, func(a, b LeftOut) int { return cmp.Compare(a.Topic, b.Topic) })
}

// setTruthAside keeps motion capture as the truth, unless the robot has nothing else to go by.
func (d *Draft) setTruthAside() {
	if d.find(func(s *Sensor) bool { return !isMotionCapture(s.source) && (s.has(rigid.X) || s.has(rigid.Vx)) }) == nil {
		return
	}
	d.Sensors = slices.DeleteFunc(d.Sensors, func(s *Sensor) bool {
		if isMotionCapture(s.source) {
			d.leaveOut(s.source, "by its name it is motion capture; give it to drkf replay as --truth")
		}
		return isMotionCapture(s.source)
	})
}

// chooseModel takes the robot as a point where nothing is measured along its own axes.
func (d *Draft) chooseModel(keepAll bool) {
	var overGround []*Sensor
	d.Sensors = slices.DeleteFunc(d.Sensors, func(s *Sensor) bool {
		if s.overGround {
			overGround = append(overGround, s)
		}
		return s.overGround
	})
	if !keepAll {
		d.dropBlindIMUs()
	}
	if !d.measures(func(state int) bool { return !isPosition(state) }) && d.find(func(s *Sensor) bool { return s.differential }) == nil {
		d.Model, d.Sensors = string(config.ConstantVelocity), append(d.Sensors, overGround...)
		return
	}
	d.Model = string(config.RigidBody)
	for _, s := range overGround {
		d.leaveOut(s.source, "its velocity is along the world's axes, and a rigid_body takes velocities along the robot's")
	}
}

func filledValues(t *topic) (count int) {
	for _, state := range t.States {
		if t.values[state].filled() {
			count++
		}
	}
	return count
}

func newSensor(t *topic, states []int) *Sensor {
	return &Sensor{Topic: t.Name, Type: t.Type, Rate: t.rate(), Notes: []string{}, source: t, states: states}
}

func (d *Draft) consider(t *topic, all []*topic) {
	s := valuesOf(t, all, true)
	if s.inDegrees {
		d.warn("the turn rates on %s seem to be in degrees, so they are not fused; have its driver send rad/s", t.Name)
	}
	if len(s.states) > 0 {
		d.Sensors = append(d.Sensors, s)
	} else {
		d.leaveOut(t, "its values are all zero, missing or marked as unknown")
	}
}

// valuesOf makes a sensor of a topic, with the values that would be fused in 3D. inMap is as for poseOrTwist.
func valuesOf(t *topic, all []*topic, inMap bool) *Sensor {
	s := newSensor(t, slices.Clone(t.States))
	if t.Type != rosmsg.TypeOdometry { // That has a pose to hold its turn rate against, and wild values where the yaw wraps.
		s.checkRates()
	}
	switch t.Type {
	case rosmsg.TypeOdometry:
		s.poseOrTwist(inMap, all)
	case rosmsg.TypeImu:
		s.inertial()
	default:
		s.checkAxes(all)
	}
	s.drop(func(state int) bool { return t.values[state].count == 0 }, "")
	s.drop(func(state int) bool { return t.variances[state].least >= disowned && !s.isConstraint(state) }, "the messages give a huge variance")
	s.drop(func(state int) bool { return s.unfilled(state, all) }, "always zero")
	return s
}

func (d *Draft) nameFor(s *Sensor) string {
	role := "twist"
	switch first := s.states[0]; {
	case s.source.radio != nil:
		role = "uwb"
	case s.isAltimeter():
		role = "height"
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

// finish fits a sensor to the model, and reports whether anything is left of it.
func (d *Draft) finish(s *Sensor) bool {
	if s.source.radio != nil {
		s.finishRanges()
		return true
	}
	if d.Model != string(config.RigidBody) {
		s.pose, s.mount = spatial.Pose{}, nil
		s.drop(isRate, "")
	}
	if d.Planar {
		if d.hasSpeed() {
			s.drop(isAcceleration, "beside measured speeds they add little but their bias")
		}
		s.drop(func(state int) bool { return !inPlane(state, s.pose) }, "")
	}
	if s.isAltimeter() && d.Model == string(config.RigidBody) {
		s.frame = d.world
	}
	if len(s.states) == 0 {
		d.leaveOut(s.source, "%s", strings.TrimSuffix(strings.Join(append([]string{"none of its values is of use here."}, s.Notes...), " "), "."))
		return false
	}
	if s.guessedMount && s.mount != nil {
		d.warnOfMount(s)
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

// checkCoverage warns of what the chosen sensors leave open.
func (d *Draft) checkCoverage() {
	if d.Model != string(config.RigidBody) || d.missing() != "" {
		return
	}
	if !d.hasHeading() {
		d.warn("nothing measures the heading, so the filter must find it from the path; start the robot facing along x of %q", d.world)
	}
	if !d.measures(func(state int) bool { return isRate(state) || state == rigid.Yaw }) {
		d.warn("nothing measures how the robot turns; record a gyro, or the turn rate from the wheels")
	}
	if !d.Planar && !d.measures(func(state int) bool { return state == rigid.Pitch || isAcceleration(state) }) {
		d.warn("the robot moves in 3D, but nothing measures its tilt; record an IMU, or set two_d_mode")
	}
}
