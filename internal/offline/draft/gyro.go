package draft

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// This file checks an IMU against gravity and against the wheels.

// turning holds a topic's rates, second by second, for the first hour of the bag.
type turning []struct {
	sum   r3.Vec
	count float64
}

func (t *turning) add(second int64, rates r3.Vec) {
	const longest = 3600
	if second < 0 || second >= longest || math.IsNaN(r3.Norm(rates)) {
		return
	}
	*t = append(*t, make(turning, max(int(second)+1-len(*t), 0))...)
	bin := &(*t)[second]
	bin.sum, bin.count = r3.Add(bin.sum, rates), bin.count+1
}

// turnRatio returns how many times as fast as the gyro a sensor turns about the base's z axis, by least squares.
// It is NaN unless the gyro turned, and lasted about as long as the sensor.
func turnRatio(s, gyro *Sensor) float64 {
	var product, power, shared, all float64
	for second, own := range s.source.turning {
		if all += min(own.count, 1); own.count == 0 || second >= len(gyro.source.turning) || gyro.source.turning[second].count == 0 {
			continue
		}
		other := gyro.source.turning[second]
		a, b := s.pose.Rotation.Rotate(own.sum).Z/own.count, gyro.pose.Rotation.Rotate(other.sum).Z/other.count
		product, power, shared = product+a*b, power+b*b, shared+1
	}
	if shared < 0.9*all || power <= shared*leastTurn*leastTurn {
		return math.NaN()
	}
	return product / power
}

func meanForce(t *topic) r3.Vec {
	return r3.Vec{X: t.values[rigid.Ax].mean, Y: t.values[rigid.Ay].mean, Z: t.values[rigid.Az].mean}
}

func hasGravity(t *topic) bool { return t.force.mean > 7 && t.force.mean < 13 }

// upright returns the quarter turns that bring an accelerometer's mean reading nearest to the vertical.
func upright(t *topic) spatial.Rotation {
	mean := meanForce(t)
	if !hasGravity(t) || mean.Z >= max(math.Abs(mean.X), math.Abs(mean.Y)) {
		return spatial.Rotation{}
	}
	if math.Abs(mean.X) > max(math.Abs(mean.Y), math.Abs(mean.Z)) {
		return spatial.FromEuler(0, -math.Copysign(math.Pi/2, mean.X), 0)
	}
	return spatial.FromEuler(math.Round(math.Atan2(mean.Y, mean.Z)/(math.Pi/2))*math.Pi/2, 0, 0)
}

func (d *Draft) checkGyros() {
	for _, gyro := range d.Sensors {
		if gyro.Type != rosmsg.TypeImu {
			continue
		}
		upsideDown := hasGravity(gyro.source) && gyro.pose.Rotation.Rotate(meanForce(gyro.source)).Z < 0
		var compared bool
		for _, s := range d.Sensors {
			if s.Type != rosmsg.TypeImu && slices.Contains(s.states, rigid.Vyaw) && !math.IsNaN(turnRatio(s, gyro)) {
				d.compareTurns(s, gyro, upsideDown && !compared)
				compared = true
			}
		}
		if upsideDown && !compared {
			d.warn("by its mounting, %s reads gravity upside down; check its frame in tf, or set sensors.%s.mount", gyro.Topic, gyro.Name)
		}
	}
}

// compareTurns mends a mounting that gravity and the wheels both speak against, and leaves out a turn rate that a gyro does.
func (d *Draft) compareTurns(s, gyro *Sensor, upsideDown bool) {
	const tolerance = 0.1
	if upsideDown && turnRatio(s, gyro) < 0 {
		gyro.pose.Rotation = spatial.FromEuler(math.Pi, 0, 0).Mul(gyro.pose.Rotation)
		gyro.setMount(gyro.pose)
		gyro.note("The mount replaces that in tf, which has the IMU upside down.")
		d.warn("gravity and the turns of %s both show %s the other way up than tf says, so sensors.%s.mount turns it over; correct the transform", s.Topic, gyro.Topic, gyro.Name)
	}
	switch ratio := turnRatio(s, gyro); {
	case ratio < 0:
		d.warn("%s and %s turn opposite ways; check the IMU's mounting, and which wheel is the left one", s.Topic, gyro.Topic)
	case math.Abs(ratio-1) > tolerance:
		s.drop(isRate, fmt.Sprintf("it is %.2f times the gyro's, as when wheels skid or their distance is set wrongly", ratio))
	}
}
