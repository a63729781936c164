package experiment

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/offline/experiment/baseline"
)

func indexOf(name string) int {
	return slices.IndexFunc(contenders, func(c contender) bool { return c.name == name })
}

// With true nominals, the Kalman filter's simulated error is the trace of its covariance.
// That fails if the noise has the wrong variance or mean, or if the filter is a step out.
func TestSimulatedErrorMatchesTheKalmanCovariance(t *testing.T) {
	for _, task := range []*task{gaussianEstimation(), uQuadraticTracking()} {
		task.score = meanSquaredError
		s := task.system
		truth := &baseline.Model{A: s.A, C: s.C, Initial: s.Initial.Covariance, Process: s.Process.Covariance, Measurement: s.Measurement.Covariance}
		schedule, err := baseline.Kalman(t.Context(), truth, 0, steps+1)
		if err != nil {
			t.Fatal(err)
		}
		var want float64
		for _, stage := range schedule {
			want += mat.Trace(&stage.Posterior) / (steps + 1)
		}
		got := make(scores, 150)
		for run := range got {
			trial := &trial{task: task, nominal: truth, stages: steps + 1, seed: uint64(run)}
			if got[run], err = trial.idealScore(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		if math.Abs(got.mean()-want) > 4*got.standardError() || got.standardError() > want/15 {
			t.Errorf("%s: the error is %g ± %g, want %g", task.name, got.mean(), got.standardError(), want)
		}
	}
}

// The product's filter and the baselines share no code for means and inputs, yet must close the loop alike.
func TestAllFiltersAgreeAtZeroRadiusInClosedLoop(t *testing.T) {
	trial := new(Lab).newTrial(uQuadraticTracking(), "test", 0)
	costs := map[bool]float64{}
	for _, c := range contenders {
		cost, err := trial.scoreOf(t.Context(), c.design, 0)
		if err != nil {
			t.Fatal(err)
		}
		steady := c.style.dashed
		if want, seen := costs[steady]; !seen {
			costs[steady] = cost
		} else if math.Abs(cost-want) > 1e-5*want {
			t.Errorf("%s costs %.9g, and its Kalman filter %.9g", c.name, cost, want)
		}
	}
	if costs[true] == costs[false] {
		t.Error("the steady-state filters are the time-varying ones")
	}
}

func TestNoiselessLoopFollowsTheReference(t *testing.T) {
	// The process noise is a pure drift, which the controller knows.
	task := trackingTask("calm", "", normal(reference(0), 0), normal([]float64{0, 0, 0.05, -0.05}, 0), normal(zeros(2), 0))
	nominal := &baseline.Model{A: task.system.A, C: task.system.C, Initial: stateWeight, Process: stateWeight, Measurement: inputWeight}
	trial := &trial{task: task, nominal: nominal, stages: steps + 1}
	estimate, err := timeVaryingDRKF(t.Context(), trial, 0.1)
	if err != nil {
		t.Fatal(err)
	}
	d, err := closeLoop(trial, estimate)
	if err != nil || len(d.states) != steps+1 || len(d.efforts) != steps {
		t.Fatalf("got %+v, %v", d, err)
	}
	for step, x := range d.states {
		if miss := math.Hypot(x[0]-reference(step)[0], x[1]-reference(step)[1]); miss > 0.02 {
			t.Errorf("step %d is %g m from the reference", step, miss)
		}
	}
}

func TestSweepDependsOnTheSeedAndNotOnTheCores(t *testing.T) {
	sweepWith := func(cores int, seed uint64, runs int) []scores {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		s, err := (&Lab{Seed: seed, sweeps: map[sweepKey]*sweep{}}).sweep(t.Context(), gaussianEstimation(), runs)
		if err != nil {
			t.Fatal(err)
		}
		return slices.Concat(s.byFilter...)
	}
	one := sweepWith(1, 1, 2)
	if diff := cmp.Diff(one, sweepWith(3, 1, 2), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("three cores differ from one:\n%s", diff)
	}
	if other := sweepWith(1, 2, 1); one[0][0] == one[0][1] || slices.Contains(one[0], other[0][0]) {
		t.Errorf("runs repeat: seed 1 gives %v and seed 2 gives %v", one[0], other[0])
	}
}

func TestBestRadiusMustBeAdmissibleInEveryRun(t *testing.T) {
	averse := indexOf("risk-averse")
	s := &sweep{byFilter: make([][]scores, len(contenders))}
	s.byFilter[averse] = []scores{{5, 5}, {3, 5}, {1, math.NaN()}}
	if theta, best := s.best(averse); theta != radii[1] || best.mean() != 4 {
		t.Errorf("got θ = %g with %v", theta, best)
	}
	s.byFilter[averse] = []scores{{math.NaN(), 1}, {3, 5}}
	if theta, _ := s.best(averse); theta != radii[1] {
		t.Errorf("got θ = %g, at which a run was inadmissible", theta)
	}
}
