package fusion_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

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
