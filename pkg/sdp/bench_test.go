package sdp_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// unevenStages returns the stages that a filter meets on chains of integrators with
// Q = R = 0.01 I and steps of 0.1 s ± 40%. Each starts from the gain of the one before.
func unevenStages(tb testing.TB, settings sdp.Settings, n, m int, thetaW, thetaV float64) []sdp.Stage {
	tb.Helper()
	const warmUp, count = 50, 64
	solver := sdp.Solver{Settings: settings}
	var r sdp.Result
	var stages []sdp.Stage
	_, c := integrators(n, m, 0)
	stage := sdp.Stage{
		Process: sdp.Ball{Center: linalg.Isotropic(n, 0.01), Radius: thetaW},
		C:       c,
		Sensors: []sdp.Ball{{Center: linalg.Isotropic(m, 0.01), Radius: thetaV}},
	}
	for i := range warmUp + count {
		if err := solver.SolveStage(tb.Context(), &stage, &r); err != nil {
			tb.Fatal(err)
		}
		_, phase := math.Modf(float64(i) * math.Phi)
		a, _ := integrators(n, m, 0.06+0.08*phase)
		stage.Propagated, stage.Start = congruence(a, &r.Posterior), mat.DenseCopyOf(&r.Gain)
		stages = append(stages, stage)
	}
	return stages[warmUp:]
}

func benchmarkStages(b *testing.B, settings sdp.Settings, stages []sdp.Stage) {
	solver := sdp.Solver{Settings: settings}
	var r sdp.Result
	ctx, evaluations := b.Context(), 0
	solve := func(i int) {
		if err := solver.SolveStage(ctx, &stages[i%len(stages)], &r); err != nil || r.Status != sdp.Optimal {
			b.Fatal(err, r.Status)
		}
	}
	for i := range stages { // sizes the workspace
		solve(i)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		solve(i)
		evaluations += r.Iterations
	}
	b.ReportMetric(float64(evaluations)/float64(b.N), "evaluations/op")
}

func benchmarkKalman(b *testing.B, stages []sdp.Stage) {
	var k kalman
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		s := &stages[i%len(stages)]
		k.update(s.Propagated, s.Process.Center, s.C, s.Sensors[0].Center)
	}
}

// BenchmarkStageStep times a warm robust stage to a gap of 1e-6, beside the same stage with no radii
// and a Kalman update written with gonum.
func BenchmarkStageStep(b *testing.B) {
	settings := sdp.Settings{Tolerance: 1e-6}
	for _, size := range [][2]int{{4, 2}, {15, 3}, {15, 12}} {
		n, m := size[0], size[1]
		for _, c := range []struct {
			name           string
			thetaW, thetaV float64
		}{{"robust", 0.1, 0.1}, {"wide", 0.1, 4}, {"nominal", 0, 0}} {
			b.Run(fmt.Sprintf("%dx%d/%s", n, m, c.name), func(b *testing.B) {
				benchmarkStages(b, settings, unevenStages(b, settings, n, m, c.thetaW, c.thetaV))
			})
		}
		b.Run(fmt.Sprintf("%dx%d/gonum", n, m), func(b *testing.B) {
			benchmarkKalman(b, unevenStages(b, settings, n, m, 0, 0))
		})
	}
}

// BenchmarkStationary times a cold steady-state solve of a random system with as many outputs
// as states, Q = R = 0.01 I and radii of 1, to a gap of 1e-8.
func BenchmarkStationary(b *testing.B) {
	for _, n := range []int{10, 20, 40, 100, 200} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			g := newGenerator(n)
			ball := sdp.Ball{Center: linalg.Isotropic(n, 0.01), Radius: 1}
			p := sdp.Stationary{A: g.dynamics(n, 0.95), C: g.normal(n, n), Process: ball, Sensors: []sdp.Ball{ball}}
			var r sdp.Result
			b.ReportAllocs()
			for b.Loop() {
				solver := sdp.Solver{Settings: sdp.Settings{Tolerance: 1e-8}}
				if err := solver.SolveStationary(b.Context(), &p, &r); err != nil || r.Status != sdp.Optimal {
					b.Fatal(err, r.Status, r.Gap)
				}
			}
			b.ReportMetric(float64(r.Iterations), "evaluations/op")
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*r.Iterations*n*n*n), "ns/evaluation/n³")
		})
	}
}

// kalman is a Kalman covariance update in Joseph's form, written with gonum alone.
type kalman struct {
	prior, innovation                       mat.SymDense
	cp, s, gainT, g, gp, kr, krk, posterior mat.Dense
	factor                                  mat.Cholesky
}

func (k *kalman) update(propagated, q *mat.SymDense, c *mat.Dense, r *mat.SymDense) {
	k.prior.AddSym(propagated, q)
	k.cp.Mul(c, &k.prior)
	k.s.Mul(&k.cp, c.T())
	k.innovation.AddSym(mat.NewSymDense(r.SymmetricDim(), k.s.RawMatrix().Data), r)
	if !k.factor.Factorize(&k.innovation) || k.factor.SolveTo(&k.gainT, &k.cp) != nil {
		panic("the innovation covariance is singular")
	}
	k.g.Mul(k.gainT.T(), c)
	k.g.Scale(-1, &k.g)
	for i := range q.SymmetricDim() {
		k.g.Set(i, i, k.g.At(i, i)+1)
	}
	k.gp.Mul(&k.g, &k.prior)
	k.posterior.Mul(&k.gp, k.g.T())
	k.kr.Mul(k.gainT.T(), r)
	k.krk.Mul(&k.kr, &k.gainT)
	k.posterior.Add(&k.posterior, &k.krk)
}
