package sdp_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/testenv/oracle"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func lmiSolver() *sdp.Solver { return &sdp.Solver{Settings: sdp.Settings{Method: sdp.InteriorPoint}} }

func TestLMIMatchesTheOracle(t *testing.T) {
	for _, c := range oracle.Cases(t) {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			solveCase(t, lmiSolver(), &c, func(i int, r *sdp.Result) {
				c.Check(t, i, r.WorstCaseMSE, &r.Gain, &r.Posterior)
				if r.Status != sdp.Optimal {
					t.Errorf("solution %d: %v with the gap %g", i, r.Status, r.Gap)
				}
			})
		})
	}
}

func TestLMIExportGivesCSDPTheWorstCaseError(t *testing.T) {
	for _, c := range oracle.Cases(t) {
		if states, _ := c.A.Dims(); states > 4 {
			continue
		}
		process, sensors := sdp.Ball{Center: c.Q, Radius: c.ThetaW}, []sdp.Ball{{Center: c.R, Radius: c.ThetaV}}
		export := (&sdp.Stationary{A: c.A, C: c.C, Process: process, Sensors: sensors}).Program
		if !c.Steady {
			export = (&sdp.Stage{Process: sdp.Ball{Center: c.InitialCovariance, Radius: c.ThetaX0}, C: c.C, Sensors: sensors}).Program
		}
		p, err := export()
		if err != nil || !strings.Contains(p.Comment, "minus worst_case_mse") {
			t.Fatalf("%s: %v", c.Name, err)
		}
		if got, want := -runCSDP(t, p), c.Solutions[0].WorstCaseMSE; math.Abs(got-want) > 1e-6*want {
			t.Errorf("%s: CSDP gives %.9g, want %.9g", c.Name, got, want)
		}
	}
}

// The two solvers search in unrelated ways, so each one's certificate must hold the other's optimum.
func TestLMICertificateAgreesWithTheStructuredSolver(t *testing.T) {
	for seed := range 200 {
		solve, balls := lmiHardProblem(t.Context(), seed)
		var got, other sdp.Result
		if err := errors.Join(solve(lmiSolver(), &got), solve(new(sdp.Solver), &other)); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		const rounding = 1e-9
		if got.Gap > 1e-7 || got.WorstCaseMSE*(1-got.Gap-rounding) > other.WorstCaseMSE ||
			other.WorstCaseMSE*(1-other.Gap-rounding) > got.WorstCaseMSE {
			t.Errorf("seed %d: %.12g with the gap %g, against %.12g with %g", seed, got.WorstCaseMSE, got.Gap, other.WorstCaseMSE, other.Gap)
		}
		if trace := got.Posterior.Trace(); math.Abs(trace-got.WorstCaseMSE) > 1e-7*trace {
			t.Errorf("seed %d: the posterior's trace is %g, and the worst case %g", seed, trace, got.WorstCaseMSE)
		}
		// The roots of the traces differ by no more than the Bures distance.
		if moved := math.Sqrt(got.ProcessNoise.Trace()) - math.Sqrt(balls[0].Center.Trace()); moved > balls[0].Radius*(1+1e-9) {
			t.Errorf("seed %d: the process noise moved by %g in a ball of radius %g", seed, moved, balls[0].Radius)
		}
	}
}

// lmiHardProblem draws a stage or stationary problem of any scale, with up to three sensors,
// ill-conditioned and singular centres, and radii from none to a hundred deviations.
func lmiHardProblem(ctx context.Context, seed int) (solve func(*sdp.Solver, *sdp.Result) error, balls []sdp.Ball) {
	random := newGenerator(seed)
	ball := func(n, rank int, deviation float64) sdp.Ball {
		b := sdp.Ball{Center: random.covariance(n, rank, deviation*deviation, random.power(0, 8))}
		if random.IntN(5) > 0 {
			b.Radius = deviation * random.power(-3, 2)
		}
		return b
	}
	n, outputs, deviation, steady := 1+random.IntN(5), 0, random.power(-8, 8), seed%2 == 0
	balls = []sdp.Ball{ball(n, min(n, 1+random.IntN(n+2)), deviation)}
	for sensors := random.IntN(4); len(balls) <= sensors || steady && outputs == 0; {
		size := 1 + random.IntN(2)
		balls, outputs = append(balls, ball(size, size, deviation*random.power(-1, 1))), outputs+size
	}
	stage := sdp.Stage{Process: balls[0], Sensors: balls[1:]}
	if outputs > 0 {
		stage.C = random.normal(outputs, n)
	}
	if steady {
		a := random.dynamics(n, 0.3+random.Float64())
		p := &sdp.Stationary{A: a, C: stage.C, Process: stage.Process, Sensors: stage.Sensors}
		return func(s *sdp.Solver, r *sdp.Result) error { return s.SolveStationary(ctx, p, r) }, balls
	}
	if random.IntN(4) > 0 {
		stage.Propagated = ball(n, n, deviation*random.power(-1, 2)).Center
	}
	return func(s *sdp.Solver, r *sdp.Result) error { return s.SolveStage(ctx, &stage, r) }, balls
}

func TestLMIRefusesWhatItCannotBuild(t *testing.T) {
	unit := func(n int) sdp.Ball { return sdp.Ball{Center: linalg.Isotropic(n, 1), Radius: 1} }
	if _, err := (&sdp.Stage{Process: unit(200)}).Program(); err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("200 states gave %v", err)
	}
	if _, err := new(sdp.Stage).Program(); err == nil {
		t.Error("an empty stage was accepted")
	}
	blind := sdp.Stationary{
		A: mat.NewDense(2, 2, []float64{0.5, 0, 0, 1.1}), C: mat.NewDense(1, 2, []float64{1, 0}),
		Process: unit(2), Sensors: []sdp.Ball{unit(1)},
	}
	var hidden *sdp.NotDetectableError
	if _, err := blind.Program(); !errors.As(err, &hidden) || !slices.Equal(hidden.States, []int{1}) {
		t.Errorf("an unobserved unstable state gave %v", err)
	}
}
