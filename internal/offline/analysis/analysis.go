// Package analysis applies section 4 of Jang, Hakobyan and Yang, "Distributionally Robust Kalman Filter",
// to a configuration, with every sensor reporting at the design period. It works in the filter's scaled coordinates.
package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Options holds the questions beyond those that are always answered.
type Options struct {
	// Rate is a contraction factor between 0 and 1 to find radii for, or zero.
	Rate float64
	// ProcessMeanError is the true mean less the nominal one, in the units of model.process_noise_mean.
	// SensorMeanErrors is the same for each sensor in turn. Either, or any sensor's, may be nil.
	ProcessMeanError []float64
	SensorMeanErrors [][]float64
}

// analyzer builds one Report.
type analyzer struct {
	Report
	cfg     *config.Config
	system  filter.System
	problem *sdp.Stationary
	initial sdp.Ball
	// processError and sensorError are the errors in the noise means of one step. They are nil unless one was given.
	processError, sensorError *mat.VecDense
}

// Analyze returns the report on a configuration. A part of the theory that does not hold for it is no error.
func Analyze(ctx context.Context, cfg *config.Config, options Options) (*Report, error) {
	if !cfg.Model.Traits().Linear {
		return nil, errors.New("the theory needs a linear, time-invariant model, and rigid_body is neither: it is linearised anew at each " +
			"state, so it has no constant gain and no one observability. Analyze a constant_velocity or continuous model of one " +
			"operating point, or measure this filter on a recording with drkf replay")
	}
	if i := slices.IndexFunc(cfg.Sensors, func(s config.Sensor) bool { return s.Anchors != nil }); i >= 0 {
		return nil, fmt.Errorf("the theory needs linear sensors, and sensors.%s measures ranges, whose gain depends on where the robot is. "+
			"Analyze a file with a sensor of x and y in its place, or measure this filter on a recording with drkf replay", cfg.Sensors[i].Name)
	}
	a := &analyzer{cfg: cfg, Report: Report{Mode: cfg.Mode, States: cfg.Model.States, SpectralRadius: none, Notes: []string{}}}
	if err := a.load(options); err != nil {
		return nil, err
	}
	a.observe()
	a.Schedule = a.solveSchedule(ctx)
	a.measureTubes()
	a.boundContraction(options.Rate)
	if !a.Detectable || !a.steadyState(ctx) {
		a.transientSandwich(ctx)
	}
	return &a.Report, ctx.Err()
}

func (a *analyzer) notef(format string, args ...any) {
	a.Notes = append(a.Notes, fmt.Sprintf(format, args...))
}

// load finds the scaled problem. Means do not affect it, so the process mean's error takes the mean's place and is discretised with it.
func (a *analyzer) load(options Options) error {
	cfg := *a.cfg
	cfg.Model.ProcessMean, cfg.Sensors = options.ProcessMeanError, slices.Clone(cfg.Sensors)
	for i := range cfg.Sensors {
		if s := &cfg.Sensors[i]; s.Covariance == nil {
			s.Covariance = linalg.Rescaled(linalg.Isotropic(s.Rows(), sensor.DefaultVariance), s.Scale, 1)
			a.notef("sensors.%s.covariance is not set, so a variance of %v stands in for its messages' own. Give a typical one with -p.", s.Name, sensor.DefaultVariance)
		}
	}
	system, err := fusion.System(&cfg)
	if err != nil {
		return err
	}
	if step := system.Transition; !sensor.Usable(mat.Norm(step.A, 1) + mat.Norm(step.Noise.Covariance, 1)) {
		return errors.New("one step of the model overflows; shorten model.dt")
	}
	a.system = system
	if a.problem, err = system.Problem(); err != nil {
		return err
	}
	prior := (&fusion.Design{Config: &cfg}).Prior().Initial
	a.initial = sdp.Ball{Center: linalg.Rescaled(prior.Covariance, cfg.Model.Scale, -1), Radius: prior.Radius}
	if options.ProcessMeanError != nil || options.SensorMeanErrors != nil {
		a.loadMeanErrors(system.Transition.Noise.Mean, options.SensorMeanErrors)
	}
	return nil
}

func (a *analyzer) loadMeanErrors(process []float64, sensors [][]float64) {
	descaled := func(values, scale []float64) []float64 {
		if values == nil {
			return make([]float64, len(scale))
		}
		return floats.DivTo(make([]float64, len(scale)), values, scale)
	}
	padded := make([][]float64, len(a.cfg.Sensors))
	copy(padded, sensors)
	var stacked []float64
	for i, values := range padded {
		stacked = append(stacked, descaled(values, a.cfg.Sensors[i].Scale)...)
	}
	a.processError = mat.NewVecDense(len(a.States), descaled(process, a.cfg.Model.Scale))
	a.sensorError = mat.NewVecDense(len(stacked), stacked)
}

func (a *analyzer) observe() {
	p := a.problem
	a.Observability = Observability{Observable: true, Detectable: true, Unobservable: []string{}, Undetectable: []string{}, HiddenRadius: none}
	hidden := linalg.Unobservable(p.A, p.C)
	if hidden == nil {
		return
	}
	const leastShare = 1e-6 // of a state in the hidden subspace
	for i, name := range a.States {
		if mat.Norm(hidden.ColView(i), 2) > leastShare {
			a.Unobservable = append(a.Unobservable, name)
		}
	}
	a.Undetectable = a.names(linalg.UndetectableStates(p.A, p.C))
	var restricted mat.Dense
	restricted.Product(hidden, p.A, hidden.T())
	a.Observable, a.Detectable, a.HiddenRadius = false, len(a.Undetectable) == 0, Number(linalg.SpectralRadius(&restricted))
}

// usableGap is the solver's gap above which the report calls a solution inexact.
const usableGap = 1e-6

// solveStationary returns nil, with a note, for a problem that has no solution.
func (a *analyzer) solveStationary(ctx context.Context, name string, p *sdp.Stationary) *sdp.Result {
	const leastEvaluations, mostEvaluations = 30, 500
	solver := sdp.Solver{Settings: sdp.Settings{MaxEvaluations: min(max(a.affordable(), leastEvaluations), mostEvaluations)}}
	var result sdp.Result
	if err := solver.SolveStationary(ctx, p, &result); err != nil {
		a.notef("The %s has no steady state: %v.", name, err)
		return nil
	}
	if result.Gap > usableGap {
		a.notef("The steady state of the %s was solved only to a gap of %.2g.", name, result.Gap)
	}
	return &result
}

// affordable returns how many gains one part of the analysis may evaluate. It counts
// arithmetic and not time, so that a report is the same on every machine.
func (a *analyzer) affordable() int {
	const work = 1e10
	m, n := a.problem.C.Dims()
	size := float64(n + m)
	return int(min(work/(size*size*size), 1e5))
}

// steadyState fills in all that rests on a constant gain, and reports whether there is one.
func (a *analyzer) steadyState(ctx context.Context) bool {
	chosen := a.solveStationary(ctx, "robust filter", a.problem)
	if chosen == nil {
		return false
	}
	a.GainMode, a.Price.SteadyState = config.SteadyState, errorsOf(a.problem, &chosen.Gain)
	a.SpectralRadius = a.Price.SteadyState.SpectralRadius
	a.Price.Kalman = a.kalmanErrors(ctx)
	if limit := a.settle(ctx); limit != nil {
		if a.Price.TimeVarying = errorsOf(a.problem, &limit.Gain); a.Mode == config.TimeVarying {
			chosen, a.GainMode, a.SpectralRadius = limit, config.TimeVarying, a.Price.TimeVarying.SpectralRadius
		}
	}
	if a.processError != nil {
		a.Bias = a.inModelUnits(steadyBias(a.problem, &chosen.Gain, a.processError, a.sensorError))
	}
	a.steadySandwich(ctx, &chosen.Posterior)
	return true
}

// kalmanErrors rates the Kalman gain of the nominals. Where they leave a mode on the unit circle without noise,
// that gain tends to one that no longer corrects the mode, and the solver returns a stable gain close to it.
func (a *analyzer) kalmanErrors(ctx context.Context) *Errors {
	const nearUnitCircle = 1 - 1e-3
	p := a.problem
	kalman := a.solveStationary(ctx, "Kalman filter", withBalls(p, func(b sdp.Ball) sdp.Ball { return sdp.Ball{Center: b.Center} }))
	if kalman == nil {
		return nil
	}
	e := errorsOf(p, &kalman.Gain)
	if a.Tubes.Process.Lower > 0 || e.SpectralRadius < nearUnitCircle {
		return e
	}
	if quiet := linalg.UndetectableStates(mat.DenseCopyOf(p.A.T()), mat.DenseCopyOf(p.Process.Center)); quiet != nil {
		a.notef("The nominal process noise never reaches a part of %s, so the Kalman filter in the end stops correcting it, and any "+
			"real noise there makes its error grow without bound. A theta_w above 0 keeps the steady_state gain from doing so.", strings.Join(a.names(quiet), ", "))
		if e.SpectralRadius = 1; p.Process.Radius > 0 {
			e.WorstCase = Number(math.Inf(1))
		}
	}
	return e
}

func (a *analyzer) names(states []int) []string {
	names := make([]string, len(states))
	for i, state := range states {
		names[i] = a.States[state]
	}
	return names
}

func (a *analyzer) inModelUnits(scaled []float64) []Number {
	values := make([]Number, len(scaled))
	for i, v := range scaled {
		values[i] = Number(v * a.cfg.Model.Scale[i])
	}
	return values
}

// withBalls returns p with each of its balls replaced.
func withBalls(p *sdp.Stationary, replace func(sdp.Ball) sdp.Ball) *sdp.Stationary {
	q := &sdp.Stationary{A: p.A, C: p.C, Process: replace(p.Process)}
	for _, ball := range p.Sensors {
		q.Sensors = append(q.Sensors, replace(ball))
	}
	return q
}
