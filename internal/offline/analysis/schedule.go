package analysis

import (
	"context"
	"errors"
	"math"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/schedule"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Schedule describes the gains that steady-state mode uses for sensors of several rates.
type Schedule struct {
	// Refusal says why there are none. The other fields are then empty.
	Refusal     string `json:"refusal,omitempty"`
	PeriodSteps int    `json:"period_steps"`
	// Every gives each sensor's period, in steps.
	Every map[string]int `json:"sensor_periods"`
	// Phases counts the ways in which the sensors can lie against each other. WorstCase and Gap are the largest of theirs.
	Phases    int    `json:"phases"`
	WorstCase Number `json:"worst_case_mse"`
	Gap       Number `json:"gap"`
	// The rest is for the phases at which every sensor reports at step 0.
	Nominal        Number          `json:"nominal_mse"`
	SpectralRadius Number          `json:"spectral_radius"`
	Steps          []ScheduledStep `json:"steps"`
}

// ScheduledStep holds a step's sensors, and each state's deviation after it under the least-favourable noise.
type ScheduledStep struct {
	Sensors    []string `json:"sensors"`
	Deviations []Number `json:"deviations"`
}

// solveSchedule returns nil where every sensor has the design rate.
func (a *analyzer) solveSchedule(ctx context.Context) *Schedule {
	rates, err := schedule.RatesOf(a.cfg)
	if err == nil && !rates.Periodic() {
		return nil
	}
	if err == nil && !a.Detectable {
		err = errors.New("the model is not detectable")
	}
	var s *schedule.Schedule
	if err == nil {
		s, err = schedule.New(ctx, a.system, rates, sdp.Settings{})
	}
	if err != nil {
		return &Schedule{Refusal: err.Error(), WorstCase: none, Gap: none, Nominal: none, SpectralRadius: none}
	}
	if s.Gap > usableGap {
		a.notef("The schedule was solved only to a gap of %.2g.", s.Gap)
	}
	report := &Schedule{
		PeriodSteps: s.Length, Every: map[string]int{}, Phases: s.Phases, WorstCase: Number(s.WorstCaseMSE), Gap: Number(s.Gap),
		Nominal: Number(s.Aligned.NominalMSE), SpectralRadius: Number(s.Aligned.SpectralRadius),
	}
	for i, every := range s.Every {
		report.Every[a.cfg.Sensors[i].Name] = every
	}
	for t, sensors := range s.Problem.Reports {
		step := ScheduledStep{Sensors: []string{}}
		for _, i := range sensors {
			step.Sensors = append(step.Sensors, a.cfg.Sensors[i].Name)
		}
		for i := range a.States {
			step.Deviations = append(step.Deviations, Number(math.Sqrt(s.Aligned.Steps[t].Posterior.At(i, i))))
		}
		report.Steps = append(report.Steps, step)
	}
	return report
}

// shownSteps is the most rows of a schedule that the text shows.
const shownSteps = 20

func (r *Report) describeSchedule(p *page) {
	s := r.Schedule
	p.section("Schedule")
	if s.Refusal != "" {
		p.sayf("There is no schedule for steady_state mode: %s.", s.Refusal)
		return
	}
	p.sayf("At the sensors' rates, steady_state mode uses a schedule of gains with a period of %s. This extends the paper; "+
		"the other sections ignore the rates. Standard deviations after each step, if all sensors report at step 0:", rosparam.Quantity(s.PeriodSteps, "step"))
	rows := [][]any{{"step", "sensors"}}
	for _, name := range r.States {
		rows[0] = append(rows[0], name)
	}
	for t, step := range s.Steps[:min(len(s.Steps), shownSteps)] {
		row := []any{t, strings.Join(step.Sensors, ", ")}
		for _, deviation := range step.Deviations {
			row = append(row, deviation)
		}
		rows = append(rows, row)
	}
	p.table(rows)
	if len(s.Steps) > shownSteps {
		p.sayf("--json has the other steps.")
	}
	p.sayf("The slowest error shrinks by a factor of %s a step. The long-run mean squared error is %v if the nominals are right. "+
		"Under any noise in the balls, and for any phases of the sensors, it is at most %v.", factor(s.SpectralRadius), s.Nominal, s.WorstCase)
}
