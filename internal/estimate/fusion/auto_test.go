package fusion_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

const gyroAndWheels = `
noise: auto
two_d_mode: true
model: {type: rigid_body}
sensors:
  gyro: {type: sensor_msgs/Imu, measures: [vyaw], covariance: 1.0e-4}
  wheels: {measures: [vx], covariance: 1.0e-3}`

// stand gives a minute of wheels that read zero, and a noisy gyro that reads a rate.
func stand(b *bench, rate float64, moving bool) fusion.Estimate {
	rng := rand.New(rand.NewPCG(3, 3))
	for k := range 3000 {
		b.give(0, float64(k)/50, rate+0.01*rng.NormFloat64())
		if k%2 == 0 {
			b.feed(sensor.Measurement{Sensor: 1, Stamp: at(float64(k) / 50), Values: []float64{0}, Moving: moving})
		}
	}
	b.final()
	return *b.Latest()
}

func TestWheelsAtRestTeachTheGyroItsBias(t *testing.T) {
	e := stand(start(t, gyroAndWheels), 0.008, false)
	wantNear(t, "yaw", e.State[rigid.Yaw], 0, 0.02)
	wantNear(t, e.Calibrations[0].Name, e.Calibrations[0].Value, 0.008, 0.001)
	wantNear(t, "yaw without the rule", stand(start(t, gyroAndWheels, "standstill:=false"), 0.008, false).State[rigid.Yaw], 0.48, 0.05)
}

func TestATurnOnTheSpotIsNoStandstill(t *testing.T) {
	wantNear(t, "a brisk turn", stand(start(t, gyroAndWheels), 0.2, false).State[rigid.Yaw], spatial.Wrap(12), 0.1)
	wantNear(t, "a slow one that the message shows", stand(start(t, gyroAndWheels), 0.02, true).State[rigid.Yaw], 1.2, 0.1)
}

// beacons has every part of noise: auto at work.
const beacons = `
noise: auto
model: {type: rigid_body}
sensors:
  imu: {type: sensor_msgs/Imu, measures: [vroll, vpitch, vyaw, ax, ay, az], covariance: 1.0e-4}
  ranges:
    measures: [range]
    covariance: 1.0e-3
    anchors: {a: [0, 0, 0], b: [20, 0, 3], c: [20, -20, 0], d: [0, -20, 3]}
  wheels: {measures: [vx, vy, vz], covariance: 1.0e-3, scale_error: [0.03, 0, 0]}`

// beaconed returns the measurements of the body on its circle at one tick of 20 ms. The radios read 5% long, and worse than they claim.
func beaconed(cfg *config.Config, k int, rng *rand.Rand, into []sensor.Measurement) []sensor.Measurement {
	now, s := float64(k)/50, circle(float64(k)/50)
	for i := range into {
		into[i].Sensor, into[i].Stamp = i, at(now+float64(i)/1000)
	}
	into[1].Anchor = k % 4
	distance := r3.Norm(r3.Sub(s.Pose().Position, spatial.Vec(cfg.Sensors[1].Anchors[k%4].Position[:])))
	into[0].Values = append(into[0].Values[:0], 0, 0, 0.505+0.01*rng.NormFloat64(), 0, 1, 0)
	into[1].Values = append(into[1].Values[:0], 1.05*distance+0.1*rng.NormFloat64())
	into[2].Values = append(into[2].Values[:0], 2+0.03*rng.NormFloat64(), 0, 0)
	return into
}

func beaconedRun(cfg *config.Config, ticks int, rng *rand.Rand) (all []sensor.Measurement) {
	for k := range ticks {
		all = append(all, beaconed(cfg, k, rng, make([]sensor.Measurement, 3))...)
	}
	return all
}

func TestRangesFindThePlaceTheHeadingAndTheirOwnScale(t *testing.T) {
	b := start(t, beacons)
	b.feed(beaconedRun(b.Config(), 2000, rand.New(rand.NewPCG(4, 4)))...)
	b.final()
	e, want := b.Latest(), circle(39.98)
	wantNear(t, "the miss", math.Hypot(e.State[rigid.X]-want[rigid.X], e.State[rigid.Y]-want[rigid.Y]), 0, 0.1)
	wantNear(t, "yaw", spatial.Wrap(e.State[rigid.Yaw]-want[rigid.Yaw]), 0, 0.03)
	scale := e.Calibrations[slices.IndexFunc(e.Calibrations, func(c fusion.Calibration) bool { return c.Name == "ranges.scale.range" })]
	wantNear(t, scale.Name, scale.Value, 0.05, 0.005)
	wantNear(t, "the radios' growth", e.Growth[1], 3.2, 1.2)
}

func TestOrderOfArrivalDoesNotChangeAuto(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	ordered, late := start(t, beacons), start(t, beacons)
	measurements := beaconedRun(ordered.Config(), 150, rng)
	ordered.feed(measurements...)
	late.feed(shuffled(measurements, 0.2, rng)...)
	wantSame(t, late.final(), ordered.final())
}

func TestAStepWithAutoDoesNotAllocate(t *testing.T) {
	b, rng, k := start(t, beacons), rand.New(rand.NewPCG(6, 6)), 0
	measurements := make([]sensor.Measurement, 3)
	tick := func() {
		for i := range beaconed(b.Config(), k, rng, measurements) {
			b.Add(&measurements[i])
			for b.Next() != nil {
				continue
			}
		}
		k++
	}
	for range 3000 { // until each slot of the history has held the largest stage
		tick()
	}
	if allocations := testing.AllocsPerRun(200, tick); allocations != 0 {
		t.Errorf("a tick allocates %v times", allocations)
	}
}

func TestAnAdaptiveRadiusNeverFallsBelowTheConfiguredOne(t *testing.T) {
	b, rng := start(t, tracker, "radii:=adaptive"), rand.New(rand.NewPCG(7, 7))
	for k := range 2000 {
		b.give(0, float64(k)/10, []float64{2, 0.01}[min(k/300, 1)]*rng.NormFloat64())
		if k == 299 {
			wantNear(t, "the radius for a deviation of 2", b.Latest().Radii[0], 2, 0.8)
		}
	}
	wantNear(t, "the radius afterwards", b.Latest().Radii[0], 0.1, 0)
}

func TestLastingErrorsChangeTheCovarianceAlone(t *testing.T) {
	with, without := start(t, walk, "lasting_errors:=true", "model.process_noise_covariance:=1.0e-6"), start(t, walk, "model.process_noise_covariance:=1.0e-6")
	for k := range 500 {
		with.give(0, float64(k)/10, 0.1*math.Sin(float64(k)/20))
		without.give(0, float64(k)/10, 0.1*math.Sin(float64(k)/20))
	}
	wantNear(t, "the state", with.final().State[0], without.final().State[0], 0)
	// An error that lasts passes wholly into the state of a random walk.
	wantNear(t, "the added variance", with.final().Covariance[0]-without.final().Covariance[0], 0.01, 1e-6)
}

func TestARedescendingWeightGivesTheCovarianceOfItsGain(t *testing.T) {
	const noisy = "model: {type: linear, A: [1.0], dt: 0.1, process_noise_covariance: 0.0}\ninitial_state: [0]\ninitial_covariance: 1.0\n" +
		"sensors: {a: {C: [1.0], covariance: 3.0, outliers: redescending}}"
	b := start(t, noisy)
	b.give(0, 0, 20) // 10 deviations of a spread of 4, with a gain of a quarter
	w := 1.5 / (10 * math.Sqrt(0.75)) * (5.0 / 10) * (5.0 / 10)
	e := b.final()
	wantNear(t, "the state", e.State[0], w*20/4, 1e-9)
	wantNear(t, "its variance", e.Covariance[0], 1-w*(2-w)/4, 1e-9)
}

func TestAutoKeepsTheConstantGain(t *testing.T) {
	b, rng := start(t, walk, "noise:=auto", "mode:=steady_state"), rand.New(rand.NewPCG(8, 8))
	for k := range 200 {
		b.give(0, float64(k)/10, 0.2*rng.NormFloat64())
	}
	b.give(0, 20, 50)
	wantNear(t, "the state after a wild value", b.final().State[0], 0, 0.5)
	if solved := b.stats().OffDesign; solved > 1 {
		t.Errorf("%d stages were solved", solved)
	}
}

func TestAShakingAccelerometerDoesNotWidenTheCompassBesideIt(t *testing.T) {
	const imu = "noise: auto\ntwo_d_mode: true\nmodel: {type: rigid_body}\nsensors:\n" +
		"  imu: {type: sensor_msgs/Imu, measures: [yaw, ax], covariance: [1.0e-4, 1.0e-2]}\n" +
		"  wheels: {measures: [vx, vyaw], covariance: 1.0e-4}"
	yawVariance := func(compass, shaking float64) float64 {
		b, rng := start(t, imu, "lasting_errors:=false", "model.process_noise:=given"), rand.New(rand.NewPCG(9, 9))
		for k := range 1000 {
			yaw := compass * rng.NormFloat64()
			b.feed(sensor.Measurement{
				Stamp: at(float64(k) / 50), Values: []float64{yaw, shaking * rng.NormFloat64()},
				Geometry: sensor.Geometry{Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, yaw)}},
			})
			b.give(1, float64(k)/50, 1, 0)
		}
		return b.final().Covariance[rigid.Yaw*(rigid.States+1)]
	}
	calm := yawVariance(0.005, 0.1)
	wantNear(t, "yaw's variance beside a shaking accelerometer, over that beside a calm one,", yawVariance(0.005, 5)/calm, 1, 0.05)
	if noisy := yawVariance(0.25, 0.1); noisy < 10*calm {
		t.Errorf("yaw's variance is %g with a noisy compass, and %g with a calm one", noisy, calm)
	}
}
