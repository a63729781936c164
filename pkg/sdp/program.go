package sdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp/internal/ipm"
)

// Program is any block-diagonal semidefinite program, in SDPA's convention:
//
//	primal:  minimise cᵀx   subject to x₁F₁ + … + xₘFₘ − F₀ ⪰ 0
//	dual:    maximise F₀•Y  subject to Fᵢ•Y = cᵢ and Y ⪰ 0
//
// It may have 10,000 variables, a million blocks that hold 16 million numbers
// (as one dense block of order 4,000 does), and 20 million entries.
type Program struct {
	// Comment heads the program's file.
	Comment string
	// Cost is c.
	Cost []float64
	// Blocks holds the order of each block. A negative order marks a diagonal block.
	Blocks []int
	// Entries holds one triangle of F₀ … Fₘ, in any order. Entries in the same place add up.
	Entries []Entry
}

// Entry is one element of a Program's matrices. It stands for its mirror image too.
type Entry struct {
	// Matrix is i for Fᵢ, so that matrix 1 goes with Cost[0]. Block, Row and Col count from zero.
	Matrix, Block, Row, Col int
	Value                   float64
}

// ProgramSettings bound the solve of a Program. Zero values give the defaults.
type ProgramSettings struct {
	// Tolerance bounds the gap and both residuals of an Optimal solution. The default is 1e-7.
	// The solver goes on to a tenth of it where rounding allows.
	Tolerance float64
	// MaxIterations is 100 by default.
	MaxIterations int
	// TimeLimit is unbounded by default.
	TimeLimit time.Duration
}

// Solution is the most accurate point that the solve of a Program met.
//
// After PrimalInfeasible, Y is the proof: Y ⪰ 0 and F₀•Y > 0, while each Fᵢ•Y is negligible beside it.
// After DualInfeasible, X is the proof: cᵀx < 0, while Σ xᵢFᵢ ⪰ 0 up to an error that is negligible beside it.
type Solution struct {
	Status Status
	// Objective is cᵀx, and DualObjective is F₀•Y.
	Objective, DualObjective float64
	// X is the primal vector x.
	X []float64
	// Y holds the blocks of the dual matrix, each a *mat.SymDense or a *mat.DiagDense.
	Y []mat.Symmetric
	// Gap is the product of Y and the primal slack, relative to the objectives.
	// At a feasible point that product is the difference of the objectives.
	Gap float64
	// PrimalResidual and DualResidual are the relative errors in the constraints, after scaling.
	PrimalResidual, DualResidual float64
	Iterations                   int
}

// Solve runs a primal-dual interior-point method on one goroutine. It returns an error only for
// a program or settings that are malformed or too large. Every other outcome is a Status.
func (p *Program) Solve(ctx context.Context, settings ProgramSettings) (*Solution, error) {
	if p == nil {
		return nil, errNoProblem
	}
	return solveProgram(ctx, p.problem(), settings)
}

func solveProgram(ctx context.Context, p *ipm.Problem, settings ProgramSettings) (*Solution, error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	if settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, settings.TimeLimit, errProgramTimeLimit)
		defer cancel()
	}
	found, err := ipm.Solve(ctx, p, ipm.Settings{
		Tolerance: cmp.Or(settings.Tolerance, 1e-7), MaxIterations: cmp.Or(settings.MaxIterations, 100),
	})
	if err != nil {
		return nil, err
	}
	s := &Solution{
		Status: programStatuses[found.Status], Objective: found.Primal, DualObjective: found.Dual, X: found.X, Y: found.Y,
		Gap: found.Gap, PrimalResidual: found.PrimalResidual, DualResidual: found.DualResidual, Iterations: found.Iterations,
	}
	if s.Status == Canceled && errors.Is(context.Cause(ctx), errProgramTimeLimit) {
		s.Status = TimeLimit
	}
	return s, nil
}

var errProgramTimeLimit = errors.New("the time limit passed")

var programStatuses = map[ipm.Status]Status{
	ipm.Optimal: Optimal, ipm.Stalled: Stalled, ipm.IterationLimit: IterationLimit, ipm.Interrupted: Canceled,
	ipm.PrimalInfeasible: PrimalInfeasible, ipm.DualInfeasible: DualInfeasible,
}

func (s ProgramSettings) validate() error {
	switch {
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return fmt.Errorf("the tolerance is %v; it must lie between 0 and 1", s.Tolerance)
	case s.MaxIterations < 0:
		return fmt.Errorf("the iteration limit is %d; it must not be negative", s.MaxIterations)
	case s.TimeLimit < 0:
		return fmt.Errorf("the time limit is %v; it must not be negative", s.TimeLimit)
	}
	return nil
}

// ReadSDPA reads a program in SDPA's sparse format (.dat-s). Errors begin with name and the line.
//
// It takes comments, braces and commas, Fortran's exponents, either triangle or both, any line ending,
// and UTF-8 or UTF-16.
func ReadSDPA(r io.Reader, name string) (*Program, error) {
	if r == nil {
		return nil, errors.New("the reader is nil")
	}
	p, comment, err := ipm.Read(r, name)
	if err != nil {
		return nil, err
	}
	return newProgram(p, comment), nil
}

// WriteSDPA writes p in SDPA's sparse format, which CSDP, SDPA and most other solvers read.
func WriteSDPA(w io.Writer, p *Program) error {
	switch {
	case p == nil:
		return errNoProblem
	case w == nil:
		return errors.New("the writer is nil")
	}
	return ipm.Write(w, p.problem(), p.Comment)
}

func newProgram(p *ipm.Problem, comment string) *Program {
	entries := make([]Entry, len(p.Entries))
	for i, e := range p.Entries {
		entries[i] = Entry(e)
	}
	return &Program{Comment: comment, Cost: p.Cost, Blocks: p.Blocks, Entries: entries}
}

func (p *Program) problem() *ipm.Problem {
	entries := make([]ipm.Entry, len(p.Entries))
	for i, e := range p.Entries {
		entries[i] = ipm.Entry(e)
	}
	return &ipm.Problem{Cost: p.Cost, Blocks: p.Blocks, Entries: entries}
}
