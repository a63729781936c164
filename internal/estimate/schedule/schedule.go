// Package schedule holds the steady-state gains of sensors with several rates.
//
// The best gain for a step depends on how long ago each sensor reported. Those ages tell both the sensors' phases and
// the place in the period, so they are the key to a table of gains. The phases are not known before the filter runs,
// and the filter must not wait for a solve, so the table covers them all: it has one periodic steady state
// (package periodic) for each way in which the sensors can lie against each other.
package schedule

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/periodic"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Schedule is a table of gains. It never changes, so filters and goroutines may share it.
type Schedule struct {
	Rates
	// Problem, in scaled coordinates, has the phases at which every sensor reports at step 0.
	Problem *periodic.Problem
	// Aligned is its solution. The matrices are in the model's own units.
	Aligned *periodic.Solution
	// Phases counts the periodic problems that were solved. WorstCaseMSE and Gap are the largest of theirs.
	Phases            int
	WorstCaseMSE, Gap float64

	gains []*Gain
}

// New solves the schedule of a system at its design period. Besides an error of the system or the context,
// it can give a [sdp.NotDetectableError] or [periodic.ErrUnstable].
func New(ctx context.Context, system filter.System, rates Rates, settings sdp.Settings) (*Schedule, error) {
	stationary, err := system.Problem()
	if err != nil {
		return nil, err
	}
	if states := linalg.UndetectableStates(stationary.A, stationary.C); states != nil {
		return nil, &sdp.NotDetectableError{States: states}
	}
	s := &Schedule{Rates: rates, gains: make([]*Gain, rates.gains())}
	solved := make([]bool, len(s.gains))
	for first := range solved {
		if solved[first] {
			continue
		}
		indices, reports := rates.cycle(first)
		problem := &periodic.Problem{Stationary: stationary, Reports: reports}
		solution, err := periodic.Solve(ctx, problem, settings)
		if err != nil {
			return nil, err
		}
		if first == 0 {
			s.Problem, s.Aligned = problem, solution
		}
		s.Phases, s.WorstCaseMSE, s.Gap = s.Phases+1, max(s.WorstCaseMSE, solution.WorstCaseMSE), max(s.Gap, solution.Gap)
		for t, index := range indices {
			solved[index] = true
			unscale(&solution.Steps[t], &system, reports[t])
		}
		for t, index := range indices {
			if len(reports[t]) > 0 {
				s.gains[index] = newGain(&system, reports, solution, t)
			}
		}
	}
	return s, nil
}

// unscale takes a step's matrices to the model's units.
func unscale(step *sdp.Result, system *filter.System, sensors []int) {
	for _, covariance := range []*mat.SymDense{&step.Prior, &step.Posterior, &step.ProcessNoise} {
		covariance.CopySym(linalg.Rescaled(covariance, system.Scale, 1))
	}
	var outputScale []float64
	for _, i := range sensors {
		outputScale = append(outputScale, system.Sensors[i].Scale...)
	}
	if outputScale != nil {
		step.MeasurementNoise.CopySym(linalg.Rescaled(&step.MeasurementNoise, outputScale, 1))
		step.Gain.Apply(func(i, j int, v float64) float64 { return v * system.Scale[i] / outputScale[j] }, &step.Gain)
	}
}

// At returns the gain for the step at which each sensor's latest report is so many steps old. Each age is below
// the sensor's period, and those of the sensors that report now, of which there must be some, are 0.
func (s *Schedule) At(ages []int) *Gain { return s.gains[s.index(ages)] }

// Gain is one stage of a schedule, in the model's own units.
type Gain struct {
	// Steps is the number of steps since the last at which any sensor reported.
	Steps int
	// Settling is about how many steps the schedule takes to forget an error.
	Settling int

	// result has the gain K and the certificate of its period.
	result sdp.Result
	// With the covariance P after the last stage, that after this one is F P Fᵀ + noise.
	ft, noise linalg.Mat
	// The measured values have the predicted covariance H P Hᵀ and more. limit bounds its diagonal; see Suits.
	h     linalg.Mat
	limit []float64
}

// mostExcess is how many times the schedule's own variance a prediction may have for the gain to suit it. Switching to
// a constant gain there adds less squared error to a slowly drifting state than the steady filter makes in one time constant.
const mostExcess = 4

func newGain(system *filter.System, reports [][]int, solution *periodic.Solution, t int) *Gain {
	length, step := len(reports), &solution.Steps[t]
	n := step.Prior.SymmetricDim()
	g := &Gain{result: sdp.Result{Status: solution.Status, WorstCaseMSE: solution.WorstCaseMSE, Gap: solution.Gap, Gain: step.Gain}}
	g.Settling = n*length + int(min(-1/math.Log(solution.SpectralRadius), math.MaxInt32/2))

	// Going back over the steps since the last stage, transition is Aᵏ and process the noise that they add.
	var a, transition, process, term linalg.Mat
	a.SetDense(system.Transition.A)
	transition.Identity(n)
	process.Zero(n, n)
	for back := t; g.Steps == 0 || len(reports[back]) == 0; back = (back + length - 1) % length {
		term.SetSym(&solution.Steps[back].ProcessNoise)
		process.AddScaled(1, linalg.Congruence(&transition, &term))
		term.Mul(&transition, &a)
		transition.Copy(&term)
		g.Steps++
	}

	var c, k, closed linalg.Mat
	c.Zero(step.MeasurementNoise.SymmetricDim(), n)
	row := 0
	for _, i := range reports[t] {
		term.SetDense(system.Sensors[i].C)
		c.SetBlock(row, 0, &term)
		row += len(system.Sensors[i].Scale)
	}
	k.SetDense(&step.Gain)
	closed.Identity(n)
	closed.AddMul(-1, &k, &c)
	term.Mul(&closed, &transition)
	g.ft.Transpose(&term)
	term.SetSym(&step.MeasurementNoise)
	g.noise.Copy(linalg.Congruence(&k, &term))
	g.noise.AddScaled(1, linalg.Congruence(&closed, &process))

	g.h.Mul(&c, &transition)
	term.SetSym(&step.Prior)
	term.Scale(mostExcess, &term)
	term.AddScaled(-1, &process)
	room := linalg.Congruence(&c, &term)
	for i := range row {
		g.limit = append(g.limit, room.At(i, i))
	}
	return g
}
