package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// designedSchedule is the period in which every sensor reports at step 0, and a summary of those for other phases.
type designedSchedule struct {
	PeriodSteps   int     `json:"period_steps"`
	PeriodSeconds float64 `json:"period_seconds"`
	// Phases counts the ways in which the sensors can lie against each other. WorstCaseMSE and Gap are the largest of theirs.
	Phases       int             `json:"phases"`
	WorstCaseMSE float64         `json:"worst_case_mse"`
	Gap          float64         `json:"gap"`
	Steps        []scheduledStep `json:"steps"`
}

type scheduledStep struct {
	Sensors []string `json:"sensors"`
	matrices
}

// setSchedule gives the result a schedule, the certificate of its period, and the matrices of its step 0.
func (r *designResult) setSchedule(ctx context.Context, d *fusion.Design, took time.Duration) {
	s := d.Schedule
	first := s.Aligned.Steps[0]
	first.Status, first.WorstCaseMSE, first.Gap, first.Iterations = s.Aligned.Status, s.Aligned.WorstCaseMSE, s.Aligned.Gap, s.Aligned.Iterations
	r.solution = newSolution(&first, took)
	r.program = func() (*sdp.Program, error) { return s.Problem.Program(ctx) }
	r.Schedule = &designedSchedule{
		PeriodSteps: s.Length, PeriodSeconds: float64(s.Length) * d.Config.Model.Dt, Phases: s.Phases, WorstCaseMSE: s.WorstCaseMSE, Gap: s.Gap,
	}
	for t, sensors := range s.Problem.Reports {
		step := scheduledStep{Sensors: []string{}, matrices: newMatrices(&s.Aligned.Steps[t])}
		for _, i := range sensors {
			step.Sensors = append(step.Sensors, d.Config.Sensors[i].Name)
		}
		r.Schedule.Steps = append(r.Schedule.Steps, step)
	}
}

func (s *designedSchedule) describe(w io.Writer, states []string) {
	fmt.Fprintf(w, "schedule: a period of %d steps (%.6g s), over which the worst-case MSE is the mean\n", s.PeriodSteps, s.PeriodSeconds)
	if s.Phases > 1 {
		fmt.Fprintf(w, "phases: one of %d is shown; over all of them the worst-case MSE is at most %.8g, and the gap %.1e\n", s.Phases, s.WorstCaseMSE, s.Gap)
	}
	for t, step := range s.Steps {
		if len(step.Sensors) > 0 {
			printMatrix(w, fmt.Sprintf("gain at step %d, for %s", t, strings.Join(step.Sensors, ", ")), states, step.Gain)
		}
	}
	printMatrix(w, "posterior covariance at step 0", states, s.Steps[0].Posterior)
}
