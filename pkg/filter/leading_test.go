package filter_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// biased returns a filter of two moving states and a bias, and a step whose ball leaves out the bias.
func biased(variance float64, method sdp.Method) (*filter.Filter, *filter.Transition) {
	f := must(filter.New(filter.Config{
		Initial: filter.Noise{Covariance: scaledIdentity(3, 1)}, Scale: []float64{2, 2, 5}, Solver: sdp.Settings{Method: method},
	}))
	return f, &filter.Transition{
		A: mat.DenseCopyOf(scaledIdentity(3, 1)), Known: linalg.Diagonal(0, 0, 0.25),
		Noise: filter.Noise{Mean: make([]float64, 3), Covariance: scaledIdentity(2, variance), Radius: 1},
	}
}

func TestStageWithNoMeasurementInflatesOnlyTheBall(t *testing.T) {
	// The scaled trace of 2 I is 1, so a radius of 1 doubles each deviation. With no noise, it is spread evenly.
	for variance, want := range map[float64]float64{2: 8, 0: 2} {
		f, step := biased(variance, sdp.Auto)
		check(t, f.Predict(step, nil))
		var saved filter.Snapshot
		f.Save(&saved)
		restored, _ := biased(0, sdp.Auto)
		check(t, restored.Restore(&saved))
		wantClose(t, "the covariance", covarianceOf(restored), linalg.Diagonal(1+want, 1+want, 1.25), 1e-15)
	}
}

func TestUpdatePutsNoNoiseOutsideTheBall(t *testing.T) {
	sensor := &filter.Sensor{C: mat.NewDense(1, 3, []float64{1, 0, 1}), Noise: filter.Noise{Covariance: scaledIdentity(1, 1), Radius: 0.5}}
	var gains []*mat.Dense
	for _, method := range []sdp.Method{sdp.Auto, sdp.InteriorPoint} {
		f, step := biased(2, method)
		check(t, f.Predict(step, nil))
		check(t, f.Update(t.Context(), filter.Measurement{Sensor: sensor, Y: []float64{1}}))
		solution := must(f.Solution())
		wantClose(t, "the bias's prior", mat.DenseCopyOf(&solution.Prior).RowView(2), column([]float64{0, 0, 1.25}), 1e-15)
		if moving := solution.Prior.At(0, 0); moving < 3.1 {
			t.Errorf("the radius raised a variance of 3 only to %g", moving)
		}
		gains = append(gains, &solution.Gain)
	}
	wantClose(t, "the gain", gains[0], gains[1], 1e-4)
}

func TestSmallProcessCovarianceNeedsKnownNoise(t *testing.T) {
	f, step := biased(1, sdp.Auto)
	step.Known = nil
	if err := f.Predict(step, nil); err == nil || !strings.Contains(err.Error(), "2 rows; it needs 3") {
		t.Errorf("got %v", err)
	}
}
