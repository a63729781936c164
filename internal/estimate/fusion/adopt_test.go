package fusion_test

import "testing"

const stillPair = "model: {type: linear, A: [1.0, 0.0, 0.0, 1.0], dt: 0.1, process_noise_covariance: 0.01}\n"

func TestFirstMeasurementIsAdoptedWhateverItsUnits(t *testing.T) {
	b := start(t, stillPair+"sensors: {a: {C: [1.0e-4, 0.0, 0.0, 1.0e4], covariance: 1.0e-4}}")
	b.give(0, 0, 10, 1e4)
	final := b.final()
	wantNear(t, "the state read in large units", final.State[0], 1e5, 1e-6)
	wantNear(t, "its variance", final.Covariance[0], 1e4, 0.1)
	wantNear(t, "the other", final.State[1], 1, 1e-12)
}

func TestSensorsOfASumAndADifferenceStartFarFromTheOrigin(t *testing.T) {
	for _, later := range []float64{0, 0.1} {
		b := start(t, stillPair+"sensors: {a: {C: [1.0, 1.0], covariance: 1.0}, b: {C: [1.0, -1.0], covariance: 1.0}}")
		b.give(0, 0, 6e6)
		b.give(1, later, 4e6)
		final := b.final()
		wantNear(t, "the first state", final.State[0], 5e6, 0.01)
		wantNear(t, "the second", final.State[1], 1e6, 0.01)
		wantNear(t, "the variance of the first", final.Covariance[0], 0.5, 0.02)
	}
}

// A speed that the positions have already told is worth more than a noisy sensor's first report.
func TestLateSensorDoesNotWipeAnInferredState(t *testing.T) {
	final := func(overrides ...string) []float64 {
		b := start(t, tracker, append(overrides, "sensors.b.covariance:=25.0")...)
		for k := range 100 {
			b.give(0, float64(k)/10, float64(k)/10)
		}
		b.give(1, 10, 6)
		return b.final().State
	}
	wantNear(t, "the speed", final()[1], final("initial_state:=[0.0, 0.0]")[1], 1e-6)
}
