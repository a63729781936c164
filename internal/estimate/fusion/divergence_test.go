package fusion_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// giveOnTime gives a value with a time of arrival, which vouches for any gap before it.
func (b *bench) giveOnTime(seconds, value float64) {
	b.feed(sensor.Measurement{Stamp: at(seconds), Received: at(seconds + 1), Values: []float64{value}})
}

// After any long gap, an inverted pendulum is on its unstable mode, or else the filter must know that it cannot tell.
func TestAnUnstableModelIsNeverSureOfNonsenseAfterAGap(t *testing.T) {
	const pendulum = `
model: {type: continuous, dt: 0.01, states: [angle, rate], A: [0, 1, 19.6, 0], process_noise_density: [0, 0.01]}
sensors: {a: {measures: [angle], covariance: 1.0e-6}}`
	for _, radius := range []string{"0", "0.001"} {
		var exact float64
		for _, gap := range []float64{2, 2.5, 3, 3.5, 4, 5, 7, 10, 15, 40, 79, 200} {
			b, what := start(t, pendulum, "theta_w:="+radius, "theta_v:="+radius), fmt.Sprintf("radii %s, gap %v: ", radius, gap)
			for k := range 100 {
				b.giveOnTime(float64(k)/100, 0.05)
			}
			b.giveOnTime(0.99+gap, 0.05)
			final, restarts := b.final(), b.stats().Restarts
			wantNear(t, what+"the angle", final.State[0], 0.05, 1e-4)
			wantNear(t, what+"the rate", final.State[1], 0.05*math.Sqrt(19.6), math.Sqrt(final.Covariance[3]))
			if gap == 2 {
				exact = final.Covariance[3]
			}
			if len(b.estimates) != 101 || restarts != b.said("starting again") || restarts > 0 && gap == 2 || final.Covariance[3] < 0.9*exact {
				t.Errorf("%s%d estimates, %d restarts, and a variance of %g for %g; notices: %q",
					what, len(b.estimates), restarts, final.Covariance[3], exact, b.notices)
			}
		}
	}
}

func TestOneUnstableStateIsNotLeftToRounding(t *testing.T) {
	for gap := 1.0; gap < 400; gap *= 1.3 {
		b := start(t, "model: {type: continuous, A: [2], process_noise_density: 1}\nsensors: {a: {C: [1], covariance: 1.0e-4}}")
		b.giveOnTime(0.9, 0.3)
		b.giveOnTime(1, 0.3)
		b.giveOnTime(1+gap, 0.7)
		wantNear(t, fmt.Sprint("the state after a gap of ", gap), b.final().State[0], 0.7, 1e-3)
	}
}

func TestAKinematicModelBridgesALongGap(t *testing.T) {
	for _, model := range []string{"constant_velocity", "constant_acceleration"} {
		b := start(t, tracker, "model.type:="+model)
		b.steady(0, 0, 5, 1)
		b.steady(0, 600, 601, 1000)
		wantNear(t, model, b.final().State[0], 1000, 0.1)
		if b.stats().Restarts != 0 {
			t.Errorf("%s: %q", model, b.notices)
		}
	}
}
