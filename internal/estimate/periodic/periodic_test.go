package periodic_test

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/periodic"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

var systems = flag.Int("systems", 40, "the number of random systems in the sweep")

// pattern returns the reports of sensors that each come every so many steps, from a phase on.
func pattern(length int, every, phases []int) [][]int {
	reports := make([][]int, length)
	for t := range reports {
		for i := range every {
			if t%every[i] == phases[i] {
				reports[t] = append(reports[t], i)
			}
		}
	}
	return reports
}

// tracker has a position at every fifth step of 0.02 s, and a velocity at each.
func tracker(thetaW, thetaV float64) *periodic.Problem {
	const h, density = 0.02, 0.5
	q := mat.NewSymDense(2, []float64{density * h * h * h / 3, density * h * h / 2, 0, density * h})
	return &periodic.Problem{
		Stationary: &sdp.Stationary{
			A: mat.NewDense(2, 2, []float64{1, h, 0, 1}), C: mat.NewDense(2, 2, []float64{1, 0, 0, 1}), Process: sdp.Ball{Center: q, Radius: thetaW},
			Sensors: []sdp.Ball{{Center: linalg.Diagonal(0.04), Radius: thetaV}, {Center: linalg.Diagonal(0.01), Radius: thetaV}},
		},
		Reports: pattern(5, []int{5, 1}, []int{0, 0}),
	}
}

func normal(rng *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
	return m
}

// random returns a system of up to so many states, with three sensors. Some are unstable, some have a singular
// process noise, and some have steps with no report. Radii are from a hundredth to ten times the noise.
func random(seed uint64, states int) *periodic.Problem {
	rng := rand.New(rand.NewPCG(seed, 15))
	n := 1 + rng.IntN(states)
	ball := func(size, rank int, floor float64) sdp.Ball {
		b := sdp.Ball{Center: new(mat.SymDense)}
		b.Center.SymOuterK(0.01/float64(rank), normal(rng, size, rank))
		b.Center.AddSym(b.Center, linalg.Isotropic(size, floor))
		if rng.IntN(5) > 0 {
			b.Radius = math.Pow(10, -3*rng.Float64())
		}
		return b
	}
	p := &sdp.Stationary{A: normal(rng, n, n), Process: ball(n, 1+rng.IntN(n), 0)}
	p.A.Scale((0.5+0.6*rng.Float64())/linalg.SpectralRadius(p.A), p.A)
	var every, phases []int
	outputs := 0
	for i := range 3 {
		size := 1 + rng.IntN(2)
		p.Sensors, outputs = append(p.Sensors, ball(size, size, 1e-3)), outputs+size
		every = append(every, []int{1, 2, 3, 6}[rng.IntN(4)])
		phases = append(phases, rng.IntN(every[i]))
	}
	p.C = normal(rng, outputs, n)
	return &periodic.Problem{Stationary: p, Reports: pattern(6, every, phases)}
}

func solve(t testing.TB, p *periodic.Problem, settings sdp.Settings) *periodic.Solution {
	t.Helper()
	s, err := periodic.Solve(t.Context(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func wantRelative(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g to within %g of it", what, got, want, tolerance)
	}
}

// outputsOf returns a step's C and nominal R, or nil if no sensor reports.
func outputsOf(p *periodic.Problem, step int) (c, r *mat.Dense) {
	var rows [][2]int // the sensor, and its row
	first := []int{0}
	for i, ball := range p.Sensors {
		first = append(first, first[i]+ball.Center.SymmetricDim())
	}
	for _, sensor := range p.Reports[step] {
		for row := range first[sensor+1] - first[sensor] {
			rows = append(rows, [2]int{sensor, row})
		}
	}
	if rows == nil {
		return nil, nil
	}
	c, r = mat.NewDense(len(rows), p.Process.Center.SymmetricDim(), nil), mat.NewDense(len(rows), len(rows), nil)
	for i, a := range rows {
		c.SetRow(i, p.C.RawRowView(first[a[0]]+a[1]))
		for j, b := range rows {
			if a[0] == b[0] {
				r.Set(i, j, p.Sensors[a[0]].Center.At(a[1], b[1]))
			}
		}
	}
	return c, r
}

func TestZeroRadiiGiveThePeriodicKalmanFilter(t *testing.T) {
	problems := []*periodic.Problem{tracker(0, 0)}
	for seed := range uint64(10) {
		p := random(seed, 5)
		p.Process.Radius = 0
		for i := range p.Sensors {
			p.Sensors[i].Radius = 0
		}
		problems = append(problems, p)
	}
	for i, p := range problems {
		s, length := solve(t, p, sdp.Settings{}), len(p.Reports)
		covariance := mat.DenseCopyOf(linalg.Isotropic(p.Process.Center.SymmetricDim(), 1))
		const periods = 800
		var mean float64
		for k := range periods * length {
			var prior, innovation, gain, saved mat.Dense
			prior.Product(p.A, covariance, p.A.T())
			prior.Add(&prior, p.Process.Center)
			covariance.Add(&prior, prior.T())
			covariance.Scale(0.5, covariance)
			if c, r := outputsOf(p, k%length); c != nil {
				innovation.Product(c, covariance, c.T())
				innovation.Add(&innovation, r)
				if err := innovation.Inverse(&innovation); err != nil {
					t.Fatal(err)
				}
				gain.Product(covariance, c.T(), &innovation)
				saved.Product(&gain, c, covariance)
				covariance.Sub(covariance, &saved)
			}
			if k < (periods-1)*length {
				continue
			}
			mean += covariance.Trace() / float64(length)
			if got := &s.Steps[k%length]; !mat.EqualApprox(&got.Gain, &gain, 1e-7) || !mat.EqualApprox(&got.Posterior, covariance, 1e-9) {
				t.Errorf("system %d, step %d: the gain is\n%v\nwant\n%v", i, k%length, mat.Formatted(&got.Gain), mat.Formatted(&gain))
			}
		}
		wantRelative(t, "the error", s.WorstCaseMSE, mean, 1e-9)
	}
}

func TestAgreesWithTheInteriorPointSolver(t *testing.T) {
	problems := []*periodic.Problem{tracker(0.05, 0.1), tracker(0.001, 1), tracker(1, 0)}
	for seed := range uint64(*systems / 5) {
		problems = append(problems, random(seed, 3))
	}
	var worst float64
	for i, p := range problems {
		own := solve(t, p, sdp.Settings{})
		program, err := p.Program(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		answer, err := program.Solve(t.Context(), sdp.ProgramSettings{Tolerance: 1e-9})
		if err != nil {
			t.Fatal(err)
		}
		wantRelative(t, "the error", own.WorstCaseMSE, -answer.Objective, 1e-6)
		worst = max(worst, math.Abs(answer.Objective/own.WorstCaseMSE+1))
		if i >= 3 {
			continue
		}
		general := solve(t, p, sdp.Settings{Method: sdp.InteriorPoint})
		wantRelative(t, "the error of the dual's gains", general.WorstCaseMSE, own.WorstCaseMSE, 1e-6)
		for step := range own.Steps {
			if !mat.EqualApprox(&own.Steps[step].Gain, &general.Steps[step].Gain, 1e-3) || general.Gap > 1e-6 {
				t.Errorf("system %d, step %d: the solvers' gains differ, at a gap of %g", i, step, general.Gap)
			}
		}
	}
	t.Logf("%d systems agree to %.1e", len(problems), worst)
}

func TestRepeatingOneStepGivesTheConstantGain(t *testing.T) {
	for seed := range uint64(10) {
		p := random(seed, 5)
		var want sdp.Result
		if err := new(sdp.Solver).SolveStationary(t.Context(), p.Stationary, &want); err != nil {
			t.Fatal(err)
		}
		for _, length := range []int{1, 3} {
			p.Reports = pattern(length, []int{1, 1, 1}, []int{0, 0, 0})
			wantRelative(t, "the error", solve(t, p, sdp.Settings{}).WorstCaseMSE, want.WorstCaseMSE, 1e-8)
		}
	}
}

func TestSweepCertifiesEverySystem(t *testing.T) {
	var worst float64
	var optimal, evaluations int
	for seed := range uint64(*systems) {
		s := solve(t, random(seed, 8), sdp.Settings{})
		if !(s.Gap <= 1e-6) || !(s.SpectralRadius < 1) {
			t.Errorf("system %d ended as %v after %d evaluations, with gap %g and spectral radius %g", seed, s.Status, s.Iterations, s.Gap, s.SpectralRadius)
		}
		if s.Status == sdp.Optimal {
			optimal++
		}
		worst, evaluations = max(worst, s.Gap), evaluations+s.Iterations
	}
	t.Logf("%d of %d reached 1e-9; the worst gap is %.1e; %d evaluations on average", optimal, *systems, worst, evaluations / *systems)
}

func TestASolveThatIsCutShortBracketsTheOptimum(t *testing.T) {
	for seed := range uint64(10) {
		p := random(seed, 5)
		optimum := solve(t, p, sdp.Settings{}).WorstCaseMSE
		for budget := 1; budget <= 4; budget++ {
			s := solve(t, p, sdp.Settings{MaxEvaluations: budget})
			if s.WorstCaseMSE < optimum*(1-2e-9) || (1-s.Gap)*s.WorstCaseMSE > optimum {
				t.Errorf("system %d, budget %d: %g with gap %g does not bracket %g", seed, budget, s.WorstCaseMSE, s.Gap, optimum)
			}
		}
	}
}

func TestAnOscillationInStepWithItsSensorHasNoGains(t *testing.T) {
	quarterTurn := &sdp.Stationary{
		A: mat.NewDense(2, 2, []float64{0, 1, -1, 0}), C: mat.NewDense(1, 2, []float64{1, 0}),
		Process: sdp.Ball{Center: linalg.Isotropic(2, 0.01)}, Sensors: []sdp.Ball{{Center: linalg.Diagonal(0.01)}},
	}
	solve(t, &periodic.Problem{Stationary: quarterTurn, Reports: [][]int{{0}, nil, nil}}, sdp.Settings{})
	_, err := periodic.Solve(t.Context(), &periodic.Problem{Stationary: quarterTurn, Reports: [][]int{{0}, nil}}, sdp.Settings{})
	if !errors.Is(err, periodic.ErrUnstable) {
		t.Errorf("a sensor at each half turn gives the error %v", err)
	}
}

func TestASolveEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := periodic.Solve(ctx, tracker(0.1, 0.1), sdp.Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
