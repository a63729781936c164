package sdp_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

var sweep = flag.Bool("sweep", false, "run the seeded tests on 2,000 systems, which takes minutes")

// sweepSize returns the number of seeds for a test that takes quick of them by default.
func sweepSize(quick int) int {
	if *sweep {
		return 2000
	}
	return quick
}

func TestSweepCertifiesEverySystem(t *testing.T) {
	solver := sdp.Solver{Settings: sdp.Settings{Tolerance: 1e-6}}
	var evaluations []int
	for seed := range sweepSize(100) {
		p := newGenerator(seed).system(40)
		if states, _ := p.A.Dims(); states > 20 && seed >= 5 && !*sweep {
			continue
		}
		for _, s := range solveSystem(t, &solver, seed, p) {
			r := s.result
			if r.Status != sdp.Optimal || !(r.Gap <= 1e-6) || !(r.Posterior.Trace() <= r.WorstCaseMSE*(1+1e-6)) {
				t.Errorf("%s: %v with gap %g after %d evaluations", s.name, r.Status, r.Gap, r.Iterations)
			}
			evaluations = append(evaluations, r.Iterations)
		}
	}
	slices.Sort(evaluations)
	count := len(evaluations)
	median, tail, most := evaluations[count/2], evaluations[count*99/100], evaluations[count-1]
	t.Logf("%d solves; evaluations: median %d, 99th percentile %d, most %d", count, median, tail, most)
	if tail > 40 {
		t.Errorf("one solve in a hundred takes %d evaluations or more", tail)
	}
}

// Whatever the magnitudes, a solve ends with an error or with finite numbers.
func TestExtremeMagnitudesNeverGiveNaN(t *testing.T) {
	solver := sdp.Solver{Settings: sdp.Settings{MaxEvaluations: 30}}
	for seed := range sweepSize(300) {
		g := newGenerator(seed)
		p := g.system(4)
		factor := func() float64 { return []float64{1, 1, g.power(-30, 30), g.power(-300, 300)}[g.IntN(4)] }
		p.A.Scale(factor(), p.A)
		p.C.Scale(factor(), p.C)
		for _, b := range []*sdp.Ball{&p.Process, &p.Sensors[0]} {
			b.Center.ScaleSym(factor(), b.Center)
			b.Radius *= factor()
		}
		var r sdp.Result
		check := func(err error) {
			if err != nil {
				return
			}
			if sum := mat.Sum(&r.Gain) + mat.Sum(&r.Posterior) + r.WorstCaseMSE + r.Gap; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Errorf("seed %d: %v with error %g and gap %g", seed, r.Status, r.WorstCaseMSE, r.Gap)
			}
		}
		check(solver.SolveStationary(t.Context(), p, &r))
		stage := sdp.Stage{Propagated: congruence(p.A, p.Process.Center), Process: p.Process, C: p.C, Sensors: p.Sensors}
		check(solver.SolveStage(t.Context(), &stage, &r))
	}
}
