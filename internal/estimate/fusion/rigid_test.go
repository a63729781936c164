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

// circle is a body that drives at 2 m/s and turns at 0.5 rad/s, from (10, −5) with a heading of 2.5.
func circle(seconds float64) rigid.State {
	const radius, heading = 4, 2.5
	yaw := heading + 0.5*seconds
	return rigid.State{
		rigid.X: 10 + radius*(math.Sin(yaw)-math.Sin(heading)), rigid.Y: -5 - radius*(math.Cos(yaw)-math.Cos(heading)),
		rigid.Yaw: spatial.Wrap(yaw), rigid.Vx: 2, rigid.Vyaw: 0.5,
	}
}

// poseOf returns a measurement of x, y and yaw.
func poseOf(index int, seconds float64, pose spatial.Pose) sensor.Measurement {
	_, _, yaw := pose.Rotation.Euler()
	return sensor.Measurement{
		Sensor: index, Stamp: at(seconds), Values: []float64{pose.Position.X, pose.Position.Y, yaw},
		Geometry: sensor.Geometry{Pose: pose, HasAttitude: true},
	}
}

func wantState(t *testing.T, got fusion.Estimate, want rigid.State, tolerance float64) {
	t.Helper()
	for _, state := range []int{rigid.X, rigid.Y, rigid.Z, rigid.Yaw, rigid.Vx, rigid.Vy, rigid.Vyaw} {
		value := got.State[state]
		if rigid.IsAngle(state) {
			wantNear(t, "the wrapped yaw", value, 0, math.Pi)
			value = want[state] + spatial.Wrap(value-want[state])
		}
		wantNear(t, rigid.Names[state], value, want[state], tolerance)
	}
}

const planarBody = "model: {type: rigid_body}\ntwo_d_mode: true\n"

var mast = spatial.Pose{Position: r3.Vec{X: 0.7, Y: -0.4, Z: 1}, Rotation: spatial.FromEuler(0, 0, 1)}

func TestMountedPoseSensorInAnotherFrame(t *testing.T) {
	origin := spatial.Pose{Position: r3.Vec{X: 100, Y: 20}, Rotation: spatial.FromEuler(0, 0, -2)}
	for _, planar := range []string{"true", "false"} {
		b := start(t, planarBody+"sensors: {a: {measures: [x, y, yaw], covariance: 1.0e-6}}", "two_d_mode:="+planar, "radii:=zero")
		for k := range 1000 { // The yaw passes π more than once.
			s := circle(float64(k) / 50)
			m := poseOf(0, float64(k)/50, origin.Inverse().Mul(s.Pose()).Mul(mast))
			m.Geometry.Origin, m.Geometry.PoseMount = origin, mast
			if b.feed(m); k == 0 {
				s[rigid.Vx], s[rigid.Vyaw] = 0, 0
				wantState(t, b.estimates[0], s, 1e-6)
			}
		}
		wantState(t, b.final(), circle(19.98), 0.02)
	}
}

func TestMountedTwistSensorHasItsLeverArmTakenOut(t *testing.T) {
	// An optical frame: z ahead, x to the right and y down. Its y rate is the only one that planar mode can use.
	mount := spatial.Pose{Position: r3.Vec{X: 1, Y: 0.5}, Rotation: spatial.FromEuler(-math.Pi/2, 0, -math.Pi/2)}
	b := start(t, planarBody+"sensors: {a: {measures: [vx, vy, vz, vroll, vpitch, vyaw], covariance: 1.0e-4}}")
	for k := range 50 {
		b.feed(sensor.Measurement{Stamp: at(float64(k) / 50), Values: []float64{-0.5, 7, 1.75, 7, -0.5, 7}, Geometry: sensor.Geometry{Mount: mount}})
	}
	final := b.final()
	for state, want := range map[int]float64{rigid.Vx: 2, rigid.Vy: 0, rigid.Vyaw: 0.5, rigid.Vz: 0, rigid.Vroll: 0} {
		wantNear(t, rigid.Names[state], final.State[state], want, 1e-3)
	}
}

func TestRelativeAndDifferentialPosesStartAtTheOrigin(t *testing.T) {
	for _, kind := range []string{"relative", "differential"} {
		b := start(t, planarBody+"sensors: {a: {measures: [x, y, yaw], covariance: 1.0e-6, "+kind+": true}}", "radii:=zero")
		for k := range 401 {
			s := circle(float64(k) / 200)
			m := poseOf(0, float64(k)/200, s.Pose().Mul(mast))
			m.Geometry.PoseMount = mast
			b.feed(m)
		}
		final := b.final()
		for state, want := range map[int]float64{rigid.X: 4 * math.Sin(1), rigid.Y: 4 * (1 - math.Cos(1)), rigid.Yaw: 1} {
			wantNear(t, kind+" "+rigid.Names[state], final.State[state], want, 0.02)
		}
	}
}

func TestGravityIsRemovedWithOrWithoutTheSensorsAttitude(t *testing.T) {
	const imu = `
model: {type: rigid_body}
sensors:
  imu: {measures: [ax, ay, az], covariance: 1.0e-4, remove_gravitational_acceleration: true}
  wheels: {measures: [vx, vy, vz], covariance: 1.0e-4}`
	tilt, mount := spatial.FromEuler(0.1, -0.2, 0), spatial.Pose{Rotation: spatial.FromEuler(math.Pi, 0, 1)}
	attitude := tilt.Mul(mount.Rotation)
	felt := spatial.Array(attitude.Inverse().Rotate(r3.Vec{Z: 9.80665}))
	for _, hasAttitude := range []bool{true, false} {
		b := start(t, imu, "radii:=zero")
		for k := range 500 {
			b.feed(sensor.Measurement{Stamp: at(float64(k) / 50), Values: felt[:], Geometry: sensor.Geometry{
				Mount: mount, Pose: spatial.Pose{Rotation: attitude}, HasAttitude: hasAttitude,
			}})
			b.give(1, float64(k)/50, 0, 0, 0)
		}
		final := b.final()
		wantNear(t, "the acceleration at rest", r3.Norm(spatial.Vec(final.State[rigid.Ax:])), 0, 0.01)
		if !hasAttitude { // Gravity then tells the tilt.
			wantNear(t, "the roll", final.State[rigid.Roll], 0.1, 0.005)
			wantNear(t, "the pitch", final.State[rigid.Pitch], -0.2, 0.005)
		}
	}
}

func TestCommandedTwistAcceleratesWithinItsLimits(t *testing.T) {
	b := start(t, planarBody+`
control:
  topic: cmd_vel
  axes: [vx, vyaw]
  timeout: 5.0
  acceleration_limits: [0.5, 0.0, 0.0, 0.0, 0.0, 0.1]
  deceleration_limits: [2.0, 0.0, 0.0, 0.0, 0.0, 2.0]
sensors: {a: {measures: [vx, vyaw], covariance: 0.01}}`)
	b.give(0, 0, 0, 0)
	if err := b.AddInput(0, []float64{10, 0, 0, 0, 0, -10}); err != nil {
		t.Fatal(err)
	}
	e := b.Predict(at(2))
	wantNear(t, "vx", e.State[rigid.Vx], 1, 1e-9)
	wantNear(t, "vyaw", e.State[rigid.Vyaw], -0.2, 1e-9)
	wantNear(t, "vx once the command has timed out", b.Predict(at(15)).State[rigid.Vx], 0, 0.01)
}

func TestDynamicNoiseSparesABodyAtRest(t *testing.T) {
	variance := func(dynamic string) float64 {
		b := start(t, planarBody+"sensors: {a: {measures: [vx, vy, vyaw], covariance: 1.0e-6}}", "radii:=zero", "dynamic_process_noise_covariance:="+dynamic)
		b.steady(0, 0, 10, 0, 0, 0)
		return b.final().Covariance[0]
	}
	wantNear(t, "the variance of x", variance("false"), 0.05*9.9, 1e-3)
	wantNear(t, "that with dynamic noise", variance("true"), 0, 1e-3)
}

func TestSetPose(t *testing.T) {
	var covariance [36]float64
	for i := range 6 {
		covariance[7*i] = 0.25
	}
	for _, started := range []bool{false, true} {
		b := start(t, planarBody+"sensors: {a: {measures: [vx, vy, vyaw], covariance: 1.0e-6}}")
		if started {
			b.steady(0, 0, 1, 1, 0, 1)
		}
		if err := b.SetPose([6]float64{3, 4, 0, 0, 0, math.Pi / 2}, covariance); err != nil {
			t.Fatal(err)
		}
		b.steady(0, 1, 3.05, 1, 0, 0)
		wantState(t, b.final(), rigid.State{rigid.X: 3, rigid.Y: 6, rigid.Yaw: math.Pi / 2, rigid.Vx: 1}, 0.01)

		before := b.final()
		if b.SetPose([6]float64{math.NaN()}, covariance) == nil || b.SetPose([6]float64{}, [36]float64{-1}) == nil {
			t.Error("a bad pose was accepted")
		}
		wantSame(t, b.final(), before)
	}
}

// A camera's z axis points ahead, so its vz lies in the plane, but only once its mounting is known.
func TestMeasurementOutsideThePlaneIsCounted(t *testing.T) {
	b := start(t, planarBody+"sensors: {a: {measures: [vz], covariance: 1.0e-4}}")
	b.give(0, 0, 2)
	optical := spatial.Pose{Rotation: spatial.FromEuler(-math.Pi/2, 0, -math.Pi/2)}
	b.feed(sensor.Measurement{Stamp: at(0.1), Values: []float64{2}, Geometry: sensor.Geometry{Mount: optical}})
	wantNear(t, "vx", b.final().State[rigid.Vx], 2, 1e-6)
	b.wantFaults(0, fusion.NoValue, 1)
}

// An optical frame's z axis points ahead, so the rate about it is a roll.
func TestAnAxisThatItsMountingTurnsOutOfThePlaneIsNamed(t *testing.T) {
	optical := sensor.Geometry{Mount: spatial.Pose{Rotation: spatial.FromEuler(-math.Pi/2, 0, -math.Pi/2)}}
	for measures, faults := range map[string]int{"[vz, vroll, vyaw]": 1, "[vz, vpitch, vyaw]": 0} {
		b := start(t, planarBody+"sensors: {a: {measures: "+measures+", covariance: 1.0e-4}}")
		b.feed(sensor.Measurement{Values: []float64{2, 0, 0}, Geometry: optical})
		b.final()
		if b.wantFaults(0, fusion.OutOfPlane, faults); b.said("list all of vroll, vpitch, vyaw") != faults {
			t.Errorf("notices: %q", b.notices)
		}
	}
}

func TestALevelTurnIsNotTakenForABank(t *testing.T) {
	const car = `
model: {type: rigid_body}
sensors:
  imu: {measures: [vroll, vpitch, vyaw, ax, ay, az], covariance: 1.0e-4, remove_gravitational_acceleration: true}
  wheels: {measures: [vx, vy, vz], covariance: 1.0e-4}`
	for _, centripetal := range []string{"true", "false"} {
		b := start(t, car, "model.centripetal:="+centripetal)
		for k := range 500 {
			rate := 0.4 * min(float64(k)/100, 1)
			b.give(1, float64(k)/50, 5, 0, 0)
			b.give(0, float64(k)/50, 0, 0, rate, 0, 5*rate, 9.80665)
		}
		final := b.final()
		wantNear(t, "the roll", final.State[rigid.Roll], 0, 0.005)
		wantNear(t, "the heading", spatial.Wrap(final.State[rigid.Yaw]-3.6), 0, 0.05)
	}
}

func TestATurnIsNotTakenForSidewaysSpeedWhereNothingMeasuresThat(t *testing.T) {
	b := start(t, planarBody+`sensors:
  imu: {measures: [vyaw, ax, ay], covariance: 1.0e-4}
  wheels: {measures: [vx], covariance: 1.0e-4}`, "model.centripetal:=false", "radii:=zero", "initial_covariance:=1.0e-6")
	for k := range 500 {
		b.give(1, float64(k)/50, 2)
		b.give(0, float64(k)/50, 0.5, 0, 1)
	}
	wantNear(t, "vy", b.final().State[rigid.Vy], 0, 0.1)
}

func TestATurnIsNotTakenForSidewaysSpeedByAnIMUAlone(t *testing.T) {
	b := start(t, planarBody+"sensors: {imu: {measures: [vyaw, ax, ay], covariance: 1.0e-4}}", "model.centripetal:=false", "radii:=zero", "initial_covariance:=1.0e-6")
	for k := range 500 { // It speeds up to 2 m/s, and then turns.
		if now := float64(k) / 50; now < 2 {
			b.give(0, now, 0, 1, 0)
		} else {
			b.give(0, now, 0.5, 0, 1)
		}
	}
	wantNear(t, "vy", b.final().State[rigid.Vy], 0, 0.2)
}

func TestABodyThatSpinsAsItGlidesKeepsItsSpeed(t *testing.T) {
	b := start(t, planarBody+"sensors: {imu: {measures: [vyaw, ax, ay], covariance: 1.0e-4}}", "model.centripetal:=false", "radii:=zero", "initial_covariance:=1.0e-6")
	for k := range 500 { // It speeds up to 2 m/s, and then spins with no force on it.
		if now := float64(k) / 50; now < 2 {
			b.give(0, now, 0, 1, 0)
		} else {
			b.give(0, now, 0.5, 0, 0)
		}
	}
	s := b.final().State
	wantNear(t, "the speed", math.Hypot(s[rigid.Vx], s[rigid.Vy]), 2, 0.3)
}

func TestTheLargestFloatIsNoReading(t *testing.T) {
	b := start(t, planarBody+"sensors: {a: {measures: [vx, vyaw], covariance: 1.0e-4}}")
	b.steady(0, 0, 1, 1, 0)
	b.give(0, 1, math.MaxFloat32, 0)
	b.steady(0, 1.1, 2.05, 1, 0)
	wantNear(t, "x", b.final().State[rigid.X], 2, 1e-3)
	b.wantFaults(0, fusion.NoValue, 1)
}
