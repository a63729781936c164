package sdp_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func TestProgramGivesSDPLIBsPublishedAnswers(t *testing.T) {
	read := func(name string) *strings.Reader {
		data, err := os.ReadFile(testenv.Data(t, "sdplib/"+name))
		if err != nil {
			t.Fatal(err)
		}
		return strings.NewReader(string(data))
	}
	rows, err := csv.NewReader(read("optimal.csv")).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		name, want := row[0]+".dat-s", row[3]
		p, err := sdp.ReadSDPA(read(name), name)
		if err != nil {
			t.Fatal(err)
		}
		s := mustSolve(t, p, sdp.ProgramSettings{})
		got := s.Status.String()
		if _, decimals, ok := strings.Cut(want, "."); ok && s.Status == sdp.Optimal {
			got = fmt.Sprintf("%.*f", len(decimals), s.Objective)
		}
		if got != want {
			t.Errorf("%s: got %s (%.9g), want %s", name, got, s.Objective, want)
		}
	}
}

func TestProgramSolutionsMeetTheOptimalityConditions(t *testing.T) {
	for seed := range uint64(60) {
		p := feasibleProgram(seed)
		s := mustSolve(t, p, sdp.ProgramSettings{})
		if s.Status != sdp.Optimal {
			t.Fatalf("seed %d: %v", seed, s.Status)
		}
		dots := dualDots(p, s.Y)
		near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*(1+math.Abs(b)) }
		if !floats.EqualFunc(dots[1:], p.Cost, near) || !near(dots[0], s.DualObjective) ||
			!near(floats.Dot(p.Cost, s.X), s.Objective) || !near(s.Objective, s.DualObjective) {
			t.Errorf("seed %d: objectives %g and %g, F•Y = %g, c = %g", seed, s.Objective, s.DualObjective, dots, p.Cost)
		}
		if slack, dual := leastOverBlocks(combination(p, -1, s.X)), leastOverBlocks(s.Y); slack < -1e-6 || dual < 0 {
			t.Errorf("seed %d: the least eigenvalues are %g and %g", seed, slack, dual)
		}
	}
}

func TestProgramAgreesWithCSDP(t *testing.T) {
	for seed := range uint64(30) {
		p := feasibleProgram(100 + seed)
		got, want := mustSolve(t, p, sdp.ProgramSettings{}).Objective, runCSDP(t, p)
		if math.Abs(got-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("seed %d: got %.9g, and CSDP %.9g", seed, got, want)
		}
	}
}

func TestProgramIsIndifferentToUnits(t *testing.T) {
	for seed := range uint64(40) {
		p, random := feasibleProgram(seed), rand.New(rand.NewPCG(seed, 1))
		want := mustSolve(t, p, sdp.ProgramSettings{}).Objective
		units := func(n int, decades float64) []float64 {
			u := make([]float64, n)
			for i := range u {
				u[i] = math.Pow(10, decades*(2*random.Float64()-1))
			}
			return u
		}
		matrices, rows, cost := units(1+len(p.Cost), 9), units(maxTestOrder, 2), units(1, 9)[0]
		for i, e := range p.Entries {
			p.Entries[i].Value *= matrices[e.Matrix] * rows[e.Row] * rows[e.Col]
		}
		floats.Mul(p.Cost, matrices[1:])
		floats.Scale(cost, p.Cost)
		s := mustSolve(t, p, sdp.ProgramSettings{})
		if got := s.Objective / cost / matrices[0]; s.Status != sdp.Optimal || math.Abs(got-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("seed %d: %v at %.9g, want %.9g", seed, s.Status, got, want)
		}
	}
}

func TestProgramProvesInfeasibility(t *testing.T) {
	for seed := range uint64(30) {
		p := feasibleProgram(seed) // with 1 ≤ x₁ ≤ −1 added
		last := len(p.Blocks)
		p.Blocks = append(p.Blocks, -2)
		for i, sign := range []float64{1, -1} {
			p.Entries = append(p.Entries, sdp.Entry{Block: last, Row: i, Col: i, Value: 1},
				sdp.Entry{Matrix: 1, Block: last, Row: i, Col: i, Value: sign})
		}
		s := mustSolve(t, p, sdp.ProgramSettings{})
		if dots := dualDots(p, s.Y); s.Status != sdp.PrimalInfeasible || !(floats.Norm(dots[1:], 2) < 1e-7*dots[0]) {
			t.Errorf("seed %d: %v with F•Y = %g", seed, s.Status, dots)
		}

		p = feasibleProgram(seed) // with a variable that lowers the cost and only adds slack
		p.Cost = append(p.Cost, -1)
		p.Entries = append(p.Entries, sdp.Entry{Matrix: len(p.Cost), Value: 1})
		s = mustSolve(t, p, sdp.ProgramSettings{})
		least := leastOverBlocks(combination(p, 0, s.X))
		if s.Status != sdp.DualInfeasible || !(s.Objective < 0) || least < 1e-7*s.Objective {
			t.Errorf("seed %d: %v with the cost %g and the eigenvalue %g", seed, s.Status, s.Objective, least)
		}
	}
}

func TestProgramCopesWithDegenerateData(t *testing.T) {
	for name, c := range map[string]struct {
		text      string
		status    sdp.Status
		objective float64
	}{
		"no cost":                  {"1\n1\n2\n0\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1", sdp.Optimal, 0},
		"no constant":              {"1\n1\n2\n1\n1 1 1 1 1\n1 1 2 2 1", sdp.Optimal, 0},
		"empty block and row":      {"1\n2\n2 3\n1\n0 1 1 1 2\n1 1 1 1 1", sdp.Optimal, 2},
		"equality as two bounds":   {"1\n1\n-2\n1\n0 1 1 1 3\n1 1 1 1 1\n0 1 2 2 -3\n1 1 2 2 -1", sdp.Optimal, 3},
		"unused variable":          {"2\n1\n1\n1 0\n0 1 1 1 2\n1 1 1 1 1", sdp.Optimal, 2},
		"unused variable, costed":  {"2\n1\n1\n1 1\n0 1 1 1 2\n1 1 1 1 1", sdp.DualInfeasible, 0},
		"repeated variable":        {"2\n1\n1\n1 1\n0 1 1 1 2\n1 1 1 1 1\n2 1 1 1 1", sdp.Optimal, 2},
		"repeated, at other costs": {"2\n1\n1\n1 2\n0 1 1 1 2\n1 1 1 1 1\n2 1 1 1 1", sdp.DualInfeasible, 0},
		"constant out of reach":    {"1\n1\n2\n1\n0 1 2 2 1\n1 1 1 1 1", sdp.PrimalInfeasible, 0},
		"far solution":             {"2\n1\n-3\n0 1\n0 1 1 1 1e12\n1 1 1 1 1\n1 1 2 2 -1\n2 1 2 2 1\n0 1 3 3 -1\n2 1 3 3 1", sdp.Optimal, 1e12},
		"loose bound":              {"1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1\n0 1 2 2 -1e12\n1 1 2 2 -1", sdp.Optimal, 1},
	} {
		p, err := sdp.ReadSDPA(strings.NewReader(c.text), name)
		if err != nil {
			t.Fatal(err)
		}
		s := mustSolve(t, p, sdp.ProgramSettings{})
		if s.Status != c.status || s.Status == sdp.Optimal && math.Abs(s.Objective-c.objective) > 1e-6*(1+c.objective) {
			t.Errorf("%s: %v at %.9g, want %v at %g", name, s.Status, s.Objective, c.status, c.objective)
		}
	}
}

func TestProgramWithADualityGapIsNotCalledOptimal(t *testing.T) {
	// Minimising x₁ with [0 x₁ 0; x₁ x₂ 0; 0 0 1+x₁] ⪰ 0 gives 0, while the dual's optimum is −1.
	p, err := sdp.ReadSDPA(strings.NewReader("2\n1\n3\n1 0\n0 1 3 3 -1\n1 1 1 2 1\n1 1 3 3 1\n2 1 2 2 1"), "gap")
	if err != nil {
		t.Fatal(err)
	}
	if s := mustSolve(t, p, sdp.ProgramSettings{}); s.Status != sdp.Stalled && s.Status != sdp.IterationLimit {
		t.Errorf("%v with the objectives %g and %g", s.Status, s.Objective, s.DualObjective)
	}
}

func TestProgramStopsAtEachLimit(t *testing.T) {
	p := feasibleProgram(1)
	if s := mustSolve(t, p, sdp.ProgramSettings{MaxIterations: 2}); s.Status != sdp.IterationLimit || s.Iterations != 2 {
		t.Errorf("with 2 iterations: %v after %d", s.Status, s.Iterations)
	}
	if s := mustSolve(t, p, sdp.ProgramSettings{TimeLimit: time.Nanosecond}); s.Status != sdp.TimeLimit {
		t.Errorf("with no time: %v", s.Status)
	}
	if s := mustSolve(t, p, sdp.ProgramSettings{Tolerance: 1e-30}); s.Status != sdp.Stalled || s.Gap > 1e-8 {
		t.Errorf("with a tolerance out of reach: %v at the gap %g", s.Status, s.Gap)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if s, err := p.Solve(ctx, sdp.ProgramSettings{TimeLimit: time.Hour}); err != nil || s.Status != sdp.Canceled {
		t.Errorf("once cancelled: %+v, %v", s, err)
	}
}

func TestProgramRefusesBadInput(t *testing.T) {
	one, entry := []float64{1}, func(e sdp.Entry) []sdp.Entry { return []sdp.Entry{e} }
	for want, p := range map[string]sdp.Program{
		"0 variables":                   {},
		"10001 variables":               {Cost: make([]float64, 10001), Blocks: []int{1}},
		"the limit is 16000000":         {Cost: one, Blocks: []int{math.MinInt}},
		"cost 0 is NaN":                 {Cost: []float64{math.NaN()}, Blocks: []int{1}},
		"entry 0: position (0, -1)":     {Cost: one, Blocks: []int{2}, Entries: entry(sdp.Entry{Col: -1})},
		"entry 0: the value is +Inf":    {Cost: one, Blocks: []int{2}, Entries: entry(sdp.Entry{Value: math.Inf(1)})},
		"entry 0: block 1 is outside 0": {Cost: one, Blocks: []int{2}, Entries: entry(sdp.Entry{Block: 1})},
	} {
		if _, err := p.Solve(t.Context(), sdp.ProgramSettings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, settings := range []sdp.ProgramSettings{{Tolerance: math.NaN()}, {MaxIterations: -1}, {TimeLimit: -1}} {
		if _, err := feasibleProgram(1).Solve(t.Context(), settings); err == nil {
			t.Errorf("%+v was accepted", settings)
		}
	}
}

func mustSolve(t *testing.T, p *sdp.Program, settings sdp.ProgramSettings) *sdp.Solution {
	t.Helper()
	s, err := p.Solve(t.Context(), settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// runCSDP returns CSDP's optimum for p, and skips the test where CSDP is not installed.
func runCSDP(t *testing.T, p *sdp.Program) float64 {
	t.Helper()
	if _, err := exec.LookPath("csdp"); err != nil {
		t.Skip("this test needs csdp (Debian's coinor-csdp)")
	}
	var text strings.Builder
	if err := sdp.WriteSDPA(&text, p); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "p.dat-s")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	out, _ := exec.CommandContext(t.Context(), "csdp", path).Output() // the text tells how it ended
	match := regexp.MustCompile(`(?s)Success.*Dual objective value: (\S+)`).FindSubmatch(out)
	if match == nil {
		t.Fatalf("csdp found no optimum:\n%s", out)
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

const maxTestOrder = 12

// feasibleProgram returns a program with dense and diagonal blocks, and matrices from sparse to full.
// It has an optimum, since the slack is I at some x, and Y = I is feasible.
func feasibleProgram(seed uint64) *sdp.Program {
	random := rand.New(rand.NewPCG(seed, 0))
	m := 1 + random.IntN(15)
	p := &sdp.Program{Cost: make([]float64, m), Blocks: []int{6 + random.IntN(maxTestOrder-5)}}
	for range random.IntN(4) {
		p.Blocks = append(p.Blocks, (1+random.IntN(maxTestOrder))*(1-2*random.IntN(2)))
	}
	for i := range m {
		x := random.NormFloat64()
		for k := range 3 + random.IntN(1<<random.IntN(8)) {
			e := sdp.Entry{Matrix: i + 1, Block: k % len(p.Blocks), Value: random.NormFloat64()}
			order := p.Blocks[e.Block]
			e.Row = random.IntN(max(order, -order))
			if e.Col = e.Row; order > 0 {
				e.Col = random.IntN(order)
			}
			if e.Row == e.Col {
				p.Cost[i] += e.Value
			}
			p.Entries = append(p.Entries, e, sdp.Entry{Block: e.Block, Row: e.Row, Col: e.Col, Value: x * e.Value})
		}
	}
	for k, order := range p.Blocks {
		for i := range max(order, -order) {
			p.Entries = append(p.Entries, sdp.Entry{Block: k, Row: i, Col: i, Value: -1})
		}
	}
	return p
}

// combination returns the blocks of constant F₀ + Σ xᵢFᵢ.
func combination(p *sdp.Program, constant float64, x []float64) []mat.Symmetric {
	weights := slices.Insert(slices.Clone(x), 0, constant)
	var blocks []mat.Symmetric
	for _, order := range p.Blocks {
		blocks = append(blocks, mat.NewSymDense(max(order, -order), nil))
	}
	for _, e := range p.Entries {
		b := blocks[e.Block].(*mat.SymDense)
		b.SetSym(e.Row, e.Col, b.At(e.Row, e.Col)+weights[e.Matrix]*e.Value)
	}
	return blocks
}

// dualDots returns Fᵢ•Y for i from 0.
func dualDots(p *sdp.Program, y []mat.Symmetric) []float64 {
	dots := make([]float64, 1+len(p.Cost))
	for _, e := range p.Entries {
		dots[e.Matrix] += e.Value * y[e.Block].At(e.Row, e.Col)
		if e.Row != e.Col {
			dots[e.Matrix] += e.Value * y[e.Block].At(e.Col, e.Row)
		}
	}
	return dots
}

// leastOverBlocks returns the least eigenvalue of a block-diagonal matrix.
func leastOverBlocks(blocks []mat.Symmetric) float64 {
	least := math.Inf(1)
	for _, b := range blocks {
		var eigen mat.EigenSym
		if !eigen.Factorize(b, false) {
			return math.Inf(-1)
		}
		least = min(least, eigen.Values(nil)[0])
	}
	return least
}
