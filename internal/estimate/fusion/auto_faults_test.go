package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// These are faults of real sensors that the narrow process noise of noise: auto must not make worse.

const wheelsAndFixes = `
noise: auto
two_d_mode: true
model: {type: rigid_body}
sensors:
  fix: {measures: [x, y]}
  wheels: {measures: [vx, vy, vyaw], covariance: 1.0e-4}`

func fixAt(seconds, x, y, variance float64) sensor.Measurement {
	return sensor.Measurement{
		Stamp: at(seconds), Values: []float64{x, y}, Covariance: []float64{variance, 0, 0, variance},
		Geometry: sensor.Geometry{Pose: spatial.Pose{Position: r3.Vec{X: x, Y: y}}},
	}
}

func TestAutoDoesNotFollowAPoseThatSaysItIsLost(t *testing.T) {
	b := start(t, wheelsAndFixes)
	for k := range 100 {
		b.give(1, float64(k)/10, 1, 0, 0)
		b.feed(fixAt(float64(k)/10, 0, 0, 9999))
	}
	wantNear(t, "x", b.final().State[rigid.X], 9.9, 0.1)
}

func TestRejectedFixesDoNotWidenTheirOwnGate(t *testing.T) {
	b, rng := start(t, wheelsAndFixes, "sensors.fix.outliers:=reject", "sensors.fix.outlier_recovery:=0"), rand.New(rand.NewPCG(1, 1))
	for k := range 250 {
		now, offset := float64(k)/10, 20*float64(k/200)
		b.give(1, now, 1, 0, 0)
		b.feed(fixAt(now, now+rng.NormFloat64(), offset+rng.NormFloat64(), 1))
	}
	wantNear(t, "y", b.final().State[rigid.Y], 0, 1)
	b.wantFaults(0, fusion.Rejected, 50)
}

func TestSkiddingWheelsAreNoBiasOfTheGyro(t *testing.T) {
	b := start(t, gyroAndWheels, "sensors.wheels.measures:=[vx, vyaw]", "sensors.wheels.covariance:=1.0e-4")
	var yaw float64
	for k := range 1500 {
		rate := 0.1 + 0.3*math.Sin(float64(k)/100)
		yaw += rate / 25
		b.give(0, float64(k)/25, rate)
		b.give(1, float64(k)/25, 1, 1.1*rate)
	}
	wantNear(t, "the error of yaw", spatial.Wrap(b.final().State[rigid.Yaw]-yaw), 0, 0.03)
}

func TestDeadReckoningAllowsForAWornTyre(t *testing.T) {
	b := start(t, gyroAndWheels)
	for k := range 1500 {
		b.give(0, float64(k)/25, 0)
		b.give(1, float64(k)/25, 5*1.02)
	}
	e := b.final()
	wantNear(t, "the error of x, in deviations,", (e.State[rigid.X]-5*59.96)/math.Sqrt(e.Covariance[0]), 1.3, 0.5)
}

func TestAutoMeasuresTheNoiseOfADifferencedCompass(t *testing.T) {
	b, rng := start(t, gyroAndWheels, "sensors.z.measures:=[yaw]", "sensors.z.differential:=true"), rand.New(rand.NewPCG(2, 2))
	for k := range 1000 {
		now, yaw := float64(k)/50, 0.05*rng.NormFloat64()
		b.give(0, now, 0.01*rng.NormFloat64())
		b.give(1, now, 1)
		b.feed(sensor.Measurement{
			Sensor: 2, Stamp: at(now), Values: []float64{yaw}, Covariance: []float64{0.0025},
			Geometry: sensor.Geometry{Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, yaw)}, HasAttitude: true},
		})
	}
	wantNear(t, "yaw", b.final().State[rigid.Yaw], 0, 0.05)
}

const anchorsApart = `
noise: auto
model: {type: constant_velocity, axes: [x, y]}
sensors:
  a: {measures: [range], covariance: 0.01, anchors: {a: [50, 50, 0]}}
  b: {measures: [range], covariance: 0.01, anchors: {b: [60, 50, 0]}}
  c: {measures: [range], covariance: 0.01, anchors: {c: [60, 60, 0]}}
  d: {measures: [range], covariance: 0.01, anchors: {d: [50, 60, 0]}}`

func TestAnchorsWithATopicEachShareOneTag(t *testing.T) {
	b := start(t, anchorsApart)
	for k := range 200 {
		anchor := b.Config().Sensors[k%4].Anchors[0].Position
		b.give(k%4, float64(k)/40, 1.05*math.Hypot(anchor[0]-53, anchor[1]-58))
	}
	b.final()
	e := b.Latest()
	wantNear(t, "the miss", math.Hypot(e.State[0]-53, e.State[1]-58), 0, 0.02)
	wantNear(t, "the number of calibrations", float64(len(e.Calibrations)), 1, 0)
	wantNear(t, "the scale error", e.Calibrations[0].Value, 0.05, 0.005)
}

func TestARangeThatGoesRoundAnObstacleIsOutvoted(t *testing.T) {
	b := start(t, anchorsApart, "model.process_noise_density:=0.01")
	for k := range 1200 {
		anchor := b.Config().Sensors[k%4].Anchors[0].Position
		distance := math.Hypot(anchor[0]-53, anchor[1]-58)
		if k > 200 && k%4 == 0 {
			distance++
		}
		b.give(k%4, float64(k)/40, distance)
	}
	e := b.final()
	wantNear(t, "the miss", math.Hypot(e.State[0]-53, e.State[1]-58), 0, 0.02)
}

func TestAGyrosFirstReadingIsNotItsBias(t *testing.T) {
	b := start(t, gyroAndWheels)
	b.give(1, 0, 1)
	b.give(0, 0.001, 0.02)
	b.final()
	wantNear(t, "the bias", b.Latest().Calibrations[0].Value, 0, 1e-4)
}

func TestTurnsOnTheSpotAreNoBiasOfTheGyro(t *testing.T) {
	for _, rate := range []float64{0.6, 0.05} {
		b, rng := start(t, gyroAndWheels), rand.New(rand.NewPCG(3, 3))
		var yaw float64
		for k := range 1500 { // two seconds at rest, and then three of turning
			turning := rate * float64(min(k%250/100, 1))
			yaw += turning / 50
			b.give(0, float64(k)/50, turning+0.005+0.01*rng.NormFloat64())
			if k%2 == 0 {
				b.give(1, float64(k)/50, 0)
			}
		}
		wantNear(t, "the error of yaw", spatial.Wrap(b.final().State[rigid.Yaw]-yaw), 0, 0.06)
	}
}

func TestASuddenTurnIsNoBiasOfTheGyro(t *testing.T) {
	b := start(t, gyroAndWheels, "sensors.wheels.measures:=[vx, vyaw]")
	for k := range 21 {
		b.give(0, float64(k)/50, 0.6*float64(k/20))
		if k%2 == 1 {
			b.give(1, float64(k)/50+0.01, 1, 0)
		}
	}
	b.final()
	wantNear(t, "the bias", b.Latest().Calibrations[0].Value, 0, 0.001)
}

func TestFixesPullTheRobotBackAfterItsWheelsSlip(t *testing.T) {
	b := start(t, wheelsAndFixes)
	for k := range 300 {
		now := float64(k) / 10
		b.give(1, now, float64(1-k/250), 0, 0) // They read zero while the robot is pushed on.
		if k%2 == 0 {
			b.feed(fixAt(now, now, 0, 0.01))
		}
	}
	wantNear(t, "x", b.final().State[rigid.X], 29.9, 0.6)
}

func TestOneWildFirstFixIsSoonForgotten(t *testing.T) {
	b, rng := start(t, wheelsAndFixes), rand.New(rand.NewPCG(4, 4))
	for k := range 200 {
		now := float64(k) / 10
		b.give(1, now, 1, 0, 0)
		b.feed(fixAt(now, 80*float64(1-min(k, 1))+0.3*rng.NormFloat64(), now+0.3*rng.NormFloat64(), 0.09))
	}
	e := b.final()
	wantNear(t, "yaw", e.State[rigid.Yaw], math.Pi/2, 0.05)
	wantNear(t, "the deviation of x", math.Sqrt(e.Covariance[0]), 0, 0.5)
}

func TestAConstantGainKeepsASensorThatGrowsNoisy(t *testing.T) {
	const moving = "noise: auto\nmode: steady_state\nmodel: {type: constant_velocity, axes: [x]}\nsensors: {a: {measures: [x], covariance: 0.01}}"
	b, rng := start(t, moving), rand.New(rand.NewPCG(5, 5))
	var worst float64
	for k := range 400 {
		x := 10 * math.Sin(float64(k)/40)
		b.give(0, float64(k)/10, x+[]float64{0.1, 1}[k/200]*rng.NormFloat64())
		worst = max(worst, math.Abs(b.Latest().State[0]-x))
	}
	wantNear(t, "the largest error", worst, 0, 3)
}

func TestAnchorsInALineOutvoteNone(t *testing.T) {
	b := start(t, anchorsApart, "model.process_noise_density:=0.01", "sensors.c.anchors.c:=[70.0, 50.0, 0.0]")
	for k := range 2400 {
		y, anchor := 50.5, b.Config().Sensors[k%4].Anchors[0].Position
		if k > 200 { // The robot is put at its mirror image, which only the fourth anchor shows.
			y = 49.5
		}
		b.give(k%4, float64(k)/40, math.Hypot(anchor[0]-57, anchor[1]-y))
	}
	wantNear(t, "y", b.final().State[1], 49.5, 0.1)
}

const wheelsAlone = `
noise: auto
two_d_mode: true
model: {type: rigid_body}
sensors:
  fixes: {measures: [x, y], covariance: 0.01}
  other: {measures: [x, y], covariance: 0.01}
  wheels: {measures: [vx, vy, vyaw], covariance: 1.0e-4}`

// weave drives at 1 m/s for a minute with a turn rate that reads skid times the truth. fixes gives the positions of each step.
func (b *bench) weave(skid float64, fixes func(k int, now, x, y, yaw float64)) {
	var x, y, yaw float64
	for k := range 1200 {
		now := float64(k) / 20
		rate := 0.35 * math.Sin(now/4)
		x, y, yaw = x+math.Cos(yaw+rate/40)/20, y+math.Sin(yaw+rate/40)/20, yaw+rate/20
		b.give(2, now, 1, 0, skid*rate)
		fixes(k, now+0.001, x, y, yaw)
	}
}

func (b *bench) fix(index int, now, x, y float64) {
	b.feed(sensor.Measurement{Sensor: index, Stamp: at(now), Values: []float64{x, y}, Geometry: sensor.Geometry{Pose: spatial.Pose{Position: spatial.Vec([]float64{x, y, 0})}}})
}

func TestSetPoseKeepsAnErrorThatHasLeftTheReserve(t *testing.T) {
	b := start(t, wheelsAlone)
	b.weave(1.2, func(k int, now, x, y, yaw float64) {
		if k%4 == 0 {
			b.fix(0, now, x, y)
		}
		if k == 800 {
			if err := b.SetPose([6]float64{x, y, 0, 0, 0, yaw}, [36]float64{0: 0.01, 7: 0.01, 14: 0.01, 21: 0.01, 28: 0.01, 35: 0.01}); err != nil {
				t.Fatal(err)
			}
		}
	})
	b.final()
	wantNear(t, "the scale error", b.Latest().Calibrations[0].Value, 0.2, 0.02)
}

func TestFaultsOfTheFixesAlongTheTrackAreNoSlip(t *testing.T) {
	for name, ahead := range map[string]func(seconds float64) float64{
		"a jump of 1 m": func(seconds float64) float64 { return min(1, max(0, 100*(seconds-39.5))) },
		"a drift that another sensor contradicts": func(seconds float64) float64 { return min(3, max(0, (seconds-39.5)/2)) },
	} {
		b := start(t, wheelsAlone)
		b.weave(1, func(k int, now, x, y, yaw float64) {
			if k%20 == 0 && now < 48 {
				b.fix(0, now, x+ahead(now)*math.Cos(yaw), y+ahead(now)*math.Sin(yaw))
			}
			if k%4 == 2 && ahead(40) < 1 {
				b.fix(1, now, x, y)
			}
		})
		if b.said("slipped") > 0 {
			t.Errorf("%s passes for slip", name)
		}
	}
}
