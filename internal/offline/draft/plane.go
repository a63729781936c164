package draft

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// This file decides whether the robot stays in the plane.

// A robot leaves the plane where the deviation of its height, of its vertical speed or of its tilt is beyond these.
// A slope of 0.1 rad shortens the distance on the map by 0.5%, which is less than wheels are wrong by.
const levelHeight, levelSpeed, levelTilt = 0.2, 0.1, 0.1

// Outdoors the ground is seldom level, and a receiver's altitude wanders as its variance says, up to some metres.
const slopeAltitude, levelAltitude = 2, 10

func (d *Draft) choosePlane() {
	onWheels := slices.ContainsFunc(d.Sensors, func(s *Sensor) bool { return s.has(rigid.Vx) && s.isConstraint(rigid.Vz) })
	d.Planar, d.planarReason = true, "no sensor shows the robot leaving the plane"
	if s := d.find((*Sensor).isAltimeter); s != nil {
		d.Planar, d.planarReason = false, s.Topic+" measures the height"
		return
	}
	if s := d.find((*Sensor).isAutopilot); s != nil && !onWheels && d.measures(func(state int) bool { return state == rigid.Z }) {
		d.Planar, d.planarReason = false, s.Topic+" comes from an autopilot, so the robot probably flies"
		return
	}
	for _, s := range d.Sensors {
		t, height := s.source, levelHeight
		if s.Type == rosmsg.TypeNavSatFix {
			height = min(slopeAltitude+3*s.deviation(rigid.Z), levelAltitude)
		}
		climbs := s.has(rigid.Z) && t.values[rigid.Z].deviation() > height && (!onWheels || s.Type != rosmsg.TypeNavSatFix) ||
			s.has(rigid.Vz) && t.values[rigid.Vz].rms() > levelSpeed
		if climbs {
			d.Planar, d.planarReason = false, s.Topic+" shows the robot climbing"
			return
		}
	}
	// A tilt is of use only where something tells how far the robot goes up the slope.
	for _, s := range d.Sensors {
		if s.has(rigid.Pitch) && s.source.tilt.deviation() > levelTilt && d.measures(func(state int) bool { return state == rigid.Z || state == rigid.Vz }) {
			d.Planar, d.planarReason = false, s.Topic+" shows the robot tilting"
		}
	}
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
