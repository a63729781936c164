package fusion_test

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

const plainTracker = `
model: {type: constant_velocity, axes: ["x", "y"], process_noise_density: 2.0}
sensors: {a: {measures: ["x", "y"], covariance: [0.25, 0.5]}}`

func TestTraceShowsTheStageThatWasSolved(t *testing.T) {
	b := start(t, plainTracker)
	trace := b.Trace()
	b.steady(0, 1, 2, 3, 4)
	trace.Distrust[0] = 10
	b.give(0, 2.4, math.NaN(), 5)

	if len(trace.Rows) != 1 || trace.Rows[0].Value != 1 || trace.C.At(0, 1) != 1 {
		t.Fatalf("the rows are %v; want y alone", trace.Rows)
	}
	wantNear(t, "the innovation", trace.Rows[0].Innovation, 1, 1e-9)
	wantNear(t, "the step", trace.A.At(1, 3), 0.5, 1e-9)
	wantNear(t, "the noise on vy", trace.Noise[3], 2*0.5, 1e-9)
	wantNear(t, "the distrusted variance", trace.R.At(0, 0), 5, 1e-12)
	prior := trace.Prior.At(1, 1)
	wantNear(t, "y", b.final().State[1], 4+prior/(prior+5), 1e-9)
}

func TestForecastLeavesTheFilterAlone(t *testing.T) {
	asked, left := start(t, plainTracker), start(t, plainTracker)
	residuals := make([]float64, 2)
	for k := range 100 {
		now := 1 + float64(k)/10
		asked.give(0, now, 2*now, 0)
		left.give(0, now, 2*now, 0)
		asked.Forecast(&sensor.Measurement{Stamp: at(now + 3), Values: []float64{2*(now+3) + 7, math.NaN()}}, residuals)
	}
	wantNear(t, "the residual", residuals[0], 7, 1e-6)
	if !math.IsNaN(residuals[1]) {
		t.Errorf("a missing value has the residual %v", residuals[1])
	}
	wantSame(t, asked.final(), left.final())
}
