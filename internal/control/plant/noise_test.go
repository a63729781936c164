package plant

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func TestNoiseHasItsMeanCovarianceAndShape(t *testing.T) {
	covariance := mat.NewSymDense(3, []float64{4, 1, 0, 1, 1, 0, 0, 0, 0.15})
	// The third component is independent, so its excess kurtosis is that of the shape.
	for kurtosis, shape := range map[float64]Shape{0: Gaussian, -38.0 / 21: UQuadratic} {
		source, err := NewNoise([]float64{0, 0, 5}, covariance, shape)
		if err != nil {
			t.Fatal(err)
		}
		random, samples := rand.New(rand.NewPCG(1, 1)), mat.NewDense(50_000, 3, nil)
		for i := range 50_000 {
			samples.SetRow(i, source.draw(random).RawVector().Data)
		}
		var got mat.SymDense
		stat.CovarianceMatrix(&got, samples, nil)
		third := mat.Col(nil, 2, samples)
		if mean, k := stat.Mean(third, nil), stat.ExKurtosis(third, nil); !mat.EqualApprox(&got, covariance, 0.03) || math.Abs(mean-5) > 0.01 || math.Abs(k-kurtosis) > 0.06 {
			t.Errorf("the mean is %g, the excess kurtosis %g (not %g) and the covariance %v", mean, k, kurtosis, mat.Formatted(&got))
		}
	}
}
