package sdp

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp/internal/lmi"
)

// Program returns the stage as a general SDP, whose optimum is minus the worst-case mean squared error.
func (p *Stage) Program() (*Program, error) {
	if err := new(Solver).loadStage(p); err != nil {
		return nil, err
	}
	program, err := p.lmi()
	return lmiExport(program, err, "One stage")
}

// Program returns the problem as a general SDP, whose optimum is minus the worst-case mean squared error.
func (p *Stationary) Program() (*Program, error) {
	if err := new(Solver).loadStationary(p); err != nil {
		return nil, err
	}
	program, err := p.lmi()
	return lmiExport(program, err, "The steady state")
}

func lmiExport(program *lmi.Program, err error, what string) (*Program, error) {
	if err != nil {
		return nil, err
	}
	return newProgram(&program.Problem, what+" of a robust Kalman filter. The optimum is minus worst_case_mse."), nil
}

func (p *Stage) lmi() (*lmi.Program, error) {
	problem := lmiProblem(p.states(), p.C, p.Process, p.Sensors)
	if p.Propagated == nil {
		problem.Propagated.Zero(p.Process.Center.Dims())
	} else {
		problem.Propagated.SetSym(p.Propagated)
	}
	return lmi.NewProgram(problem)
}

func (p *Stationary) lmi() (*lmi.Program, error) {
	problem := lmiProblem(p.Process.size(), p.C, p.Process, p.Sensors)
	problem.Stationary = true
	problem.A.SetDense(p.A)
	program, err := lmi.NewProgram(problem)
	if errors.Is(err, lmi.ErrNoFilter) {
		return nil, &NotDetectableError{States: linalg.UndetectableStates(p.A, p.C)}
	}
	return program, err
}

func lmiProblem(states int, c *mat.Dense, process Ball, sensors []Ball) *lmi.Problem {
	problem := &lmi.Problem{Balls: make([]lmi.Ball, 1+len(sensors))}
	for i, b := range append([]Ball{process}, sensors...) {
		problem.Balls[i].Center.SetSym(b.Center)
		problem.Balls[i].Radius = b.Radius
	}
	if len(sensors) == 0 {
		problem.C.Zero(0, states)
	} else {
		problem.C.SetDense(c)
	}
	return problem
}

// solveStageLMI solves a valid stage by the interior-point method. The tolerance applies to the
// certified gap. An error leaves dst as it was.
func solveStageLMI(ctx context.Context, p *Stage, settings ProgramSettings, dst *Result) error {
	return solveLMI(ctx, p.lmi, settings, dst)
}

// solveStationaryLMI is solveStageLMI for the steady state.
func solveStationaryLMI(ctx context.Context, p *Stationary, settings ProgramSettings, dst *Result) error {
	return solveLMI(ctx, p.lmi, settings, dst)
}

func solveLMI(ctx context.Context, build func() (*lmi.Program, error), settings ProgramSettings, dst *Result) error {
	program, err := build()
	if err != nil {
		return err
	}
	settings.Tolerance = cmp.Or(settings.Tolerance, defaultTolerance)
	solution, err := solveProgram(ctx, &program.Problem, settings)
	if err != nil {
		return err
	}
	if solution.Status == Canceled {
		return ctx.Err()
	}
	answer, err := program.Answer(solution.X, solution.Y[0])
	if err != nil {
		return err
	}
	answer.Gain.ToDense(&dst.Gain)
	answer.Process.ToSym(&dst.ProcessNoise)
	answer.Sensors.ToSym(&dst.MeasurementNoise)
	answer.Prior.ToSym(&dst.Prior)
	answer.Posterior.ToSym(&dst.Posterior)
	dst.WorstCaseMSE, dst.Gap, dst.Iterations = answer.Upper, answer.Gap, solution.Iterations
	switch {
	case dst.Gap <= settings.Tolerance:
		dst.Status = Optimal
	case solution.Status == IterationLimit || solution.Status == TimeLimit:
		dst.Status = solution.Status
	default:
		dst.Status = Stalled
	}
	return nil
}
