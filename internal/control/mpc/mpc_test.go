package mpc

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// tracking is the paper's task, with each input limited unless limit is zero.
func tracking(limit float64) Problem {
	p := Problem{
		A: mat.NewDense(4, 4, []float64{1, 0, 0.2, 0, 0, 1, 0, 0.2, 0, 0, 1, 0, 0, 0, 0, 1}),
		B: mat.NewDense(4, 2, []float64{0.02, 0, 0, 0.02, 0.2, 0, 0, 0.2}),
		Q: linalg.Diagonal(10, 10, 1, 1), R: linalg.Diagonal(0.1, 0.1), Horizon: 10,
	}
	if limit > 0 {
		p.Lower, p.Upper = []float64{-limit, -limit}, []float64{limit, limit}
	}
	return p
}

func mustNew(t testing.TB, p Problem) *Controller {
	t.Helper()
	c, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func mustStep(t testing.TB, c *Controller, state, reference []float64) Result {
	t.Helper()
	result, err := c.Step(state, reference)
	if err != nil || !result.Optimal {
		t.Fatalf("optimal %v after %d iterations, %v", result.Optimal, result.Iterations, err)
	}
	return result
}

func (p *Problem) next(x, u []float64) []float64 {
	var moved, push mat.VecDense
	moved.MulVec(p.A, mat.NewVecDense(len(x), x))
	push.MulVec(p.B, mat.NewVecDense(len(u), u))
	moved.AddVec(&moved, &push)
	if p.Drift != nil {
		floats.Add(moved.RawVector().Data, p.Drift)
	}
	return moved.RawVector().Data
}

// simulatedCost is the cost of a plan by its definition.
func (p *Problem) simulatedCost(x, reference, plan []float64) (cost float64) {
	n, m := p.B.Dims()
	for k := range p.Horizon {
		u, weight := mat.NewVecDense(m, plan[k*m:][:m]), p.Q
		if k == p.Horizon-1 {
			weight = cmp.Or(p.Terminal, p.Q)
		}
		x = p.next(x, u.RawVector().Data)
		miss := mat.NewVecDense(n, floats.SubTo(make([]float64, n), x, reference[k*n:][:n]))
		cost += mat.Inner(miss, weight, miss) + mat.Inner(u, p.R, u)
	}
	return cost
}

// simulatedGradient takes central differences, which are exact for a quadratic.
func (p *Problem) simulatedGradient(x, reference, plan []float64) []float64 {
	gradient := make([]float64, len(plan))
	for i := range plan {
		for _, sign := range []float64{-1, 1} {
			moved := slices.Clone(plan)
			moved[i] += sign
			gradient[i] += sign / 2 * p.simulatedCost(x, reference, moved)
		}
	}
	return gradient
}

func randomWeight(r *rand.Rand, n, rank int) *mat.SymDense {
	var w mat.SymDense
	w.SymOuterK(1, mat.NewDense(n, rank, normals(r, n*rank)))
	return &w
}

func TestPlansMinimiseTheSimulatedCost(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 0))
	for trial := range 120 {
		n, m := 1+r.IntN(5), 1+r.IntN(3)
		p := Problem{
			A: mat.NewDense(n, n, normals(r, n*n)), B: mat.NewDense(n, m, normals(r, n*m)),
			Q: randomWeight(r, n, 1+r.IntN(n)), R: randomWeight(r, m, m+2), Horizon: 1 + r.IntN(8),
		}
		p.A.Scale(0.8/math.Sqrt(float64(n)), p.A)
		p.R.ScaleSym(math.Pow(10, -4*r.Float64()), p.R)
		if trial%2 == 0 {
			p.Terminal, p.Drift = randomWeight(r, n, n), normals(r, n)
		}
		if trial%3 > 0 {
			box := randomQuadratic(r, m, 1)
			p.Lower, p.Upper = box.lower, box.upper
		}
		lower, upper := p.Bounds()
		c, x := mustNew(t, p), normals(r, n)
		for range 3 {
			reference := normals(r, n*p.Horizon)
			result := mustStep(t, c, x, reference)
			gradient := p.simulatedGradient(x, reference, result.Plan)
			breach := violation(result.Plan, gradient, slices.Repeat(lower, p.Horizon), slices.Repeat(upper, p.Horizon))
			if breach > 1e-7*(1+p.simulatedCost(x, reference, result.Plan)) {
				t.Fatalf("trial %d: breach %g", trial, breach)
			}
			x = p.next(x, result.Control)
		}
	}
}

// Clipping sees the need to brake too late.
func TestBoundsAreNotClipping(t *testing.T) {
	p := tracking(1)
	run := func(c *Controller) (overshoot float64) {
		x := make([]float64, 4)
		for range 100 {
			u := mustStep(t, c, x, []float64{3, 0, 0, 0}).Control
			x = p.next(x, []float64{min(max(u[0], -1), 1), u[1]})
			overshoot = max(overshoot, x[0]-3)
		}
		return overshoot
	}
	if planned, clipped := run(mustNew(t, p)), run(mustNew(t, tracking(0))); planned > clipped/2 {
		t.Errorf("overshoot %g with the bounds planned for, and %g with them clipped", planned, clipped)
	}
}

// The Hessian's condition number is near 1e35 here.
func TestAnUnstablePlantTakesALongHorizon(t *testing.T) {
	p := Problem{
		A: mat.NewDense(1, 1, []float64{1.5}), B: mat.NewDense(1, 1, []float64{1}), Q: linalg.Diagonal(1), R: linalg.Diagonal(1),
		Horizon: 100, Lower: []float64{-1}, Upper: []float64{1},
	}
	c, x := mustNew(t, p), []float64{1.99}
	for range 60 {
		x = p.next(x, mustStep(t, c, x, []float64{0}).Control)
	}
	if math.Abs(x[0]) > 1e-9 {
		t.Errorf("the state ends at %g", x[0])
	}
	// From beyond 2, no input within the bounds brings the plant back.
	for range 5 {
		if lost, err := c.Step([]float64{3}, []float64{0}); err != nil || lost.Control[0] != -1 {
			t.Errorf("got %v, %v", lost.Control, err)
		}
	}
}

func TestWarmStartsSaveIterations(t *testing.T) {
	p := tracking(1)
	p.Horizon = 30
	warm, cold, x, setpoint := mustNew(t, p), mustNew(t, p), make([]float64, 4), []float64{8, -5, 0, 0}
	var warmCount, coldCount int
	for range 40 {
		cold.Reset()
		a, b := mustStep(t, warm, x, setpoint), mustStep(t, cold, x, setpoint)
		if !floats.EqualApprox(a.Plan, b.Plan, 1e-8) {
			t.Fatalf("warm %v, cold %v", a.Plan, b.Plan)
		}
		warmCount, coldCount, x = warmCount+a.Iterations, coldCount+b.Iterations, p.next(x, a.Control)
	}
	if warmCount > coldCount/2 {
		t.Errorf("%d iterations warm, %d cold", warmCount, coldCount)
	}
}

func TestAStepDoesNotAllocate(t *testing.T) {
	for _, limit := range []float64{0, 1} {
		c, x, setpoint := mustNew(t, tracking(limit)), make([]float64, 4), []float64{3, -2, 0, 0}
		if n := testing.AllocsPerRun(20, func() { floats.Scale(-1, setpoint); mustStep(t, c, x, setpoint) }); n > 0 {
			t.Errorf("limit %g: %g allocations", limit, n)
		}
	}
}

func TestBadStepsAreRefusedAndForgotten(t *testing.T) {
	c, origin, setpoint := mustNew(t, tracking(1)), make([]float64, 4), []float64{3, 0, 0, 0}
	for _, v := range []float64{math.NaN(), math.Inf(1), math.MaxFloat64} {
		bad := []float64{v, 0, 0, 0}
		_, stateErr := c.Step(bad, origin)
		if _, err := c.Step(origin, bad); !errors.Is(err, ErrNotFinite) || !errors.Is(stateErr, ErrNotFinite) {
			t.Errorf("%g: got %v and %v", v, stateErr, err)
		}
		if u := mustStep(t, c, origin, setpoint).Control; u[0] != 1 {
			t.Errorf("after %g: got %v", v, u)
		}
	}
	if _, err := c.Step(origin, setpoint[:3]); err == nil {
		t.Error("a short reference passed")
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Problem){
		"needs A, B":            func(p *Problem) { p.B = nil },
		"A is 2×2":              func(p *Problem) { p.A = mat.NewDense(2, 2, nil) },
		"must be finite":        func(p *Problem) { p.A.Set(0, 0, math.NaN()) },
		"drift has 1":           func(p *Problem) { p.Drift = []float64{1} },
		"from 1 to 500":         func(p *Problem) { p.Horizon = 501 },
		"negative":              func(p *Problem) { p.MaxIterations = -1 },
		"weight has 1 rows":     func(p *Problem) { p.Terminal = linalg.Diagonal(1) },
		"positive semidefinite": func(p *Problem) { p.Q.SetSym(0, 0, -1) },
		"positive definite":     func(p *Problem) { p.R.SetSym(0, 0, 0) },
		"1 lower and 2 upper":   func(p *Problem) { p.Lower = p.Lower[:1] },
		"no value of input 1":   func(p *Problem) { p.Lower[1] = 2 },
		"floating point":        func(p *Problem) { p.A.Scale(1e200, p.A) },
	} {
		p := tracking(1)
		spoil(&p)
		if _, err := New(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// BenchmarkStep flips the setpoint at each step, so that a warm start is of no help.
func BenchmarkStep(b *testing.B) {
	for name, limit := range map[string]float64{"unbounded": 0, "bounded": 1} {
		b.Run(name, func(b *testing.B) {
			c, x, setpoint := mustNew(b, tracking(limit)), make([]float64, 4), []float64{3, -2, 0, 0}
			b.ReportAllocs()
			for b.Loop() {
				floats.Scale(-1, setpoint)
				if _, err := c.Step(x, setpoint); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
