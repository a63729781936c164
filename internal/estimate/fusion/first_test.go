package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// reckoner drives on its wheels, and has a camera that gives poses.
const reckoner = planarBody + `
radii: zero
sensors:
  camera: {type: geometry_msgs/msg/PoseWithCovarianceStamped, measures: [x, y, yaw], outlier_recovery: 0.0}
  wheels: {type: geometry_msgs/msg/TwistStamped, measures: [vx, vy, vyaw], covariance: 1.0e-4}`

var gatedCamera = []string{"sensors.camera.outliers:=reject", "sensors.camera.outlier_threshold:=3.0"}

// reckon drives along x at 1 m/s over [from, to). Unless the variance is zero, the camera sees the body at seen.
func (b *bench) reckon(from, to, variance float64, seen func(now float64) r3.Vec) {
	for k := 0.0; from+k/10 < to-1e-9; k++ {
		now := from + k/10
		b.give(1, now, 1, 0, 0)
		if variance > 0 {
			m := poseOf(0, now, spatial.Pose{Position: seen(now)})
			m.Covariance = []float64{variance, 0, 0, 0, variance, 0, 0, 0, variance}
			b.feed(m)
		}
	}
}

func origin(float64) r3.Vec { return r3.Vec{} }

func offTrackBy(y float64) func(float64) r3.Vec {
	return func(now float64) r3.Vec { return r3.Vec{X: now, Y: y} }
}

func TestFirstPoseThatIsWorthLessThanTheTrackLeavesIt(t *testing.T) {
	for _, c := range []struct{ from, variance, within float64 }{{0, 9999, 0.01}, {20, 9999, 0.01}, {20, 1e9, 1e-6}, {20, 400, 0.2}, {20, 50, 1.5}} {
		b := start(t, reckoner)
		b.reckon(0, c.from, 0, nil)
		b.reckon(c.from, c.from+0.2, c.variance, origin)
		final := b.final()
		wantNear(t, "x", final.State[rigid.X], c.from+0.1, c.within)
		wantNear(t, "its variance", final.Covariance[0], 0, 2)
	}
}

func TestFirstPositionWithAHugeVarianceLeavesALinearModelsTrack(t *testing.T) {
	b := start(t, tracker, "sensors.a.covariance:=1.0e6")
	b.steady(1, 0, 10, 2)
	b.give(0, 10, 0)
	wantNear(t, "x", b.final().State[0], 20, 0.01)
}

func TestFirstGoodPoseAfterALostStartIsAdopted(t *testing.T) {
	b := start(t, reckoner)
	b.reckon(0, 5, 9999, origin)
	b.reckon(5, 5.1, 4, offTrackBy(4e6))
	wantNear(t, "y", b.final().State[rigid.Y], 4e6, 0.1)
}

func TestWildFirstPosesDoNotPassTheRejectionThreshold(t *testing.T) {
	for name, c := range map[string]struct {
		from, to float64
		seen     func(float64) r3.Vec
	}{"one at the start": {0.1, 0.2, offTrackBy(80)}, "5 s of multipath": {20, 25, offTrackBy(80)}, "the origin for long": {5, 20, origin}} {
		b := start(t, reckoner, gatedCamera...)
		b.reckon(0, c.from, 0, nil)
		b.reckon(c.from, c.to, 0.01, c.seen)
		b.reckon(c.to, c.to+1, 0.01, offTrackBy(0))
		for _, e := range b.estimates {
			wantNear(t, name+": the miss", math.Hypot(e.State[rigid.X]-float64(e.Stamp)/1e9, e.State[rigid.Y]), 0, 0.01)
		}
	}
}

func TestSensorInAFarFrameOverrulesTheThresholdInTime(t *testing.T) {
	for from, needs := range map[float64]float64{0.1: 0.5, 8: 8.5, 100: 31} {
		b := start(t, reckoner, gatedCamera...)
		b.reckon(0, from, 0, nil)
		b.reckon(from, from+needs, 0.01, offTrackBy(5000))
		wantNear(t, "y", b.final().State[rigid.Y], 5000, 0.01)
	}
}

func TestNoisyFirstPoseThatAgreesWithTheTrackIsOnlyWeighed(t *testing.T) {
	b := start(t, reckoner)
	b.reckon(0, 0.3, 0, nil)
	b.reckon(0.3, 0.4, 1, offTrackBy(1.5))
	wantNear(t, "y", b.final().State[rigid.Y], 0, 0.05)
}

func TestRobotThatStartsFacingTheOtherWayOverrulesTheThreshold(t *testing.T) {
	b := start(t, reckoner, gatedCamera...)
	b.reckon(0, 1, 0, nil)
	b.reckon(1, 2.2, 0.001, func(now float64) r3.Vec { return r3.Vec{X: -0.7 * now} })
	if x := b.final().State[rigid.X]; x > -1 {
		t.Errorf("x is %v, where the camera has long said less than -1", x)
	}
}

func TestOutliersThatDisagreeAreNeverAdopted(t *testing.T) {
	b := start(t, tracker, "model.process_noise_density:=1.0e-4", "sensors.a.outliers:=reject")
	rng := rand.New(rand.NewPCG(1, 1))
	b.steady(0, 0, 5, 0)
	for k := range 100 {
		b.give(0, 5+float64(k)/10, math.Copysign(100+900*rng.Float64(), float64(k%3-1)))
	}
	wantNear(t, "x", b.final().State[0], 0, 1e-6)
	b.wantFaults(0, fusion.Recovered, 0)
}

func TestCovarianceCoversARecoveryUntilItIsUndoneOrHasLasted(t *testing.T) {
	for name, c := range map[string]struct{ then, until float64 }{"undone": {0, 16}, "lasting": {40, 40}} {
		b := start(t, tracker, "theta_w:=0", "model.process_noise_density:=1.0e-6", "sensors.a.outliers:=reject")
		b.steady(0, 0, 5, 0)
		b.steady(0, 5, 11, 40)
		adopted := b.final()
		wantNear(t, name+": x", adopted.State[0], 40, 0.01)
		wantNear(t, name+": its deviation", math.Sqrt(adopted.Covariance[0]), 40, 0.1)
		b.steady(0, 11, c.until, c.then)
		final := b.final()
		wantNear(t, name+": the last x", final.State[0], c.then, 0.01)
		wantNear(t, name+": its deviation", math.Sqrt(final.Covariance[0]), 0, 0.2)
	}
}

func unitCovariance() (covariance [36]float64) {
	for i := range 6 {
		covariance[7*i] = 1
	}
	return covariance
}

func TestSetPoseKeepsAStateThatIsNotThePoseOrItsRates(t *testing.T) {
	b := start(t, `
model: {type: linear, states: [x, vx, charge], A: [1.0, 0.1, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0], dt: 0.1, process_noise_covariance: 0.01}
sensors: {a: {measures: [x, vx, charge], covariance: 0.01}}`)
	b.steady(0, 0, 2, 1, 2, 80)
	before := b.final()
	if err := b.SetPose([6]float64{7}, unitCovariance()); err != nil {
		t.Fatal(err)
	}
	after := b.final()
	for i, want := range []float64{7, 0, before.State[2]} {
		wantNear(t, "the state", after.State[i], want, 0)
	}
	wantNear(t, "the charge's variance", after.Covariance[8], before.Covariance[8], 0)
	b.give(0, 2, 7, 0, 90)
	wantNear(t, "the charge, which is not started again", b.final().State[2], 86.2, 0.1)
}

func TestSetPoseKeepsASensorsCalibration(t *testing.T) {
	b := start(t, reckoner, "sensors.wheels.scale_error:=0.1")
	b.reckon(0, 30, 1e-4, func(now float64) r3.Vec { return r3.Vec{X: 0.9 * now} })
	b.final()
	before := b.Latest().Calibrations[0]
	if err := b.SetPose([6]float64{3, 4}, unitCovariance()); err != nil {
		t.Fatal(err)
	}
	if after := b.Latest().Calibrations[0]; after != before || before.Value < 0.03 {
		t.Errorf("%+v has become %+v", before, after)
	}
}

func TestEarlyMultipathIsNotTakenForTheStart(t *testing.T) {
	b := start(t, reckoner, gatedCamera...)
	b.reckon(0, 0.3, 0, nil)
	b.reckon(0.3, 0.5, 0.01, offTrackBy(20))
	b.reckon(0.5, 3, 0.01, offTrackBy(-15))
	wantNear(t, "y", b.final().State[rigid.Y], 20, 0.1)
}

func TestTwoWildFirstPosesDoNotOverruleAGivenStart(t *testing.T) {
	b := start(t, reckoner+"\ninitial_state: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]", gatedCamera...)
	b.reckon(0, 0.3, 0, nil)
	b.reckon(0.3, 0.5, 0.01, offTrackBy(80))
	wantNear(t, "y", b.final().State[rigid.Y], 0, 0.1)
}

// wantOnLine checks that the estimates from a time on are those of reckon's body.
func (b *bench) wantOnLine(from, tolerance float64) {
	b.t.Helper()
	b.final()
	var worst float64
	for _, e := range b.estimates {
		if e.Stamp >= at(from) {
			worst = max(worst, math.Hypot(e.State[rigid.X]-float64(e.Stamp)/1e9, e.State[rigid.Y]))
		}
	}
	wantNear(b.t, "the worst miss", worst, 0, tolerance)
}

func TestMultipathThatWasTakenForTheStartIsUndone(t *testing.T) {
	b := start(t, reckoner, gatedCamera...)
	b.reckon(0, 0.3, 0, nil)
	b.reckon(0.3, 3, 0.01, offTrackBy(35))
	wantNear(t, "y in the multipath", b.final().State[rigid.Y], 35, 0.1)
	b.reckon(3, 5, 0.01, offTrackBy(0))
	b.wantOnLine(3.15, 0.05)
	b.wantFaults(0, fusion.Recovered, 1)
}

func TestOneStrayPoseOrALateFaultDoesNotUndoTheStart(t *testing.T) {
	for name, c := range map[string]struct{ from, to float64 }{"one pose": {3, 3.1}, "half a minute on": {31, 32}} {
		b := start(t, reckoner, gatedCamera...)
		b.reckon(0, 0.3, 0, nil)
		b.reckon(0.3, c.from, 0.01, offTrackBy(35))
		b.reckon(c.from, c.to, 0.01, offTrackBy(0))
		wantNear(t, name+": y", b.final().State[rigid.Y], 35, 0.1)
	}
}

// The covariance grows while the slip is rejected, until the slip passes.
func TestSpeedAfterASlipThatPassedTheThresholdIsBelievedAtOnce(t *testing.T) {
	b := start(t, reckoner, "sensors.wheels.outliers:=reject", "sensors.wheels.outlier_recovery:=0.0", "model.process_noise_density:=0.25")
	b.steady(1, 0, 3, 1, 0, 0)
	b.steady(1, 3, 8, 4, 0, 0)
	wantNear(t, "vx in the slip", b.final().State[rigid.Vx], 4, 0.1)
	b.steady(1, 8, 8.25, 1, 0, 0)
	wantNear(t, "vx after it", b.final().State[rigid.Vx], 1, 0.1)
}
