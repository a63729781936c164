package sdp

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp/internal/minimax"
)

func TestFallbackRescuesAnUncertifiedSolve(t *testing.T) {
	stage := &Stage{
		Process: Ball{Center: mat.NewSymDense(2, []float64{1, 0.5, 0.5, 2}), Radius: 20},
		C:       mat.NewDense(1, 2, []float64{1, 0}),
		Sensors: []Ball{{Center: mat.NewSymDense(1, []float64{1}), Radius: 1}},
	}
	s := Solver{Settings: Settings{Tolerance: 1e-7}}
	var want, got Result
	if err := s.SolveStage(t.Context(), stage, &want); err != nil {
		t.Fatal(err)
	}
	// One evaluation stands in for a search that fails.
	outcome, err := s.game.Solve(t.Context(), minimax.Options{Tolerance: 1e-7, MaxEvaluations: 1})
	if err != nil || !s.needsFallback(outcome) {
		t.Fatalf("outcome %+v and error %v call for no fallback", outcome, err)
	}
	general := func(settings ProgramSettings, r *Result) error { return solveStageLMI(t.Context(), stage, settings, r) }
	if err := s.fallBack(t.Context(), outcome, general, &got); err != nil {
		t.Fatal(err)
	}
	if got.Status != Optimal || got.WorstCaseMSE < (1-want.Gap)*want.WorstCaseMSE || (1-got.Gap)*got.WorstCaseMSE > want.WorstCaseMSE {
		t.Errorf("%v: error %.12g with gap %g, want %.12g", got.Status, got.WorstCaseMSE, got.Gap, want.WorstCaseMSE)
	}
	if s.Settings.MaxEvaluations = 1; s.needsFallback(outcome) {
		t.Error("the fallback would overrun the caller's budget")
	}
}
