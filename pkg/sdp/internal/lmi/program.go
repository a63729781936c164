package lmi

import (
	"fmt"
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp/internal/ipm"
)

// Program is a Problem as a general SDP, whose optimum is minus the worst-case mean squared error.
type Program struct {
	ipm.Problem

	source    *Problem
	reference *Filter
	// The first block is T (diag(P⁻, Σv) − E P Eᵀ) Tᵀ, and its first variables are the P̃ of P = L P̃ Lᵀ.
	whiten, unit linalg.Mat  // T and L
	lift         *linalg.Mat // T E L
	balls        []ballVariables
	coefficient  linalg.Mat // of the newest variable, in the first block
}

// ballVariables places one ball in the program.
type ballVariables struct {
	root  linalg.Root // B
	first int         // the index of its first variable: Δ row by row, then the upper triangle of Ω
}

// NewProgram builds the program of p, which it keeps. Its errors are ErrNoFilter and a program too large to solve.
func NewProgram(p *Problem) (*Program, error) {
	g := &Program{source: p, balls: make([]ballVariables, len(p.Balls))}
	if err := g.checkSize(); err != nil {
		return nil, err
	}
	var noise *Noise
	if g.reference, noise = p.reference(); g.reference == nil {
		return nil, ErrNoFilter
	}
	g.chooseUnits(noise)
	g.Blocks = []int{order(&g.whiten)}
	g.addConstant()
	g.addPosterior()
	row := 0
	for i := range p.Balls {
		if p.Balls[i].Radius > 0 {
			g.addBall(i, row)
		}
		row = max(row+p.Balls[i].size(), order(&g.unit)) // the sensors' rows follow those of all the states
	}
	return g, g.Validate()
}

// checkSize factors the centres, and refuses a program beyond the solver's limits before it is built.
func (g *Program) checkSize() error {
	m, n := g.source.C.Dims()
	variables := triangle(n)
	for i, b := range g.source.Balls {
		if b.Radius > 0 {
			g.balls[i].root.Factorize(&b.Center)
			variables += order(&g.balls[i].root.Factor)*b.size() + triangle(b.size())
		}
	}
	if variables > ipm.MaxVariables || triangle(n) > ipm.MaxEntries/triangle(n+m) {
		return fmt.Errorf("%d states and %d outputs make a general SDP with %d variables, which is too large "+
			"(the limits are %d variables and %d entries); use the structured solver",
			n, m, variables, ipm.MaxVariables, ipm.MaxEntries)
	}
	return nil
}

func triangle(n int) int { return n * (n + 1) / 2 }

func (g *Program) chooseUnits(noise *Noise) {
	m, n := g.source.C.Dims()
	var inverse, minusC, e linalg.Mat
	g.whiten.Zero(n+m, n+m)
	inverse.InvertLower(unitOf(g.reference.Prior))
	g.whiten.SetBlock(0, 0, &inverse)
	inverse.InvertLower(unitOf(&noise.Sensors))
	g.whiten.SetBlock(n, n, &inverse)
	g.unit.Copy(unitOf(g.reference.Posterior))

	minusC.Scale(-1, &g.source.C)
	e.Zero(n+m, n)
	e.SetBlock(0, 0, &g.unit)
	e.SetBlock(n, 0, product(&minusC, &g.unit))
	g.lift = product(&g.whiten, &e)
}

// unitOf returns a lower triangular L such that L⁻¹ s L⁻ᵀ is well scaled.
// It is diagonal, which keeps the program sparse, unless s has strong correlations.
func unitOf(s *linalg.Mat) *linalg.Mat {
	const strong = 1e-2 // the share of a variance that the others leave unexplained
	var lower linalg.Mat
	s = definite(s)
	if share := lower.Cholesky(s); share > 0 && share < strong {
		return &lower
	}
	lower.Zero(s.Dims())
	for i := range order(s) {
		lower.Set(i, i, math.Sqrt(s.At(i, i)))
	}
	return &lower
}

// addConstant writes F₀, which is minus the first block at the centres and P = 0.
func (g *Program) addConstant() {
	p := g.source
	centers := p.noise(func(i int) *linalg.Mat { return &p.Balls[i].Center })
	if !p.Stationary {
		centers.Process.AddScaled(1, &p.Propagated)
	}
	var both linalg.Mat
	both.Zero(g.whiten.Dims())
	both.SetBlock(0, 0, &centers.Process)
	both.SetBlock(order(&centers.Process), order(&centers.Process), &centers.Sensors)
	g.coefficient.Scale(-1, linalg.Congruence(&g.whiten, &both))
	g.flush()
}

func (g *Program) addPosterior() {
	n := order(&g.unit)
	columns, cost := transpose(g.lift), product(transpose(&g.unit), &g.unit)
	var propagated linalg.Mat // holds the columns of T [A L; 0]
	if g.source.Stationary {
		propagated.Mul(transpose(product(&g.source.A, &g.unit)), g.columns(0, n))
	}
	for i := range n {
		for j := i; j < n; j++ {
			g.Cost = append(g.Cost, -2*pairWeight(i, j)*cost.At(i, j))
			g.addPair(-pairWeight(i, j), columns.Row(i), columns.Row(j))
			if g.source.Stationary {
				g.addPair(pairWeight(i, j), propagated.Row(i), propagated.Row(j))
			}
			g.flush()
		}
	}
}

// addBall writes the variables and inequalities of a ball whose covariance starts at the given row of the first block.
func (g *Program) addBall(index, row int) {
	ball, variables := &g.source.Balls[index], &g.balls[index]
	size, rank := ball.size(), order(&variables.root.Factor)
	columns := g.columns(row, size)
	roots := product(&variables.root.Factor, columns)

	block, budget := len(g.Blocks), len(g.Blocks)+1
	g.Blocks = append(g.Blocks, rank+size, -1)
	g.Entries = append(g.Entries, ipm.Entry{Block: budget, Value: -1})
	variables.first = len(g.Cost)
	for i := range rank {
		g.Entries = append(g.Entries, ipm.Entry{Block: block, Row: i, Col: i, Value: -1})
		for j := range size { // Δ
			g.Cost = append(g.Cost, 0)
			g.add(block, i, rank+j, 1)
			g.addPair(ball.Radius, roots.Row(i), columns.Row(j))
			g.flush()
		}
	}
	for i := range size {
		for j := i; j < size; j++ { // Ω
			g.Cost = append(g.Cost, 0)
			g.add(block, rank+i, rank+j, 1)
			if i == j {
				g.add(budget, 0, 0, -1)
			}
			g.addPair(pairWeight(i, j)*ball.Radius*ball.Radius, columns.Row(i), columns.Row(j))
			g.flush()
		}
	}
}

// columns returns, as rows, the given number of T's columns from the first on.
func (g *Program) columns(first, count int) *linalg.Mat {
	var part linalg.Mat
	part.Block(&g.whiten, 0, first, order(&g.whiten), count)
	return transpose(&part)
}

// pairWeight is w such that w (eᵢeⱼᵀ + eⱼeᵢᵀ) has ones at (i, j) and (j, i).
func pairWeight(i, j int) float64 {
	if i == j {
		return 0.5
	}
	return 1
}

// addPair adds weight (u vᵀ + v uᵀ) to the upper triangle of the coefficient.
func (g *Program) addPair(weight float64, u, v []float64) {
	for i := range u {
		if u[i] == 0 && v[i] == 0 {
			continue
		}
		row := g.coefficient.Row(i)
		for j := i; j < len(row); j++ {
			row[j] += weight * (u[i]*v[j] + v[i]*u[j])
		}
	}
}

// flush moves the coefficient into the first block of the newest matrix.
func (g *Program) flush() {
	for i := range order(&g.coefficient) {
		row := g.coefficient.Row(i)
		for j, v := range row[i:] {
			g.add(0, i, i+j, v)
		}
		clear(row)
	}
}

// add writes an entry of the newest matrix. Past the limit it leaves the refusal to Validate.
func (g *Program) add(block, row, col int, value float64) {
	if value != 0 && len(g.Entries) <= ipm.MaxEntries {
		g.Entries = append(g.Entries, ipm.Entry{Matrix: len(g.Cost), Block: block, Row: row, Col: col, Value: value})
	}
}
