package fusion_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// These tests work out by hand what a parameter must do to the numbers.

func TestThetaWAddsToARigidBodysDeviation(t *testing.T) {
	const body = `
model: {type: rigid_body, dt: 0.1, scale: 1.0, process_noise_density: [0.4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}
theta_w: 0.3
sensors: {gyro: {measures: [vyaw], covariance: 1.0e-6}}`
	b := start(t, body)
	b.give(0, 0, 0)
	// All the noise is in x, with a deviation of 0.2 over a design period, and half of that variance over half of one.
	wantNear(t, "the variance of x", b.Predict(at(0.1)).Covariance[0], 0.5*0.5, 1e-6)
	wantNear(t, "the variance of x", b.Predict(at(0.05)).Covariance[0], 0.5*0.5/2, 1e-6)
}

func TestASensorsMeanIsTakenOffItsValues(t *testing.T) {
	const body = "model: {type: rigid_body}\nsensors: {a: {measures: [vx], covariance: 0.01}}"
	for name, filter := range map[string][]string{"linear": {walk}, "steady": {walk, "mode:=steady_state"}, "rigid": {body}} {
		b := start(t, filter[0], append(filter[1:], "sensors.a.mean:=[0.25]")...)
		b.steady(0, 0, 3, 2)
		state := b.final().State
		wantNear(t, name+" value", state[min(rigid.Vx, len(state)-1)], 1.75, 1e-6)
	}
}

func TestADifferentialSpeedHasThePosesVariancesTimesTheStep(t *testing.T) {
	b := start(t, "model: {type: rigid_body}\nradii: zero\nsensors: {a: {measures: [x], differential: true}}")
	for k, variance := range []float64{0.02, 0.04} {
		x := 0.1 * float64(k)
		b.feed(sensor.Measurement{
			Stamp: at(x), Values: []float64{x}, Covariance: []float64{variance},
			Geometry: sensor.Geometry{Pose: spatial.Pose{Position: r3.Vec{X: x}}, HasAttitude: true},
		})
	}
	e := b.final()
	wantNear(t, "vx", e.State[rigid.Vx], 1, 1e-4)
	wantNear(t, "its variance", e.Covariance[rigid.Vx*rigid.States+rigid.Vx], 0.1*(0.02+0.04), 1e-6)
}

func TestABodyThatPitchesPastTheVerticalKeepsItsAttitude(t *testing.T) {
	b := start(t, "model: {type: rigid_body}\nsensors: {imu: {measures: [roll, pitch, yaw, vroll, vpitch, vyaw], covariance: 1.0e-2}}")
	for k := range 250 {
		pitch := 0.013 * float64(k)
		truth := spatial.FromEuler(0, pitch, 0.4)
		b.feed(sensor.Measurement{
			Stamp: at(pitch), Values: []float64{0, 0, 0, 0, 1, 0},
			Geometry: sensor.Geometry{Pose: spatial.Pose{Rotation: truth}, HasAttitude: true},
		})
		got := rigid.State(b.Latest().State)
		if miss := r3.Norm(truth.Inverse().Mul(got.Pose().Rotation).Vector()); miss > 0.01 {
			t.Fatalf("at a pitch of %.0f° the attitude is %.2g rad out", pitch*180/math.Pi, miss)
		}
	}
}

func TestAGapIsBridgedAlongTheArc(t *testing.T) {
	b := start(t, planarBody+"\nsensors: {wheels: {measures: [vx, vyaw], covariance: 1.0e-4}}")
	b.give(0, 0, 1, 0.5)
	e := b.Predict(at(2 * math.Pi)) // half a circle of radius 2
	wantNear(t, "x", e.State[rigid.X], 0, 0.25)
	wantNear(t, "y", e.State[rigid.Y], 4, 0.05)
}

func TestACommandToReverseBrakesFirst(t *testing.T) {
	b := start(t, planarBody+`
control: {topic: cmd_vel, acceleration_limits: [0.1, 0, 0, 0, 0, 0], deceleration_limits: [2.0, 0, 0, 0, 0, 0]}
sensors: {wheels: {measures: [vx], covariance: 1.0e-4}}`)
	b.give(0, 0, 1)
	if err := b.AddInput(0, []float64{-3, 0, 0, 0, 0, 0}); err != nil {
		t.Fatal(err)
	}
	wantNear(t, "vx", b.Predict(at(0.1)).State[rigid.Vx], 0.8, 1e-6)
}

func TestAnInputThatArrivesJustBeforeAnUnstampedMeasurementCounts(t *testing.T) {
	b := start(t, walk, "model.B:=[1.0]", "model.process_noise_covariance:=0.0")
	b.feed(sensor.Measurement{Stamp: 0, Values: []float64{0}, Unstamped: true})
	if err := b.AddInput(at(0.099), []float64{1}); err != nil {
		t.Fatal(err)
	}
	b.feed(sensor.Measurement{Stamp: at(0.1), Values: []float64{1}, Unstamped: true})
	wantNear(t, "x", b.final().State[0], 1, 1e-9)
}

func TestALinearModelsYawWraps(t *testing.T) {
	b := start(t, "model: {type: constant_velocity, axes: [yaw], process_noise_density: 0.1}\nsensors: {a: {measures: [yaw], covariance: 0.01}}")
	b.steady(0, 0, 1, 3.1)
	b.give(0, 1, -3.1)
	wantNear(t, "yaw", b.final().State[0], math.Pi, 0.05)
}

func TestAYawFromATiltedSensorLeavesTheBaseLevel(t *testing.T) {
	b := start(t, "model: {type: rigid_body}\nsensors: {compass: {measures: [yaw], covariance: 1.0e-4}}")
	b.feed(sensor.Measurement{Values: []float64{1}, Geometry: sensor.Geometry{
		Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, 1)}, PoseMount: spatial.Pose{Rotation: spatial.FromEuler(0.8, 0.6, 0.25)},
		HasAttitude: true, YawOnly: true,
	}})
	wantNear(t, "yaw", b.final().State[rigid.Yaw], 0.75, 1e-6)
}

func setPose(b *bench, x, y, variance float64) {
	b.t.Helper()
	var covariance [36]float64
	for i := range 6 {
		covariance[7*i] = variance
	}
	if err := b.SetPose([6]float64{x, y}, covariance); err != nil {
		b.t.Fatal(err)
	}
}

func TestSetPoseKeepsTheDatum(t *testing.T) {
	b := start(t, planarBody+"\nsensors: {gnss: {type: sensor_msgs/msg/NavSatFix, covariance: 0.01}}")
	b.feed(fixOf(0, 0, r3.Vec{}))
	setPose(b, 9, 0, 100)
	b.feed(fixOf(0, 0.1, r3.Vec{X: 10}))
	wantNear(t, "x", b.final().State[rigid.X], 10, 0.01)
}

func TestARelativeSensorStartsAgainFromThePoseThatWasSet(t *testing.T) {
	b := start(t, planarBody+"\nsensors: {a: {measures: [x, y, yaw], covariance: 1.0e-6, relative: true}}")
	b.feed(poseOf(0, 0, spatial.Pose{}))
	setPose(b, 5, 6, 1)
	b.feed(poseOf(0, 0.1, spatial.Pose{Position: r3.Vec{X: 2}}))
	wantNear(t, "x", b.final().State[rigid.X], 5, 0.01)
}

func TestTheDefaultVarianceIsInTheSensorsUnits(t *testing.T) {
	b := start(t, "model: {type: linear, A: [1.0], dt: 0.1, process_noise_covariance: 0.01}\nsensors: {a: {C: [1.0], scale: 10.0}}")
	b.give(0, 0, 3)
	wantNear(t, "the variance", b.final().Covariance[0], 1, 1e-4)
}

func TestTwoOutliersFarApartAreNoLockout(t *testing.T) {
	b := start(t, walk, "sensors.a.outliers:=reject", "max_time_jump:=10.0")
	b.steady(0, 0, 1, 0)
	b.give(0, 1, 100)
	b.give(0, 5, 100)
	wantNear(t, "x", b.final().State[0], 0, 1e-9)
}

func TestFixesThatComeBackFromALockoutFindTheHeadingAgain(t *testing.T) {
	b := start(t, outdoors, "model.process_noise_density:=1.0e-3")
	for k := range 300 { // After 10 s the robot is carried away, and set down facing north.
		now := float64(k) / 10
		place := r3.Vec{X: now}
		if now > 10 {
			place = r3.Vec{X: 50, Y: now}
		}
		b.give(1, now, 1, 0, 0)
		b.feed(fixOf(0, now, place))
	}
	wantNear(t, "yaw", b.final().State[rigid.Yaw], math.Pi/2, 0.05)
	b.wantFaults(0, fusion.Recovered, 1)
	if times := b.said("heading aligned"); times != 2 {
		t.Errorf("the heading was aligned %d times, want 2", times)
	}
}

func TestAfterAStepOfTheClockTheSensorIsBelievedAtOnce(t *testing.T) {
	b := start(t, walk, "sensors.a.outliers:=reject")
	b.steady(0, 0, 1, 0)
	b.steady(0, 7200, 7200.3, 50)
	wantNear(t, "x", b.final().State[0], 50, 1e-6)
}

func TestASensorThatIsSlowToDeliverDoesNotRestartTheFilter(t *testing.T) {
	b := start(t, tracker)
	b.steady(0, 10, 11, 0)
	b.steady(1, 5, 7, 0) // while the other pauses
	if restarts := b.stats().Restarts; restarts != 0 {
		t.Errorf("%d restarts: %q", restarts, b.notices)
	}
}

func TestASensorThatWasSilentCannotOutvoteOneThatHasMovedElsewhere(t *testing.T) {
	b := start(t, tracker)
	b.steady(0, 1000, 1002, 0)
	b.give(0, 9000, 0)
	b.steady(1, 100, 103, 0)
	if restarts := b.stats().Restarts; restarts != 0 {
		t.Errorf("%d restarts: %q", restarts, b.notices)
	}
}

func TestTheInitialCovarianceKeepsItsCorrelations(t *testing.T) {
	b := start(t, tracker, "theta_v:=0.0", "initial_state:=[0, 0]", "initial_covariance:=[0.01, 0.005, 0.005, 0.01]")
	b.give(0, 0, 0.1)
	wantNear(t, "vx", b.final().State[1], 0.025, 1e-9)
}
