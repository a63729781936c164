package sdp_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// leadingStage draws a stage whose process ball leaves out the last states.
func leadingStage(seed int) *sdp.Stage {
	g := newGenerator(seed)
	k := 1 + g.IntN(7)
	n := k + 1 + g.IntN(4)
	stage := &sdp.Stage{
		Propagated: g.covariance(n, n, g.power(-1, 1), 100),
		Process:    sdp.Ball{Center: g.covariance(k, min(k, g.IntN(k+3)), 1, 100), Radius: g.power(-1, 1)},
	}
	if m := g.IntN(4); m > 0 {
		stage.C = g.normal(m, n)
		stage.Sensors = []sdp.Ball{{Center: g.covariance(m, m, 1, 10), Radius: g.power(-2, 1)}}
	}
	return stage
}

func TestBallOnTheLeadingStatesAgreesWithTheInteriorPointMethod(t *testing.T) {
	// With a budget, the structured solver does not fall back on the other.
	structured := sdp.Solver{Settings: sdp.Settings{MaxEvaluations: 60}}
	for seed := range 60 {
		stage := leadingStage(seed)
		var own, other sdp.Result
		if err := errors.Join(structured.SolveStage(t.Context(), stage, &own), lmiSolver().SolveStage(t.Context(), stage, &other)); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if own.Status != sdp.Optimal || math.Abs(own.WorstCaseMSE/other.WorstCaseMSE-1) > 1e-7 {
			t.Errorf("seed %d: %v at %.10g, against %.10g", seed, own.Status, own.WorstCaseMSE, other.WorstCaseMSE)
		}
		k, n := stage.Process.Center.SymmetricDim(), stage.Propagated.SymmetricDim()
		for _, r := range []*sdp.Result{&own, &other} {
			var prior mat.SymDense
			prior.AddSym(stage.Propagated, &r.ProcessNoise)
			outside := mat.DenseCopyOf(&r.ProcessNoise).Slice(k, n, 0, n)
			if mat.Norm(outside, 1) != 0 || !mat.EqualApprox(&prior, &r.Prior, 1e-12) {
				t.Errorf("seed %d: a ball on %d states gave the noise\n%.3g", seed, k, mat.Formatted(&r.ProcessNoise))
			}
		}
	}
}

func TestBallOnTheLeadingStatesIsExported(t *testing.T) {
	for seed := range 4 {
		stage := leadingStage(seed)
		program, err := stage.Program()
		if err != nil {
			t.Fatal(err)
		}
		if got, want := -runCSDP(t, program), solveStage(t, new(sdp.Solver), stage).WorstCaseMSE; math.Abs(got/want-1) > 1e-6 {
			t.Errorf("seed %d: CSDP gives %.9g, want %.9g", seed, got, want)
		}
	}
}
