package filter_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// unitFilter has three states.
func unitFilter() *filter.Filter {
	return must(filter.New(filter.Config{Initial: filter.Noise{Covariance: scaledIdentity(3, 1)}}))
}

func TestFailedUpdateLeavesTheSolution(t *testing.T) {
	d, f := seeded(1), unitFilter()
	good := &filter.Sensor{C: d.matrix(2, 3), Noise: d.noise(2, 1), Scale: []float64{2, 3}}
	check(t, f.Update(t.Context(), d.measure(good)))
	want := must(f.Solution())

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	other := &filter.Sensor{C: d.matrix(1, 3), Noise: d.noise(1, 1)}
	overflowing := &filter.Sensor{C: other.C, Noise: filter.Noise{Mean: []float64{-math.MaxFloat64}, Covariance: scaledIdentity(1, 1)}}
	if f.Update(cancelled, d.measure(other)) == nil ||
		f.Update(t.Context(), filter.Measurement{Sensor: overflowing, Y: []float64{math.MaxFloat64}}) == nil {
		t.Fatal("an update that should fail did not")
	}
	if got := must(f.Solution()); !mat.Equal(&got.Gain, &want.Gain) || !mat.Equal(&got.Posterior, &want.Posterior) {
		t.Errorf("the gain is now %v, want %v", mat.Formatted(&got.Gain), mat.Formatted(&want.Gain))
	}
}

func TestMissingArgumentsAreErrors(t *testing.T) {
	d, f := seeded(1), unitFilter()
	m := d.measure(d.sensor(3, 1))
	shortGain := &sdp.Result{Gain: *d.matrix(1, len(m.Y)), Posterior: *scaledIdentity(3, 1)}
	for name, err := range map[string]error{
		"Apply(nil)": f.Apply(nil, m), "Apply with too few rows": f.Apply(shortGain, m), "Restore(nil)": f.Restore(nil),
		"StepSteady(nil)": f.StepSteady(nil, nil, m.Y), "UpdateSteady(nil)": f.UpdateSteady(nil, m.Y),
	} {
		if err == nil {
			t.Errorf("%s gave no error", name)
		}
	}
	for _, s := range []filter.Sensor{{}, {Noise: d.noise(2, 1), Scale: []float64{1}}} {
		dst := scaledIdentity(2, 1)
		if s.Inflated(dst); !dst.IsEmpty() {
			t.Errorf("the sensor %+v was inflated to %v", s, dst)
		}
	}
}

// The second state is unseen and doubles, while the first, whose error dwarfs it, has converged.
func TestTinyVariancesAreNotMistakenForConverged(t *testing.T) {
	const tiny = 1e-250
	f := must(filter.New(filter.Config{Initial: filter.Noise{Covariance: mat.NewSymDense(2, []float64{1, 0, 0, tiny})}}))
	step := &filter.Transition{A: mat.NewDense(2, 2, []float64{1, 0, 0, 2}), Noise: filter.Noise{Covariance: mat.NewSymDense(2, []float64{1, 0, 0, 0})}}
	sensor := &filter.Sensor{C: mat.NewDense(1, 2, []float64{1, 0}), Noise: filter.Noise{Covariance: scaledIdentity(1, 1)}}
	for range 50 {
		check(t, f.Predict(step, nil))
		check(t, f.Update(t.Context(), filter.Measurement{Sensor: sensor, Y: []float64{0}}))
	}
	if got, want := covarianceOf(f).At(1, 1), tiny*math.Pow(4, 50); math.Abs(got/want-1) > 1e-9 {
		t.Errorf("the variance is %g, want %g", got, want)
	}
}

// SetCovariance makes a filter forget that it has settled, so its twin takes the long way through each call.
func TestSettledFilterTakesTheSameStepsAsAnyOther(t *testing.T) {
	d := seeded(3)
	step, other, sensor := d.transition(3, 0.1), d.transition(3, 0.1), d.sensor(3, 0.1)
	design := must(filter.DesignSteadyState(t.Context(), filter.System{Transition: step, Sensors: []*filter.Sensor{sensor}}, sdp.Settings{}, nil))
	y := d.measure(sensor).Y
	for calls := range 16 {
		settled, twin := unitFilter(), unitFilter()
		for _, f := range []*filter.Filter{settled, twin} {
			for range 500 {
				check(t, f.StepSteady(design, nil, y))
			}
		}
		check(t, twin.SetCovariance(covarianceOf(twin)))
		for _, f := range []*filter.Filter{settled, twin} {
			check(t, f.Predict(step, nil))
			for _, call := range []int{calls / 4, calls % 4} {
				check(t, []func() error{
					func() error { return f.Predict(step, nil) },
					func() error { return f.Predict(other, nil) },
					func() error { return f.UpdateSteady(design, y) },
					func() error { return f.StepSteady(design, nil, y) },
				}[call]())
			}
		}
		if !mat.EqualApprox(covarianceOf(settled), covarianceOf(twin), 1e-8) {
			t.Errorf("after calls %d and %d the covariances differ", calls/4, calls%4)
		}
	}
}
