package baseline

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// programTolerance is the gap and residual that an interior-point solution must reach to be used.
const programTolerance = 1e-5

// program is an SDP written as ordinary arithmetic on matrices. A statement takes variables from
// it, names the matrices that must be semidefinite, and returns the objective. All of those are
// affine in the variables, so running the statement at zero and at each unit vector gives the SDP.
type program struct {
	x      []float64 // nil for zero
	taken  int
	blocks []*mat.Dense
}

// maximize solves the statement and returns its optimum. Its last run of the statement is at the solution.
func maximize(ctx context.Context, statement func(*program) float64) (float64, error) {
	var origin program
	offset := statement(&origin)
	general := sdp.Program{Cost: make([]float64, origin.taken)}
	for b, block := range origin.blocks {
		size, _ := block.Dims()
		general.Blocks = append(general.Blocks, size)
		addEntries(&general, 0, b, mat.NewDense(size, size, nil), block)
	}
	for i := range general.Cost {
		unit := program{x: make([]float64, origin.taken)}
		unit.x[i] = 1
		general.Cost[i] = offset - statement(&unit)
		for b, block := range unit.blocks {
			addEntries(&general, i+1, b, block, origin.blocks[b])
		}
	}
	solution, err := general.Solve(ctx, sdp.ProgramSettings{Tolerance: 1e-9})
	switch {
	case err != nil:
		return 0, err
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case !(max(solution.Gap, solution.PrimalResidual, solution.DualResidual) <= programTolerance):
		return 0, fmt.Errorf("the SDP ended as %v, with a gap of %.2g", solution.Status, solution.Gap)
	}
	return statement(&program{x: solution.X}), nil
}

// addEntries makes a − b one block of one of the SDP's matrices.
func addEntries(general *sdp.Program, matrix, block int, a, b *mat.Dense) {
	for i := range general.Blocks[block] {
		for j := range i + 1 {
			if value := a.At(i, j) - b.At(i, j); value != 0 {
				general.Entries = append(general.Entries, sdp.Entry{Matrix: matrix, Block: block, Row: j, Col: i, Value: value})
			}
		}
	}
}

func (p *program) next() float64 {
	if p.taken++; p.x == nil {
		return 0
	}
	return p.x[p.taken-1]
}

// square takes an n×n matrix of variables.
func (p *program) square(n int) *mat.Dense {
	values := make([]float64, n*n)
	for i := range values {
		values[i] = p.next()
	}
	return mat.NewDense(n, n, values)
}

// symmetric takes a symmetric matrix of variables.
func (p *program) symmetric(n int) *mat.SymDense {
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			s.SetSym(i, j, p.next())
		}
	}
	return s
}

// semidefinite requires [a b; bᵀ c] ⪰ 0.
func (p *program) semidefinite(a, b, c mat.Matrix) {
	var top, bottom, block mat.Dense
	top.Augment(a, b)
	bottom.Augment(b.T(), c)
	block.Stack(&top, &bottom)
	p.blocks = append(p.blocks, &block)
}

func (p *program) nonnegative(value float64) {
	p.blocks = append(p.blocks, mat.NewDense(1, 1, []float64{value}))
}

// ball takes a covariance within a Bures–Wasserstein distance θ of the centre. It is that of z + θd,
// where z has the centre's covariance and E‖d‖² ≤ 1. This form keeps an interior as θ tends to zero.
func (p *program) ball(center mat.Matrix, theta float64) *mat.Dense {
	n, _ := center.Dims()
	cross, move := p.square(n), p.symmetric(n)
	p.semidefinite(center, cross, move)
	p.nonnegative(1 - mat.Trace(move))
	moved := mat.NewDense(n, n, nil)
	moved.Apply(func(i, j int, v float64) float64 {
		return v + theta*(cross.At(i, j)+cross.At(j, i)) + theta*theta*move.At(i, j)
	}, center)
	return moved
}

// boundPosterior requires posterior to be at most what a Kalman update leaves of prior.
func (p *program) boundPosterior(posterior, prior, noise, c mat.Matrix) {
	// This is [prior − posterior, prior Cᵀ; C prior, C prior Cᵀ + noise] after a congruence.
	var gained, cross, rest mat.Dense
	gained.Sub(prior, posterior)
	cross.Mul(posterior, c.T())
	rest.Mul(c, &cross)
	rest.Sub(noise, &rest)
	p.semidefinite(&gained, &cross, &rest)
}
