package sdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp/internal/minimax"
)

// Method selects the algorithm of a Solver.
type Method int

const (
	// Auto uses the structured solver, and falls back on the interior-point method for a
	// small problem on which that stalls.
	Auto Method = iota
	// InteriorPoint solves the problem as a general SDP. It is far slower.
	InteriorPoint
)

const (
	defaultTolerance      = 1e-9
	defaultMaxEvaluations = 500
)

// Settings control a Solver. The zero value gives the defaults.
type Settings struct {
	// Tolerance is the relative gap at which a solve ends. Zero means 1e-9.
	Tolerance float64
	// MaxEvaluations is the most gains whose worst-case error a solve evaluates. Zero means 500.
	// The first is Start, so a budget of 1 only certifies that guess. Under InteriorPoint it
	// limits the iterations instead.
	MaxEvaluations int
	Method         Method
}

// Solver solves the filter's SDPs. The zero value is ready to use. It keeps its workspace, so
// stages stop allocating once it has met each size, and it is not for concurrent use.
//
// A result depends only on the problem and the Settings, never on earlier solves.
type Solver struct {
	Settings Settings

	game   minimax.Game
	center linalg.Mat
}

// NotDetectableError reports a Stationary problem that has no stable filter.
type NotDetectableError struct {
	// States lists the states, counted from 0, that take part in the modes that are neither
	// observed nor strictly stable. It is empty if every such mode is observed, but too
	// faintly for float64 arithmetic.
	States []int
}

func (e *NotDetectableError) Error() string {
	if len(e.States) == 0 {
		return "the model is not detectable to working precision: an unstable mode barely shows in the outputs"
	}
	return fmt.Sprintf("the model is not detectable: no sensor observes states %v, and their errors do not decay", e.States)
}

var (
	errNoProblem = errors.New("the problem is nil")
	errNoResult  = errors.New("the Result to fill is nil")
)

// SolveStage solves p into dst.
//
// An error means that p or the Settings are invalid, or that ctx ended. Only dst.Status changes
// then. A solve that stalls or runs out of evaluations is no error: dst holds a valid gain with
// its true gap, and dst.Status says what happened.
func (s *Solver) SolveStage(ctx context.Context, p *Stage, dst *Result) error {
	if dst == nil {
		return errNoResult
	}
	dst.Status = NotSolved
	if err := s.loadStage(p); err != nil {
		return err
	}
	general := func(settings ProgramSettings, r *Result) error { return solveStageLMI(ctx, p, settings, r) }
	return s.solve(ctx, p.Start, general, dst)
}

// SolveStationary solves p into dst. Its errors are those of SolveStage, and a
// *NotDetectableError. The gain is stabilising whatever the status.
func (s *Solver) SolveStationary(ctx context.Context, p *Stationary, dst *Result) error {
	if dst == nil {
		return errNoResult
	}
	dst.Status = NotSolved
	if err := s.loadStationary(p); err != nil {
		return err
	}
	if states := linalg.UndetectableStates(p.A, p.C); states != nil {
		return &NotDetectableError{States: states}
	}
	general := func(settings ProgramSettings, r *Result) error { return solveStationaryLMI(ctx, p, settings, r) }
	return s.solve(ctx, p.Start, general, dst)
}

// generalSolver solves the loaded problem by the interior-point method.
type generalSolver func(ProgramSettings, *Result) error

func (s *Solver) solve(ctx context.Context, start *mat.Dense, general generalSolver, dst *Result) error {
	var err error
	if s.Settings.Method == InteriorPoint {
		err = general(ProgramSettings{Tolerance: s.tolerance(), MaxIterations: s.Settings.MaxEvaluations}, dst)
	} else {
		err = s.solveStructured(ctx, start, general, dst)
	}
	if err != nil && ctx.Err() != nil {
		dst.Status = Canceled
	}
	return err
}

func (s *Solver) tolerance() float64 { return cmp.Or(s.Settings.Tolerance, defaultTolerance) }

func (s *Solver) solveStructured(ctx context.Context, start *mat.Dense, general generalSolver, dst *Result) error {
	outcome, err := s.game.Solve(ctx, minimax.Options{
		Tolerance:      s.tolerance(),
		MaxEvaluations: cmp.Or(s.Settings.MaxEvaluations, defaultMaxEvaluations),
		Warm:           s.loadStart(start),
	})
	if errors.Is(err, minimax.ErrUnstable) {
		return &NotDetectableError{}
	}
	if err != nil {
		return err
	}
	if s.needsFallback(outcome) {
		return s.fallBack(ctx, outcome, general, dst)
	}
	s.store(outcome, dst)
	return nil
}

func (s *Solver) store(outcome minimax.Outcome, dst *Result) {
	g := &s.game
	g.Gain.ToDense(&dst.Gain)
	g.ProcessNoise().ToSym(&dst.ProcessNoise)
	g.SensorNoise.ToSym(&dst.MeasurementNoise)
	g.Prior.ToSym(&dst.Prior)
	g.Posterior.ToSym(&dst.Posterior)
	dst.WorstCaseMSE, dst.Gap, dst.Iterations = outcome.Bound, outcome.Gap, outcome.Evaluations
	switch {
	case outcome.Gap <= s.tolerance():
		dst.Status = Optimal
	case outcome.Exhausted:
		dst.Status = IterationLimit
	default:
		dst.Status = Stalled
	}
}
