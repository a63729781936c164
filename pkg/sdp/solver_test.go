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
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// tracker returns a stage of two axes with position and velocity.
func tracker() *sdp.Stage {
	a, c := integrators(4, 2, 0.1)
	return &sdp.Stage{
		Propagated: congruence(a, linalg.Diagonal(0.01, 0.02, 0.3, 0.4)),
		Process:    sdp.Ball{Center: linalg.Isotropic(4, 0.01), Radius: 0.1},
		C:          c,
		Sensors:    []sdp.Ball{{Center: linalg.Isotropic(2, 0.01), Radius: 0.1}},
	}
}

func scalarBall(variance, radius float64) sdp.Ball {
	return sdp.Ball{Center: linalg.Diagonal(variance), Radius: radius}
}

func TestAwkwardStages(t *testing.T) {
	twice := mat.NewDense(2, 4, []float64{1, 0, 0, 0, 1, 0, 0, 0})
	for name, change := range map[string]func(*sdp.Stage){
		"zero process noise":     func(s *sdp.Stage) { s.Process.Center = linalg.Isotropic(4, 0) },
		"singular process noise": func(s *sdp.Stage) { s.Process.Center = linalg.Diagonal(0, 0, 1, 0) },
		"nothing uncertain":      func(s *sdp.Stage) { s.Process, s.Propagated = sdp.Ball{Center: linalg.Isotropic(4, 0)}, nil },
		"only a radius":          func(s *sdp.Stage) { s.Process.Center, s.Propagated = linalg.Isotropic(4, 0), nil },
		"no radii":               func(s *sdp.Stage) { s.Process.Radius, s.Sensors[0].Radius = 0, 0 },
		"mixed radii":            func(s *sdp.Stage) { s.Sensors = []sdp.Ball{scalarBall(0.01, 0), scalarBall(0.01, 3)} },
		"minute radii":           func(s *sdp.Stage) { s.Process.Radius, s.Sensors[0].Radius = 1e-14, 1e-120 },
		"vast sensor radius":     func(s *sdp.Stage) { s.Sensors[0].Radius = 1e6 },
		"vast process radius":    func(s *sdp.Stage) { s.Process.Radius = 1e6 },
		"zero start":             func(s *sdp.Stage) { s.Start = mat.NewDense(4, 2, nil) },
		"absurd start":           func(s *sdp.Stage) { s.Start = mat.NewDense(4, 2, []float64{1e30, 1, 2, 3, -1e30, 5, 6, 7}) },
		"NaN start":              func(s *sdp.Stage) { s.Start = mat.NewDense(4, 2, slices.Repeat([]float64{math.NaN()}, 8)) },
		"start of another size":  func(s *sdp.Stage) { s.Start = mat.NewDense(4, 3, nil) },
		"all outputs blind":      func(s *sdp.Stage) { s.C.Zero() },
		"a blind sensor": func(s *sdp.Stage) {
			s.C.Set(1, 1, 0)
			s.Sensors = []sdp.Ball{scalarBall(0.01, 0.1), scalarBall(0.01, 0.1)}
		},
		"more outputs than states": func(s *sdp.Stage) {
			s.C = newGenerator(1).normal(7, 4)
			s.Sensors = append(s.Sensors, sdp.Ball{Center: linalg.Isotropic(5, 0.1), Radius: 1})
		},
		"precise sensors overlap on a vague state": func(s *sdp.Stage) {
			s.Propagated, s.C = linalg.Diagonal(1e8, 1e-9, 1e-9, 1e-9), twice
			s.Process = sdp.Ball{Center: linalg.Isotropic(4, 1e-9)}
			s.Sensors = []sdp.Ball{scalarBall(1e-9, 0), scalarBall(3e-9, 0)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			stage := tracker()
			change(stage)
			s := solved{name: name, Stage: *stage, result: solveStage(t, new(sdp.Solver), stage)}
			if r := s.result; r.Status != sdp.Optimal || r.Iterations > 50 {
				t.Errorf("%v with gap %g after %d evaluations", r.Status, r.Gap, r.Iterations)
			}
			s.verify(t)
		})
	}
}

func TestZeroRadiiGiveTheKalmanUpdate(t *testing.T) {
	stage := tracker()
	stage.Process.Radius, stage.Sensors[0].Radius = 0, 0
	var want kalman
	want.update(stage.Propagated, stage.Process.Center, stage.C, stage.Sensors[0].Center)
	r := solveStage(t, new(sdp.Solver), stage)
	if !mat.EqualApprox(&r.Gain, want.gainT.T(), 1e-14) || !mat.EqualApprox(&r.Posterior, &want.posterior, 1e-14) || r.Iterations != 1 {
		t.Errorf("gain %v after %d evaluations, want %v after 1", mat.Formatted(&r.Gain), r.Iterations, mat.Formatted(want.gainT.T()))
	}
}

func TestStageWithNoMeasurement(t *testing.T) {
	var solver sdp.Solver
	stage := tracker()
	r := solveStage(t, &solver, stage)
	stage.C, stage.Sensors = nil, nil
	// √Tr Q is 0.2, so a radius of 0.1 scales Q by 1.5². With Q = 0 the budget is spread evenly.
	for variance, want := range map[float64]float64{0.01: 0.0225, 0: 0.0025} {
		stage.Process.Center = linalg.Isotropic(4, variance)
		if err := solver.SolveStage(t.Context(), stage, r); err != nil {
			t.Fatal(err)
		}
		var prior mat.SymDense
		prior.AddSym(stage.Propagated, linalg.Isotropic(4, want))
		if r.Status != sdp.Optimal || !r.Gain.IsEmpty() || !r.MeasurementNoise.IsEmpty() ||
			!mat.EqualApprox(&r.Posterior, &prior, 1e-15) || math.Abs(r.WorstCaseMSE-prior.Trace()) > 1e-14 {
			t.Errorf("variance %g: %+v", variance, r)
		}
	}
}

// A robot's unobserved position can hold all but 1e-12 of the error. The other states' gains
// must still be what they are without it.
func TestVastUnobservedVarianceLeavesTheGainAlone(t *testing.T) {
	c := mat.NewDense(2, 4, []float64{0, 1, 0, 0, 0, 0, 1, 0})
	for _, radius := range []float64{1e-5, 1e-3} {
		gain := func(unobserved float64, start *mat.Dense) *mat.Dense {
			propagated := linalg.Diagonal(unobserved, 1e-6, 1e-9, 1e-7)
			propagated.SetSym(1, 3, 2e-7)
			return &solveStage(t, new(sdp.Solver), &sdp.Stage{
				Propagated: propagated, C: c, Start: start,
				Process: sdp.Ball{Center: linalg.Isotropic(4, 1e-9), Radius: 1e-4},
				Sensors: []sdp.Ball{{Center: linalg.Diagonal(1e-6, 1e-9), Radius: radius}},
			}).Gain
		}
		stale := mat.NewDense(4, 2, []float64{0, 0, 0.9, 0, 0, 0.1, 0, 0})
		if got, want := gain(1e6, stale), gain(1e-6, nil); !mat.EqualApprox(got, want, 2e-3) {
			t.Errorf("radius %g: the gain is\n%.4f\nwant\n%.4f", radius, mat.Formatted(got), mat.Formatted(want))
		}
	}
}

func TestResultsDoNotDependOnEarlierSolves(t *testing.T) {
	var used sdp.Solver
	for seed := range 40 {
		p := newGenerator(seed).system(9)
		poisoned := tracker()
		poisoned.Propagated.ScaleSym(1e308, poisoned.Propagated)
		poisoned.C.Scale(1e200, poisoned.C)
		if used.SolveStage(t.Context(), poisoned, new(sdp.Result)) == nil {
			t.Fatal("a stage that overflows was solved")
		}
		fresh := solveSystem(t, new(sdp.Solver), seed, p)
		for i, s := range solveSystem(t, &used, seed, p) {
			got, want := s.result, fresh[i].result
			if !mat.Equal(&got.Gain, &want.Gain) || !mat.Equal(&got.Posterior, &want.Posterior) || got.Gap != want.Gap {
				t.Fatalf("%s differs between a used solver and a new one", s.name)
			}
		}
	}
}

func TestWarmStagesOfChangingSizeDoNotAllocate(t *testing.T) {
	var stages []sdp.Stage
	for _, m := range []int{3, 8, 11} {
		stages = append(stages, unevenStages(t, sdp.Settings{}, 15, m, 0.1, 4)[:2]...)
	}
	stages[3].Sensors = []sdp.Ball{{Center: linalg.Isotropic(5, 1e-6), Radius: 1}, {Center: linalg.Isotropic(3, 1)}}
	stages[1].C, stages[1].Sensors = nil, nil
	var solver sdp.Solver
	var r sdp.Result
	allocations := testing.AllocsPerRun(3, func() {
		for i := range stages {
			if err := solver.SolveStage(t.Context(), &stages[i], &r); err != nil || r.Status != sdp.Optimal {
				t.Fatal(i, err, r.Status)
			}
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestBudgetIsKeptAndReported(t *testing.T) {
	stage := tracker()
	stage.Process.Radius = 30
	needed := solveStage(t, new(sdp.Solver), stage).Iterations
	for budget := 1; budget < needed; budget++ {
		solver := sdp.Solver{Settings: sdp.Settings{MaxEvaluations: budget}}
		s := solved{name: "a stage on a budget", Stage: *stage, result: solveStage(t, &solver, stage)}
		if r := s.result; r.Iterations != budget || (r.Status == sdp.IterationLimit) != (r.Gap > 1e-9) {
			t.Errorf("budget %d: %v with gap %g after %d evaluations", budget, r.Status, r.Gap, r.Iterations)
		}
		s.verify(t)
	}
}

func TestSmallBudgetsAddUpOverWarmStarts(t *testing.T) {
	stage := tracker()
	stage.Process.Radius, stage.Sensors[0].Radius = 3, 1
	optimum := solveStage(t, new(sdp.Solver), stage).WorstCaseMSE
	solver := sdp.Solver{Settings: sdp.Settings{MaxEvaluations: 5}}
	stage.Start = mat.NewDense(4, 2, nil)
	var r *sdp.Result
	for range 20 {
		r = solveStage(t, &solver, stage)
		stage.Start = &r.Gain
	}
	if r.WorstCaseMSE > optimum*1.001 {
		t.Errorf("the error is %g after 20 solves, and the optimum %g", r.WorstCaseMSE, optimum)
	}
}

// expiring is a context that ends once it has been asked a number of times.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationLeavesTheResultAlone(t *testing.T) {
	stage := tracker()
	r := solveStage(t, new(sdp.Solver), stage)
	gain := mat.DenseCopyOf(&r.Gain)
	stage.Process.Radius = 30
	for left := range 3 {
		err := new(sdp.Solver).SolveStage(&expiring{t.Context(), left}, stage, r)
		if !errors.Is(err, context.Canceled) || r.Status != sdp.Canceled || !mat.Equal(&r.Gain, gain) {
			t.Errorf("after %d checks: error %v and status %v", left, err, r.Status)
		}
	}
}

func TestInvalidStagesAreRefused(t *testing.T) {
	indefinite := linalg.Isotropic(4, 1)
	indefinite.SetSym(0, 3, 1.01)
	for want, change := range map[string]func(*sdp.Stage, *sdp.Settings){
		"process noise: the covariance is missing":     func(s *sdp.Stage, _ *sdp.Settings) { s.Process.Center = nil },
		"process noise: the covariance has a negative": func(s *sdp.Stage, _ *sdp.Settings) { s.Process.Center = indefinite },
		"process noise: the radius is -1":              func(s *sdp.Stage, _ *sdp.Settings) { s.Process.Radius = -1 },
		"sensor 0: the radius is NaN":                  func(s *sdp.Stage, _ *sdp.Settings) { s.Sensors[0].Radius = math.NaN() },
		"sensor 0: the covariance is singular":         func(s *sdp.Stage, _ *sdp.Settings) { s.Sensors[0].Center = linalg.Diagonal(1, 0) },
		"sensor 0: the covariance has a negative":      func(s *sdp.Stage, _ *sdp.Settings) { s.Sensors[0].Center = linalg.Diagonal(1, -1) },
		"sensor 0: the covariance holds NaN":           func(s *sdp.Stage, _ *sdp.Settings) { s.Sensors[0].Center.SetSym(0, 1, math.Inf(1)) },
		"C is 2×4; the noise covariances need it to":   func(s *sdp.Stage, _ *sdp.Settings) { s.Sensors = nil },
		"C is 0×4":                            func(s *sdp.Stage, _ *sdp.Settings) { s.C = nil },
		"C holds NaN":                         func(s *sdp.Stage, _ *sdp.Settings) { s.C.Set(0, 0, math.NaN()) },
		"the propagated covariance is 1×1":    func(s *sdp.Stage, _ *sdp.Settings) { s.Propagated = linalg.Diagonal(1) },
		"gives state 2 the negative variance": func(s *sdp.Stage, _ *sdp.Settings) { s.Propagated.SetSym(2, 2, -1) },
		"the tolerance is -1":                 func(_ *sdp.Stage, s *sdp.Settings) { s.Tolerance = -1 },
		"the evaluation budget is -1":         func(_ *sdp.Stage, s *sdp.Settings) { s.MaxEvaluations = -1 },
		"method 7":                            func(_ *sdp.Stage, s *sdp.Settings) { s.Method = 7 },
	} {
		var solver sdp.Solver
		stage, r := tracker(), sdp.Result{Status: sdp.Optimal}
		change(stage, &solver.Settings)
		if err := solver.SolveStage(t.Context(), stage, &r); err == nil || !strings.Contains(err.Error(), want) || r.Status != sdp.NotSolved {
			t.Errorf("error %v and status %v, want an error with %q", err, r.Status, want)
		}
	}
}
