package draft

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// This file chooses among the values of one topic.

// disowned is the variance from which a driver means that a value is not to be used. Drivers send 1e3 to 1e9.
const disowned = 999

// drop takes some values from a sensor, and gives the reason, if there is one, in the file.
func (s *Sensor) drop(unwanted func(state int) bool, reason string) {
	var names []string
	s.states = slices.DeleteFunc(s.states, func(state int) bool {
		if unwanted(state) {
			names = append(names, rigid.Names[state])
		}
		return unwanted(state)
	})
	if len(names) > 0 && reason != "" {
		s.note("Not %s: %s.", strings.Join(names, ", "), reason)
	}
}

// isConstraint reports whether a value is a wheeled robot's speed sideways or upwards, whose zero is a fact.
func (s *Sensor) isConstraint(state int) bool {
	return (state == rigid.Vy || state == rigid.Vz) && !s.source.values[state].filled()
}

// unfilled reports whether a value is always zero for want of a measurement. A robot that goes straight along x, or
// stands still, has zeros too. They count where the driver claims to measure them, and no other topic shows otherwise.
func (s *Sensor) unfilled(state int, all []*topic) bool {
	t := s.source
	claimed := t.variances[state].count > 0 || t.Type == rosmsg.TypeOdometry && state != rigid.Yaw
	switch {
	case t.values[state].filled():
		return false
	case s.isConstraint(state):
		return s.unfilled(rigid.Vx, all)
	case state == rigid.X || state == rigid.Y:
		return !t.values[rigid.X].filled() && !t.values[rigid.Y].filled() && (!claimed || slices.ContainsFunc(all, (*topic).drives))
	case state == rigid.Vx:
		return !t.values[rigid.Vy].filled() && (!claimed || slices.ContainsFunc(all, (*topic).drives))
	case state == rigid.Vyaw || state == rigid.Yaw:
		return !claimed || t.values[rigid.Yaw].varies() || slices.ContainsFunc(all, (*topic).turns)
	}
	return true
}

// Motion is told from noise and bias by a root mean square beyond these, in m/s and rad/s.
const leastSpeed, leastTurn = 0.02, 0.02

func (t *topic) drives() bool { return t.values[rigid.Vx].rms() > leastSpeed }

func (t *topic) turns() bool {
	return slices.ContainsFunc(t.values[rigid.Vroll:rigid.Ax], func(rate spread) bool { return rate.rms() > leastTurn })
}

func (t *topic) hasGyro() bool { return t.Type == rosmsg.TypeImu && t.turns() }

// poseOrTwist chooses one half of an odometry. The halves come from the same readings, so both would count those twice.
// Unless inMap is set, a pose is taken only for want of a sound twist.
func (s *Sensor) poseOrTwist(inMap bool, all []*topic) {
	const mismatch = 1.5
	const clearMiss = 0.1 // Driving straight along x, the two frames differ only by a slight tilt.
	t := s.source
	moves := t.values[rigid.X].varies() || t.values[rigid.Y].varies()
	notPose := func(state int) bool { return !isPose(state) }
	ratio := t.trace.speedRatio(t.trace, s.leastStep())
	switch {
	case moves && !t.values[rigid.Vx].filled() && !t.values[rigid.Vy].filled():
		s.drop(notPose, "")
		s.note("The pose, since the twist is always zero.")
	case moves && t.missInParent < t.missInChild/2 && t.missInChild > clearMiss*t.travelled:
		s.drop(notPose, "")
		s.note("The pose, since the twist is in the frame of the pose, and not in the child frame as ROS requires.")
	case moves && (ratio < 1/mismatch || ratio > mismatch):
		s.drop(notPose, "")
		s.note("The pose, since the twist is %.2f times as fast as the pose moves.", ratio)
	case moves && t.values[rigid.Vyaw].filled() && t.trace.turnsApart() && !slices.ContainsFunc(all, (*topic).hasGyro):
		s.drop(notPose, "")
		s.note("The pose, since the twist often turns at another rate, and there is no gyro.")
	case moves && inMap && named(t.frame, "map", "world", "earth", "utm", "enu"):
		s.drop(notPose, "")
		s.note("The pose, since its frame is a map.")
	case t.values[rigid.Yaw].varies() && !t.values[rigid.Vyaw].filled():
		s.drop(func(state int) bool { return isPose(state) && !isYaw(state) }, "")
	default:
		s.drop(isPose, "")
		s.note("The speeds, and not the pose that was summed from them.")
	}
}

// useMotion takes only how a source of poses moves, and not where it says that the robot is.
func (s *Sensor) useMotion(why string, all []*topic) {
	if twist := valuesOf(s.source, all, false); twist.has(rigid.Vx) {
		s.states, s.Notes, s.poseOfChild = twist.states, twist.Notes, false
		s.note("Its pose %s.", why)
		return
	}
	s.differential = true
	s.note("It %s, so only the change between poses is fused.", why)
}

// checkAxes finds a twist that is along the world's axes, as a receiver's is. Some drivers of wheels name a fixed frame
// too, but have no speed to the side.
func (s *Sensor) checkAxes(all []*topic) {
	t := s.source
	ofReceiver := named(t.Name, "gps", "gnss", "fix", "ublox", "navsat") ||
		t.frame != "" && !isBase(t.frame) && slices.ContainsFunc(all, func(o *topic) bool { return o.Type == rosmsg.TypeNavSatFix && o.frame == t.frame })
	s.overGround = s.has(rigid.Vy) && t.values[rigid.Vy].filled() && (ofReceiver || isFixed(t.frame) && !isSummed(t.frame))
	if s.overGround {
		s.drop(isRate, "")
	}
}

// dropDegrees takes from a sensor the turn rates that are not in rad/s, and gives the evidence.
func (s *Sensor) dropDegrees(evidence string) {
	s.inDegrees = s.inDegrees || slices.ContainsFunc(s.states, isRate)
	s.drop(isRate, evidence+", so the driver probably sends degrees")
}

// checkRates finds turn rates that no robot keeps up.
func (s *Sensor) checkRates() {
	const fastestTurn = 2 * math.Pi
	if slices.ContainsFunc(s.source.values[rigid.Vroll:rigid.Ax], func(rate spread) bool { return rate.rms() > fastestTurn }) {
		s.dropDegrees("they are too large for rad/s")
	}
}

// inertial chooses from an IMU.
func (s *Sensor) inertial() {
	t := s.source
	if !t.values[rigid.Yaw].varies() && !t.tilt.varies() {
		s.drop(rigid.IsAngle, "")
	} else {
		s.checkAttitude()
	}
	// An accelerometer with gravity taken out reads about zero on average. One that counts in g reads one.
	if s.removeGravity = hasGravity(t); !s.removeGravity && r3.Norm(meanForce(t)) > 0.7 {
		s.drop(isAcceleration, fmt.Sprintf("their size is %.3g on average, which is neither gravity in m/s² nor zero", t.force.mean))
	}
}
