package sdp_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// denseSizes holds the numbers of states and outputs of the dense models.
var denseSizes = [][2]int{{4, 2}, {15, 3}, {15, 9}, {21, 6}}

// denseStages returns the stages that a filter meets on four random models with no zero entry:
// A = exp(F h), with F standard normal over √n minus 0.3 I and h = 0.1 s ± 40%, a standard normal C,
// a Q with variances of about 0.01, R = 0.01 I and a radius of 0.1 round R. Each starts from the gain of the one before.
func denseStages(tb testing.TB, settings sdp.Settings, n, m int, thetaW float64) []sdp.Stage {
	tb.Helper()
	const models, warmUp, count = 4, 50, 16
	solver := sdp.Solver{Settings: settings}
	var stages []sdp.Stage
	for seed := range models {
		g := newGenerator(seed)
		f := g.normal(n, n)
		f.Scale(1/math.Sqrt(float64(n)), f)
		f.Sub(f, linalg.Isotropic(n, 0.3))
		stage := sdp.Stage{
			Process: sdp.Ball{Center: congruence(g.normal(n, 2*n), linalg.Isotropic(2*n, 0.005/float64(n))), Radius: thetaW},
			C:       g.normal(m, n),
			Sensors: []sdp.Ball{{Center: linalg.Isotropic(m, 0.01), Radius: 0.1}},
		}
		for i := range warmUp + count {
			var r sdp.Result
			if err := solver.SolveStage(tb.Context(), &stage, &r); err != nil {
				tb.Fatal(err)
			}
			var exponent, a mat.Dense
			exponent.Scale(0.06+0.08*g.Float64(), f)
			a.Exp(&exponent)
			stage.Propagated, stage.Start = congruence(&a, &r.Posterior), &r.Gain
			if i >= warmUp {
				stages = append(stages, stage)
			}
		}
	}
	return stages
}

// BenchmarkSensorBallStep is BenchmarkDenseStep with no radius on the process noise, to the default gap.
func BenchmarkSensorBallStep(b *testing.B) {
	benchmarkStages(b, sdp.Settings{}, denseStages(b, sdp.Settings{}, 21, 9, 0))
}

// BenchmarkDenseStep times a warm robust stage of the dense models, with both radii 0.1, to a gap of 1e-6.
func BenchmarkDenseStep(b *testing.B) {
	settings := sdp.Settings{Tolerance: 1e-6}
	for _, size := range denseSizes {
		stages := denseStages(b, settings, size[0], size[1], 0.1)
		b.Run(fmt.Sprintf("%dx%d/robust", size[0], size[1]), func(b *testing.B) { benchmarkStages(b, settings, stages) })
		b.Run(fmt.Sprintf("%dx%d/gonum", size[0], size[1]), func(b *testing.B) { benchmarkKalman(b, stages) })
	}
}
