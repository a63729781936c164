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

// clearTurn, in rad/s, is well above a gyro's bias.
const clearTurn = 0.05

// turnRatio returns how many times as fast as the gyro a sensor usually turns about the base's z axis.
// It is NaN unless both turned, and the gyro lasted about as long.
func turnRatio(s, gyro *Sensor) float64 {
	if float64(gyro.source.trace.seconds()) < 0.9*float64(s.source.trace.seconds()) {
		return math.NaN()
	}
	return median(together(s.source.trace, gyro.source.trace, func(a, b step) float64 {
		own, other := s.pose.Rotation.Rotate(a.now.rates.mean()).Z, gyro.pose.Rotation.Rotate(b.now.rates.mean()).Z
		if min(math.Abs(own), math.Abs(other)) < clearTurn {
			return math.NaN()
		}
		return own / other
	}))
}

// attitudeRatio returns how many times as fast as its own gyro an IMU's attitude usually turns. It is NaN unless the gyro turned.
func attitudeRatio(t *topic) float64 {
	return median(together(t.trace, t.trace, func(s, _ step) float64 {
		rates := s.before.rates.mean()
		if r3.Norm(rates) < clearTurn {
			return math.NaN()
		}
		return r3.Dot(s.turned(), rates) / r3.Norm2(rates) / s.duration()
	}))
}

// checkAttitude holds an IMU's attitude against its gyro and against gravity. Gravity is taken out by that attitude,
// so the accelerations are lost with it.
func (s *Sensor) checkAttitude() {
	const degree, tolerance = math.Pi / 180, 0.5
	t := s.source
	switch ratio := attitudeRatio(t); {
	case math.Abs(ratio/degree-1) < tolerance/2:
		s.dropDegrees("the attitude turns 57 times as slowly")
	case math.Abs(ratio+1) < tolerance:
		s.drop(func(state int) bool { return state == rigid.Roll || state == rigid.Pitch || isAcceleration(state) },
			"the attitude turns against the gyro, so the driver gives it along other axes")
		return
	case math.Abs(ratio-1) > tolerance && slices.ContainsFunc(s.states, isRate):
		s.drop(func(state int) bool { return !isRate(state) }, "the attitude does not follow the gyro")
		return
	}
	if hasGravity(t) && t.lift.mean < 0 {
		s.convention = "ned_world"
	}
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
			if s.Type == rosmsg.TypeImu || !s.has(rigid.Vyaw) || !slices.ContainsFunc(gyro.states, isRate) || math.IsNaN(turnRatio(s, gyro)) {
				continue
			}
			if !compared && turnRatio(s, gyro) < 0 {
				d.turnOver(gyro, s, upsideDown)
			}
			d.compareTurns(s, gyro)
			compared = true
		}
		if upsideDown && !compared {
			d.warn("by its mounting, %s reads gravity upside down; check its frame in tf, or set sensors.%s.mount", gyro.Topic, gyro.Name)
		}
	}
}

// turnOver mends the mounting of a gyro that turns against the wheels, where tf and gravity do not both speak for it.
func (d *Draft) turnOver(gyro, wheels *Sensor, upsideDown bool) {
	switch {
	case upsideDown:
		gyro.note("The mount replaces that in tf, which has the IMU upside down.")
		d.warn("gravity and the turns of %s both show %s the other way up than tf says, so sensors.%s.mount turns it over; correct the transform", wheels.Topic, gyro.Topic, gyro.Name)
	case gyro.guessedMount && gyro.pose.Rotation != (spatial.Rotation{}):
		gyro.convention = ""
		gyro.drop(isAcceleration, "by the turns of the wheels, the driver gives them the wrong sign")
	default:
		return
	}
	gyro.pose.Rotation = spatial.FromEuler(math.Pi, 0, 0).Mul(gyro.pose.Rotation)
	gyro.setMount(gyro.pose)
}

// compareTurns keeps one of two turn rates that disagree. Wheels that skid turn faster than the robot, but
// nothing makes them turn many times slower.
func (d *Draft) compareTurns(s, gyro *Sensor) {
	const tolerance, slowest = 0.1, 0.2
	switch ratio := turnRatio(s, gyro); {
	case ratio < 0:
		gyro.drop(isRate, "they turn against "+s.Topic)
		d.warn("%s and %s turn opposite ways, so the gyro is not fused; check the IMU's mounting, and which wheel is the left one", s.Topic, gyro.Topic)
	case ratio < slowest:
		gyro.drop(isRate, "they disagree with "+s.Topic)
		d.warn("%s turns %.3g times as fast as %s, so the gyro is not fused; check that its driver sends rad/s", gyro.Topic, 1/ratio, s.Topic)
	case math.Abs(ratio-1) > tolerance:
		s.drop(isRate, fmt.Sprintf("it is %.2f times the gyro's, as when wheels skid or their distance is set wrongly", ratio))
	}
}
