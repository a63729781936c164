package periodic

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// program is the problem as a general SDP. It maximises the mean of Tr Pₜ, subject to one inequality for each step,
//
//	diag(A Pₜ₋₁ Aᵀ + Σwₜ, Σvₜ) − Eₜ Pₜ Eₜᵀ ⪰ 0,   Eₜ = [I; −Cₜ].
//
// A covariance in the ball of radius θ round BᵀB is BᵀB + θ (BᵀΔ + ΔᵀB) + θ²Ω, with [I Δ; Δᵀ Ω] ⪰ 0 and Tr Ω ≤ 1.
// Block t is step t's inequality.
type program struct {
	sdp.Program
	game *game
	// units holds a deviation for each row of a step's inequality. Dividing by it brings the solution near 1.
	units [][]float64
	// centres is the nominal noise, and terms holds what each of the balls' variables adds to it.
	centres noise
	terms   []term
}

// term is the coefficient of one variable in one covariance: weight (u vᵀ + v uᵀ), from a row of a step's inequality on.
type term struct {
	variable, step, row int
	weight              float64
	u, v                []float64
}

// Program returns the problem as a general SDP, whose optimum is minus the worst-case mean squared error.
func (p *Problem) Program(ctx context.Context) (*sdp.Program, error) {
	g := newGame(p)
	if err := g.start(ctx); err != nil {
		return nil, err
	}
	program, err := newProgram(g)
	if err != nil {
		return nil, err
	}
	return &program.Program, nil
}

// maxVariables and maxEntries are the limits of [sdp.Program].
const maxVariables, maxEntries = 10_000, 20_000_000

// newProgram builds the program of a game that has started.
func newProgram(g *game) (*program, error) {
	if err := checkSize(g); err != nil {
		return nil, err
	}
	if !g.loop.propagate(&g.worst) {
		return nil, ErrUnstable
	}
	p := &program{game: g, centres: newNoise(len(g.steps))}
	p.Comment = "The periodic steady state of a robust Kalman filter. The optimum is minus worst_case_mse."
	for t := range g.steps {
		p.units = append(p.units, append(deviations(&g.loop.prior[t]), deviations(&g.worst.sensors[t])...))
		p.Blocks = append(p.Blocks, len(p.units[t]))
	}
	for t := range g.steps {
		s := &g.steps[t]
		p.addPosterior(t)
		p.centres.process[t].Zero(g.states, g.states)
		p.centres.sensors[t].Zero(s.outputs(), s.outputs())
		p.addBall(t, 0, g.problem.Process)
		for k, sensor := range g.problem.Reports[t] {
			p.addBall(t, g.states+s.rows[k], g.problem.Sensors[sensor])
		}
	}
	return p, nil
}

// checkSize refuses a program beyond the solver's limits before it is built.
func checkSize(g *game) error {
	variables, entries := 0, 0
	for t := range g.steps {
		s := &g.steps[t]
		posterior, size := g.states*(g.states+1)/2, g.states+s.outputs()
		variables, entries = variables+posterior, entries+posterior*size*size
		for _, b := range append(s.sensors[:len(s.sensors):len(s.sensors)], s.process) {
			if !b.Point() {
				variables += b.Rank()*b.Size() + b.Size()*(b.Size()+1)/2
			}
		}
	}
	if variables > maxVariables || entries > maxEntries {
		return fmt.Errorf("%d steps of %d states make a general SDP with %d variables, which is too large "+
			"(the limits are %d variables and %d entries); use the structured solver", len(g.steps), g.states, variables, maxVariables, maxEntries)
	}
	return nil
}

// deviations returns the roots of a covariance's diagonal, with 1 in place of 0.
func deviations(covariance *linalg.Mat) []float64 {
	n, _ := covariance.Dims()
	roots := make([]float64, n)
	for i := range roots {
		roots[i] = math.Sqrt(covariance.At(i, i))
		if !(roots[i] > 0) {
			roots[i] = 1
		}
	}
	return roots
}

// addPosterior adds the upper triangle of a step's P as variables.
func (p *program) addPosterior(t int) {
	l, n := p.game.loop, p.game.states
	var posterior, at linalg.Mat
	l.posterior(&posterior, t, &p.game.worst)
	at.Transpose(l.a)
	unit, e := deviations(&posterior), make([][]float64, n) // e holds the columns of E
	for i := range e {
		e[i] = basis(n, i)
		for _, c := range l.steps[t].ct.Row(i) {
			e[i] = append(e[i], -c)
		}
	}
	for i := range n {
		for j := i; j < n; j++ {
			weight, cost := unit[i]*unit[j], 0.0
			if i == j {
				weight, cost = weight/2, -weight/float64(len(l.steps))
			}
			p.Cost = append(p.Cost, cost)
			p.write(term{len(p.Cost), t, 0, -weight, e[i], e[j]})
			p.write(term{len(p.Cost), l.after(t), 0, weight, at.Row(i), at.Row(j)})
		}
	}
}

func basis(n, i int) []float64 {
	e := make([]float64, n)
	e[i] = 1
	return e
}

// addBall adds a covariance that starts at the given row of a step's inequality.
func (p *program) addBall(t, row int, ball sdp.Ball) {
	var center linalg.Mat
	var root linalg.Root
	center.SetSym(ball.Center)
	root.Factorize(&center)
	rank, size := root.Factor.Dims()
	for i := range rank {
		p.write(term{0, t, row, -0.5, root.Factor.Row(i), root.Factor.Row(i)})
	}
	covariance, offset := p.locate(&p.centres, t, row)
	covariance.SetBlock(offset, offset, &center)
	if ball.Radius == 0 {
		return
	}

	block, budget := len(p.Blocks), len(p.Blocks)+1
	p.Blocks = append(p.Blocks, rank+size, -1)
	p.Entries = append(p.Entries, sdp.Entry{Block: budget, Value: -1})
	add := func(i, j int, weight float64, u, v []float64) {
		p.Cost = append(p.Cost, 0)
		p.Entries = append(p.Entries, sdp.Entry{Matrix: len(p.Cost), Block: block, Row: i, Col: j, Value: 1})
		p.terms = append(p.terms, term{len(p.Cost), t, row, weight, u, v})
		p.write(p.terms[len(p.terms)-1])
	}
	for i := range rank {
		p.Entries = append(p.Entries, sdp.Entry{Block: block, Row: i, Col: i, Value: -1})
		for j := range size { // Δ
			add(i, rank+j, ball.Radius, root.Factor.Row(i), basis(size, j))
		}
	}
	for i := range size { // Ω
		add(rank+i, rank+i, ball.Radius*ball.Radius/2, basis(size, i), basis(size, i))
		p.Entries = append(p.Entries, sdp.Entry{Matrix: len(p.Cost), Block: budget, Value: -1})
		for j := i + 1; j < size; j++ {
			add(rank+i, rank+j, ball.Radius*ball.Radius, basis(size, i), basis(size, j))
		}
	}
}

// locate returns the covariance in which a row of a step's inequality lies, and its row there.
func (p *program) locate(n *noise, t, row int) (*linalg.Mat, int) {
	if row < p.game.states {
		return &n.process[t], row
	}
	return &n.sensors[t], row - p.game.states
}

func (e *term) at(i, j int) float64 { return e.weight * (e.u[i]*e.v[j] + e.v[i]*e.u[j]) }

// write adds a term to its step's inequality.
func (p *program) write(e term) {
	unit := p.units[e.step][e.row:]
	for i := range e.u {
		for j := i; j < len(e.u); j++ {
			if value := e.at(i, j) / (unit[i] * unit[j]); value != 0 {
				p.Entries = append(p.Entries, sdp.Entry{Matrix: e.variable, Block: e.step, Row: e.row + i, Col: e.row + j, Value: value})
			}
		}
	}
}

// solveProgram solves a game that has started by the interior-point method. The gains come from the dual, and the
// noise from the primal. The certificate is computed afresh from the two.
func solveProgram(ctx context.Context, g *game, tolerance float64) (*Solution, error) {
	p, err := newProgram(g)
	if err != nil {
		return nil, err
	}
	answer, err := p.Solve(ctx, sdp.ProgramSettings{Tolerance: tolerance})
	if err != nil {
		return nil, err
	}
	if answer.Status == sdp.Canceled {
		return nil, ctx.Err()
	}
	for t := range g.steps {
		if !p.readGain(t, answer.Y[t]) {
			return nil, ErrUnstable
		}
	}
	if !g.weigh() || !g.respond(0) {
		return nil, ErrUnstable
	}
	g.worst = p.readNoise(answer.X)
	solution := g.certify(tolerance)
	if solution.Steps == nil {
		return nil, ErrUnstable
	}
	solution.Iterations = answer.Iterations
	return solution, nil
}

// readGain sets a step's gain from its block of the dual. At the optimum that is Y = HᵀWH for H = [G −K].
// Since H E = I, W is EᵀYE and H is W⁻¹EᵀY.
func (p *program) readGain(t int, dual mat.Symmetric) bool {
	s, n, unit := &p.game.loop.steps[t], p.game.states, p.units[t]
	var y, e, part, wh, w, lower, inverse linalg.Mat
	y.Zero(len(unit), len(unit))
	for i := range unit {
		for j := range unit {
			y.Set(i, j, dual.At(i, j)/(unit[i]*unit[j]))
		}
	}
	e.Zero(len(unit), n)
	part.Identity(n)
	e.SetBlock(0, 0, &part)
	part.Scale(-1, &s.c)
	e.SetBlock(n, 0, &part)
	wh.MulT(&e, &y)
	w.Mul(&wh, &e)
	if lower.Cholesky(&w) == 0 {
		return false
	}
	inverse.InvertLower(&lower)
	part.Block(&wh, 0, n, n, len(unit)-n)
	w.Mul(&inverse, &part)
	s.gain.MulT(&inverse, &w)
	s.gain.Scale(-1, &s.gain)
	return true
}

// readNoise returns the covariances that the variables hold. It uses up the centres.
func (p *program) readNoise(x []float64) noise {
	for _, e := range p.terms {
		covariance, offset := p.locate(&p.centres, e.step, e.row)
		for i := range e.u {
			row := covariance.Row(offset + i)[offset:]
			for j := range e.u {
				row[j] += x[e.variable-1] * e.at(i, j)
			}
		}
	}
	return p.centres
}
