package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// gated starts at 0 with a variance of 3, under a sensor of variance 1: an innovation's deviation is 2, and the gain 3/4.
func gated(t *testing.T, outliers string) *bench {
	return start(t, walk, "initial_state:=[0.0]", "initial_covariance:=3.0", "sensors.a.covariance:=1.0",
		"sensors.a.outliers:="+outliers, "sensors.a.outlier_threshold:=2.5")
}

func TestGateIsInStandardDeviations(t *testing.T) {
	for _, c := range []struct {
		outliers string
		y, want  float64
		rejected int
	}{
		{"reject", 5, 3.75, 0}, {"reject", -5, -3.75, 0}, {"reject", 5.000001, 0, 1},
		{"huber", 5, 3.75, 0}, {"huber", 500, 3.75, 0}, {"huber", -1e9, -3.75, 0}, // The influence stops growing at the threshold.
		{"none", 500, 375, 0},
	} {
		b := gated(t, c.outliers)
		b.give(0, 0, c.y)
		wantNear(t, c.outliers, b.final().State[0], c.want, 1e-9)
		b.wantFaults(0, fusion.Rejected, c.rejected)
	}
}

func TestBothRulesRecover(t *testing.T) {
	for _, outliers := range []string{"huber", "reject"} {
		for name, gap := range map[string]float64{"a real jump": 0, "a gap": 60} {
			// The model is far too sure of itself, so its covariance alone would take hours to open the gate.
			b := start(t, tracker, "theta_w:=0", "model.process_noise_density:=1e-8", "sensors.a.outliers:="+outliers)
			b.steady(0, 0, 10, 0)
			for k := range 60 {
				b.give(0, 10+gap+float64(k)/10, 500+3*float64(k)/10)
			}
			final := b.final()
			wantNear(t, outliers+" after "+name+": x", final.State[0], 517.7, 0.05)
			wantNear(t, outliers+" after "+name+": vx", final.State[1], 3, 0.05)
			b.wantFaults(0, fusion.Recovered, 1)
		}
	}
}

func TestFaultySensorStaysOutWhileAnotherAgrees(t *testing.T) {
	b := start(t, tracker, "sensors.b.measures:=[x]", "sensors.a.outliers:=reject", "sensors.b.outliers:=reject")
	for k := range 200 {
		b.give(0, float64(k)/10, 1)
		b.give(1, float64(k)/10+0.05, 1+math.Min(float64(k/50), 1)*100)
	}
	wantNear(t, "x", b.final().State[0], 1, 1e-6)
	b.wantFaults(1, fusion.Rejected, 150)
	b.wantFaults(1, fusion.Recovered, 0)
}

// The wheels alone read the speed, and share the rate of turn with a gyro.
func TestASensorRecoversInWhatItAloneReads(t *testing.T) {
	const robot = `
two_d_mode: true
radii: zero
model: {type: rigid_body, process_noise_density: 1.0e-6}
sensors:
  gyro: {type: sensor_msgs/msg/Imu, measures: [vyaw], covariance: 1.0e-4}
  wheels: {type: nav_msgs/msg/Odometry, measures: [vx, vyaw], covariance: 1.0e-4}`
	for _, outliers := range []string{"huber", "reject"} {
		for name, c := range map[string]struct {
			turn       float64
			recoveries int
		}{"in step with the gyro": {0, 1}, "at odds with it": {1, 0}} {
			b := start(t, robot, "sensors.wheels.outliers:="+outliers)
			for k := range 200 {
				jumped := float64(min(k/150, 1))
				b.give(0, float64(k)/10, 0)
				b.give(1, float64(k)/10+0.05, 20*jumped, c.turn*jumped)
			}
			final := b.final()
			wantNear(t, outliers+", "+name+": vx", final.State[rigid.Vx], 20*float64(c.recoveries), 1)
			wantNear(t, outliers+", "+name+": vyaw", final.State[rigid.Vyaw], 0, 0.01)
			b.wantFaults(1, fusion.Recovered, c.recoveries)
		}
	}
}

func TestInnovationsTellWhichNoiseIsTooSmall(t *testing.T) {
	innovations := func(process, sensor float64, overrides ...string) fusion.Innovations {
		b, rng, x := start(t, walk, overrides...), rand.New(rand.NewPCG(1, 1)), 0.0
		for k := range 4000 {
			x += process * rng.NormFloat64()
			b.give(0, float64(k)/10, x+sensor*rng.NormFloat64())
		}
		return b.stats().Sensors[0].Innovations
	}
	right := innovations(0.1, 0.1)
	wantNear(t, "the consistency of right covariances", right.Consistency(), 1, 0.07)
	wantNear(t, "their correlation", right.Correlation(), 0, 0.05)
	if in := innovations(0.4, 0.1); in.Consistency() < 3 || in.Correlation() < 0.2 {
		t.Errorf("too little process noise gives consistency %v and correlation %v", in.Consistency(), in.Correlation())
	}
	if in := innovations(0.1, 0.4); in.Consistency() < 3 || in.Correlation() > -0.1 {
		t.Errorf("too little sensor noise gives consistency %v and correlation %v", in.Consistency(), in.Correlation())
	}
	wantNear(t, "the consistency with the noise on the edge of the ball", innovations(0.1, 0.4, "theta_v:=0.3").Consistency(), 1, 0.07)
}
