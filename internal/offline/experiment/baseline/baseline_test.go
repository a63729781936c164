package baseline

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var (
	timeVarying = map[string]Design{
		"Kalman": Kalman, "RiskAverse": RiskAverse, "RiskSeeking": RiskSeeking,
		"Joint": Joint, "Bicausal": Bicausal, "PriorBalls": PriorBalls,
	}
	steady = map[string]Design{"SteadyKalman": SteadyKalman, "SteadyPriorBalls": SteadyPriorBalls}
)

func randomDense(r *rand.Rand, rows, cols int, scale float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return scale * r.NormFloat64() }, m)
	return m
}

// randomCovariance is close to singular, as a nominal that was fitted to a few samples is.
func randomCovariance(r *rand.Rand, n int) *mat.SymDense {
	var s mat.SymDense
	s.SymOuterK(1, randomDense(r, n, max(n-1, 1), 0.1))
	for i := range n {
		s.SetSym(i, i, s.At(i, i)+1e-4)
	}
	return &s
}

func randomModel(seed uint64) *Model {
	r := rand.New(rand.NewPCG(seed, 1))
	n, m := 2+int(seed%3), 1+int(seed%2)
	return &Model{
		A: randomDense(r, n, n, 0.5), C: randomDense(r, m, n, 1),
		Initial: randomCovariance(r, n), Process: randomCovariance(r, n), Measurement: randomCovariance(r, m),
	}
}

func design(t *testing.T, d Design, m *Model, theta float64, stages int) Schedule {
	t.Helper()
	schedule, err := d(t.Context(), m, theta, stages)
	if err != nil {
		t.Fatalf("θ = %g: %v", theta, err)
	}
	return schedule
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func sum(a mat.Matrix, alpha float64, b mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Scale(alpha, b)
	s.Add(a, &s)
	return &s
}

func inverse(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var inv mat.Dense
	if err := inv.Inverse(a); err != nil {
		t.Fatal(err)
	}
	return &inv
}

func predict(m *Model, posterior mat.Matrix) *mat.Dense {
	return sum(product(m.A, posterior, m.A.T()), 1, m.Process)
}

// textbookUpdate is the Kalman update in information form, which the package does not use.
func textbookUpdate(t *testing.T, c, prior, noise mat.Matrix) (gain, posterior *mat.Dense) {
	t.Helper()
	weighted := product(c.T(), inverse(t, noise))
	posterior = inverse(t, sum(inverse(t, prior), 1, product(weighted, c)))
	return product(posterior, weighted), posterior
}

func checkNear(t *testing.T, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	if miss := mat.Norm(sum(got, -1, want), 2) / mat.Norm(want, 2); !(miss <= tolerance) {
		t.Errorf("%s is off by %.2g of its size:\n%v\nwant\n%v", what, miss, mat.Formatted(got), mat.Formatted(want))
	}
}

func TestEachBaselineIsKalmanAtZeroTheta(t *testing.T) {
	for seed := range uint64(6) {
		m := randomModel(seed)
		var gains, posteriors []*mat.Dense
		for prior := mat.Matrix(m.Initial); len(gains) < 400; {
			gain, posterior := textbookUpdate(t, m.C, prior, m.Measurement)
			gains, posteriors, prior = append(gains, gain), append(posteriors, posterior), predict(m, posterior)
		}
		// A θ just above zero takes the general path, and must tend to the same filter.
		for theta, tolerance := range map[float64]float64{0: 1e-8, 1e-14: 1e-4} {
			for name, d := range timeVarying {
				for i, stage := range design(t, d, m, theta, 8) {
					checkNear(t, name+"'s gain", &stage.Gain, gains[i], tolerance)
					checkNear(t, name+"'s posterior", &stage.Posterior, posteriors[i], tolerance)
				}
			}
		}
		for name, d := range steady {
			stage := design(t, d, m, 0, 8).At(7)
			checkNear(t, name+"'s gain", &stage.Gain, gains[len(gains)-1], 1e-6)
			checkNear(t, name+"'s posterior", &stage.Posterior, posteriors[len(gains)-1], 1e-6)
		}
	}
}

func TestRiskAverseRefusesTooLargeTheta(t *testing.T) {
	one := mat.NewDense(1, 1, []float64{1})
	variance := mat.NewSymDense(1, []float64{0.5})
	m := &Model{A: one, C: one, Initial: variance, Process: variance, Measurement: variance}
	// P̃ = 1/(2 − θ), and the gain is P̃/(P̃ + 0.5).
	if gain := design(t, RiskAverse, m, 1.5, 1)[0].Gain.At(0, 0); math.Abs(gain-0.8) > 1e-12 {
		t.Errorf("the gain is %v, want 0.8", gain)
	}
	// The second prior is 0.9, which is beyond 1/θ.
	if _, err := RiskAverse(t.Context(), m, 1.5, 2); !errors.Is(err, ErrInadmissible) {
		t.Errorf("got %v, want ErrInadmissible", err)
	}
	if gain := design(t, RiskSeeking, m, 6, 1)[0].Gain.At(0, 0); math.Abs(gain-0.2) > 1e-12 {
		t.Errorf("the risk-seeking gain is %v, want 0.2", gain)
	}
}

func TestDesignsStopWhenCanceled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, d := range []Design{Bicausal, SteadyPriorBalls} {
		if _, err := d(ctx, randomModel(0), 1, 5); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want a cancellation", err)
		}
	}
}

func BenchmarkDesign(b *testing.B) {
	for _, designs := range []map[string]Design{timeVarying, steady} {
		for name, d := range designs {
			b.Run(name, func(b *testing.B) {
				m := randomModel(5)
				for b.Loop() {
					if _, err := d(b.Context(), m, 0.5, 51); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
