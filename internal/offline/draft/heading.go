package draft

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// This file decides where the heading comes from. The best source is a pose. Next come a speed and a turn rate, with
// which the filter finds the heading from the path. Then comes the yaw of an IMU, or of an odometry with no turn rate.
// The last resort is an accelerometer and a gyro, which show the heading only while the acceleration changes.

// hasOwnYaw reports whether a sensor has a yaw that comes with no position, and so counts from some direction of its own.
func (s *Sensor) hasOwnYaw() bool { return s.has(rigid.Yaw) && !s.has(rigid.X) }

func (d *Draft) hasSpeed() bool {
	return d.find(func(s *Sensor) bool { return s.has(rigid.Vx) || s.differential && s.has(rigid.X) }) != nil
}

// hasHeading reports whether the filter is told the heading, or can find it.
func (d *Draft) hasHeading() bool {
	return d.find((*Sensor).locates) == nil || d.hasSpeed() || d.aligning != nil ||
		d.find(func(s *Sensor) bool { return s.has(rigid.Yaw) && !s.differential }) != nil
}

func (d *Draft) chooseHeading() {
	place := d.find((*Sensor).places)
	turns := d.measures(isRate) || d.find(func(s *Sensor) bool { return s.has(rigid.Yaw) && !s.hasOwnYaw() }) != nil
	wanted := place != nil && (!turns || !d.hasSpeed()) && d.find(func(s *Sensor) bool { return s.locates() && s.has(rigid.Yaw) }) == nil
	for _, s := range d.Sensors {
		if !s.hasOwnYaw() {
			continue
		}
		offset := math.NaN()
		if wanted {
			offset = courseOffset(s, place)
		}
		switch {
		case wanted && s.isAutopilot() && place.Type == rosmsg.TypeNavSatFix:
			wanted, turns = false, true
			s.note("An autopilot has a compass, and MAVROS counts its yaw from the east.")
		case !math.IsNaN(offset):
			s.yawOffset, wanted, turns = offset, false, true
			if !s.source.Attached {
				s.frame = d.world
			}
			s.note("Nothing else gives the heading. With yaw_offset, this yaw follows the direction of travel on %s.", place.Topic)
			d.warn("sensors.%s.yaw_offset was fitted to this bag, and holds for other runs only if %s has a compass", s.Name, s.Topic)
		case !turns:
			s.differential, turns = true, true
			s.note("Nothing gives a turn rate, so the change of this yaw stands in.")
		case s.Type == rosmsg.TypeImu:
			s.drop(isYaw, "it drifts, or is disturbed by iron. Add it if it counts from the east and you trust it")
		default:
			s.drop(isYaw, "")
		}
	}
}

// alignInMotion lets the filter find a heading that nothing else gives, by holding an IMU's accelerations against the positions.
func (d *Draft) alignInMotion() {
	place := d.find((*Sensor).places)
	if place == nil || d.hasHeading() {
		return
	}
	// In the plane, a slope would let gravity into the accelerations. In 3D the filter estimates the tilt.
	tilts := func(s *Sensor) bool {
		return place.has(rigid.Z) && s.has(rigid.Vroll) && s.has(rigid.Vpitch) && s.has(rigid.Az)
	}
	d.aligning = d.find(func(s *Sensor) bool {
		lacks := func(state int) bool { return !s.has(state) || d.Planar && !tilts(s) && !inPlane(state, s.pose) }
		return s.Type == rosmsg.TypeImu && !slices.ContainsFunc([]int{rigid.Vyaw, rigid.Ax, rigid.Ay}, lacks)
	})
	if d.aligning == nil {
		return
	}
	if d.Planar && tilts(d.aligning) {
		d.Planar, d.planarReason = false, "the accelerations on "+d.aligning.Topic+" drive the prediction, so the tilt is estimated too"
	}
	d.warn("nothing measures the heading or a speed, so the filter finds the heading from %s and %s, once the robot has sped up, slowed down or turned; "+
		"if it has wheels, record them too", d.aligning.Topic, place.Topic)
}

func (s *Sensor) isAutopilot() bool { return s.Type == rosmsg.TypeImu && named(s.Topic, "mavros") }

func isYaw(state int) bool { return state == rigid.Yaw }

// dropBlindIMUs leaves out the IMUs of a robot in the plane whose heading nothing gives. Their readings could not be
// turned into the world's axes, and the filter would publish a heading that means nothing.
func (d *Draft) dropBlindIMUs() {
	if !d.Planar || d.hasHeading() {
		return
	}
	d.Sensors = slices.DeleteFunc(d.Sensors, func(s *Sensor) bool {
		if !s.locates() {
			d.leaveOut(s.source, "it is of use only with a heading, and nothing gives one: not a speed, a yaw that follows the direction of travel, or a gyro and an accelerometer beside positions; record the wheels too, or add it with its yaw if that counts from the east")
		}
		return !s.locates()
	})
}

// courseOffset is the angle from the heading that a sensor's attitude gives to the direction in which the places move.
// It is NaN unless that angle stays the same, as it does on a robot that goes where it points.
func courseOffset(s, place *Sensor) float64 {
	const fewest, tolerance, share = 5, 0.35, 0.8
	forward := s.pose.Rotation.Inverse().Rotate(r3.Vec{X: 1})
	offsets := together(s.source.trace, place.source.trace, func(own, other step) float64 {
		heading, course := own.now.attitude.Rotate(forward), place.origin.Rotation.Rotate(other.moved())
		if s.convention != "" {
			heading.X, heading.Y = heading.Y, heading.X
		}
		if s.has(rigid.Vx) && own.now.velocity.mean().X < 0 {
			course = r3.Scale(-1, course)
		}
		if !(r3.Norm(course) > 2*place.leastStep()) {
			return math.NaN()
		}
		return math.Atan2(course.Y, course.X) - math.Atan2(heading.Y, heading.X)
	})
	var sine, cosine float64
	for _, offset := range offsets {
		sine, cosine = sine+math.Sin(offset), cosine+math.Cos(offset)
	}
	centre, near := math.Atan2(sine, cosine), 0.0
	for i, offset := range offsets {
		offsets[i] = spatial.Wrap(offset - centre)
		if math.Abs(offsets[i]) < tolerance {
			near++
		}
	}
	if near < max(fewest, share*float64(len(offsets))) {
		return math.NaN()
	}
	return spatial.Wrap(centre + median(offsets))
}
