package fusion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// A signal that goes round an obstacle reads long, for as long as the obstacle is there.
// Let in little by little, such a range would move the position until the other anchors were in the wrong.

// A range is long beyond longDistance deviations, and bears the estimate out within agreeDistance.
const longDistance, agreeDistance = 4, 3

// outvoted reports whether o is a range that reads long while other anchors, which fix the position, bear the estimate out.
func (r *runner) outvoted(o *observation, distance float64) bool {
	if o.Config.Anchors == nil || o.Rows[0].Innovation < 0 || distance <= longDistance*r.radii.Usual(o.source(sensor.PoseBlock)) {
		return false
	}
	var voters scatter
	for index, channels := range r.channels {
		for k, anchor := range r.design.Config.Sensors[index].Anchors {
			c, own := &channels[k], index == o.Measurement.Sensor && k == o.Measurement.Anchor
			if !own && c.valid && r.now.stamp-c.stamp <= sensor.RangeFreshFor && math.Abs(c.innovation) <= agreeDistance {
				voters.add(anchor.Position)
			}
		}
	}
	return voters.fills(r.layout.Index("z") >= 0)
}

// scatter holds the running moments of some points.
type scatter struct {
	count   float64
	mean    [3]float64
	squares [3][3]float64
}

func (s *scatter) add(point [3]float64) {
	s.count++
	for i := range point {
		point[i] -= s.mean[i]
		s.mean[i] += point[i] / s.count
	}
	for i, a := range point {
		for j, b := range point {
			s.squares[i][j] += a * b * (s.count - 1) / s.count
		}
	}
}

// fills reports whether the points lie well off one line or, in space, off one plane. Else they fit a mirror image of the position too.
func (s *scatter) fills(space bool) bool {
	const thinnest = 0.1 // as a share of their length
	m := &s.squares
	area, size := m[0][0]*m[1][1]-square(m[0][1]), m[0][0]+m[1][1]
	if !space {
		return area > square(thinnest*size)
	}
	volume := area*m[2][2] + 2*m[0][1]*m[1][2]*m[0][2] - m[0][0]*square(m[1][2]) - m[1][1]*square(m[0][2])
	return volume > square(thinnest*(size+m[2][2]))*(size+m[2][2])/4
}
