package draft

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// This file holds the sensors against each other. A filter would average two that disagree, and match neither.

// dropCopies leaves out a relay, or the raw form of a processed topic. It also drops a turn rate that an odometry takes from a gyro.
func (d *Draft) dropCopies() {
	var kept []*Sensor
	for _, s := range d.Sensors {
		if i := slices.IndexFunc(kept, s.sameDevice); i >= 0 {
			d.leaveOut(s.source, "it comes from the same device as %s, so fusing it would count that twice", kept[i].Topic)
			continue
		}
		kept = append(kept, s)
	}
	d.Sensors = kept
	for _, gyro := range kept {
		for _, s := range kept {
			if gyro.Type == rosmsg.TypeImu && s.Type != rosmsg.TypeImu {
				s.drop(func(state int) bool { return isRate(state) && gyro.has(state) && s.copies(gyro, state) }, "copied from "+gyro.Topic)
			}
		}
	}
}

func (s *Sensor) sameDevice(other *Sensor) bool {
	shared := slices.DeleteFunc(slices.Clone(s.states), func(state int) bool { return !other.has(state) || !s.source.values[state].varies() })
	if len(shared) == 0 {
		return false
	}
	if s.Type == other.Type && (s.Type == rosmsg.TypeImu || s.Type == rosmsg.TypeNavSatFix) && s.source.frame == other.source.frame {
		return true
	}
	return (s.Type == rosmsg.TypeImu) == (other.Type == rosmsg.TypeImu) && (s.copies(other, shared[0]) || s.copies(other, rigid.Vx))
}

// copies reports whether a value has the same readings in both topics. The recorder may have missed a few of either.
func (s *Sensor) copies(other *Sensor, state int) bool {
	a, b := &s.source.values[state], &other.source.values[state]
	return a.varies() && a.least == b.least && a.most == b.most && math.Abs(a.mean-b.mean) <= 0.02*a.deviation()
}

// places reports whether a sensor gives the robot's x and y themselves.
func (s *Sensor) places() bool { return s.locates() && s.source.radio == nil }

func (s *Sensor) locates() bool { return !s.differential && s.has(rigid.X) && s.has(rigid.Y) }

// leastStep is the shortest way, in metres, that a sensor's places show in spite of their noise.
func (s *Sensor) leastStep() float64 {
	return 0.05 + 5*cmp.Or(s.source.noise[rigid.X].deviation(), s.deviation(rigid.X))
}

// checkPlaces leaves out a source of positions that stays apart from an earlier one.
// An odometry may only have drifted, whatever its frame is called, so it gives way to any other type.
func (d *Draft) checkPlaces(all []*topic) {
	for _, s := range d.Sensors {
		other := d.find(func(other *Sensor) bool {
			return other.Type != rosmsg.TypeOdometry && (!math.IsNaN(apart(s, other)) || facesAway(s, other))
		})
		if s.Type == rosmsg.TypeOdometry && other != nil {
			s.useMotion("disagrees with "+other.Topic, all)
		}
	}
	var kept []*Sensor
	for _, s := range d.Sensors {
		other := slices.IndexFunc(kept, func(other *Sensor) bool { return !math.IsNaN(apart(s, other)) })
		if other < 0 {
			kept = append(kept, s)
			continue
		}
		d.leaveOut(s.source, "it stays %.2g m from %s, so it follows another body, or another place on the robot; if that, add it with a mount",
			apart(s, kept[other]), kept[other].Topic)
	}
	d.Sensors = kept
}

// apart is the usual distance between two sensors' places, if their noise, mountings and delays do not explain it. Otherwise it is NaN.
func apart(a, b *Sensor) float64 {
	if !a.places() || !b.places() {
		return math.NaN()
	}
	noise := math.Hypot(a.deviation(rigid.X), b.deviation(rigid.X))
	explained := 3*noise + r3.Norm(r3.Sub(a.pose.Position, b.pose.Position))
	distance := func(own, other step) float64 {
		return r3.Norm(flat(r3.Sub(a.origin.Apply(own.now.place.mean()), b.origin.Apply(other.now.place.mean()))))
	}
	excess := median(together(a.source.trace, b.source.trace, func(a, b step) float64 {
		const slack = 0.25 // seconds, for delays that the stamps do not show
		offset := math.Abs(a.now.arrival - b.now.arrival)
		if delay := math.Abs(a.now.lag - b.now.lag); delay < longestDelay {
			offset += delay
		}
		return distance(a, b) - explained - (offset+slack)*r3.Norm(a.moved())
	}))
	if excess > 0 {
		return median(together(a.source.trace, b.source.trace, distance))
	}
	return math.NaN()
}

// facesAway reports whether two poses usually differ in yaw by more than noise and delay explain.
func facesAway(a, b *Sensor) bool {
	const tolerance = 0.3 // radians
	yaw := func(s *Sensor, at *second) float64 {
		_, _, yaw := s.origin.Rotation.Mul(at.attitude).Mul(s.pose.Rotation.Inverse()).Euler()
		return yaw
	}
	return a.places() && b.places() && a.has(rigid.Yaw) && b.has(rigid.Yaw) && median(together(a.source.trace, b.source.trace, func(own, other step) float64 {
		turned := spatial.Wrap(yaw(a, own.now) - yaw(a, own.before))
		return math.Abs(spatial.Wrap(yaw(a, own.now)-yaw(b, other.now))) - math.Abs(turned)
	})) > tolerance
}

// checkSpeeds warns of a speed that the positions do not bear out, as a wrong wheel radius or unit gives.
func (d *Draft) checkSpeeds() {
	const tolerance = 1.2
	place := d.find((*Sensor).places)
	for _, s := range d.Sensors {
		if place == nil || !s.has(rigid.Vx) || !s.source.drives() {
			continue
		}
		if ratio := s.source.trace.speedRatio(place.source.trace, place.leastStep()); ratio > tolerance || ratio < 1/tolerance {
			d.warn("the speed on %s is %.2f times that which %s shows; check its units and the wheels' radius, or set sensors.%s.scale_error",
				s.Topic, ratio, place.Topic, s.Name)
		}
	}
}
