package filter_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// product stores m v in dst.
func product(dst []float64, m *mat.Dense, v []float64) {
	data := m.RawMatrix().Data
	for i := range dst {
		var sum float64
		for j, w := range data[i*len(v):][:len(v)] {
			sum += w * v[j]
		}
		dst[i] = sum
	}
}

// BenchmarkSteadyStep sets our step beside a constant-gain Kalman step in plain loops, on a 4-state tracker.
func BenchmarkSteadyStep(b *testing.B) {
	model := must(filter.NewConstantVelocity(filter.Noise{Covariance: scaledIdentity(2, 1), Radius: 0.1}, 0.1))
	sensor := &filter.Sensor{C: mat.NewDense(2, 4, []float64{1, 0, 0, 0, 0, 1, 0, 0}), Noise: filter.Noise{Covariance: scaledIdentity(2, 0.01), Radius: 0.1}}
	system := filter.System{Transition: must(model.Transition(0.1)), Sensors: []*filter.Sensor{sensor}}
	design := must(filter.DesignSteadyState(b.Context(), system, sdp.Settings{}, nil))
	ys := seeded(1).vector(2 * 256)

	b.Run("drkf", func(b *testing.B) {
		f := must(filter.New(filter.Config{Initial: filter.Noise{Covariance: scaledIdentity(4, 1)}}))
		for i := 0; b.Loop(); i++ {
			if err := f.StepSteady(design, nil, ys[i%256*2:][:2]); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("plain", func(b *testing.B) {
		gain, x, predicted, innovation := &design.Solution().Gain, make([]float64, 4), make([]float64, 4), make([]float64, 2)
		for i := 0; b.Loop(); i++ {
			product(predicted, system.Transition.A, x)
			product(innovation, sensor.C, predicted)
			for j, y := range ys[i%256*2:][:2] {
				innovation[j] = y - innovation[j]
			}
			product(x, gain, innovation)
			for j, v := range predicted {
				x[j] += v
			}
		}
	})
}
