package fusion

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/periodic"
	"github.com/drkf-ros/drkf/internal/estimate/schedule"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Design is a configuration that has been solved. It never changes, so it can be built
// off the filtering path and then handed to an Engine.
type Design struct {
	Config *config.Config
	// Steady-state mode has either Steady, the constant gain, or for sensors of several rates a Schedule.
	// Both are nil in time-varying mode.
	Steady   *filter.SteadyState
	Schedule *schedule.Schedule
	rates    schedule.Rates
	method   sdp.Method
}

func (d *Design) settings() sdp.Settings {
	return sdp.Settings{Tolerance: d.Config.Solver.Tolerance, MaxEvaluations: d.Config.Solver.MaxEvaluations, Method: d.method}
}

// trialStages is the number of time-varying stages that a design must solve before it is accepted.
const trialStages = 2

// NewDesign solves a configuration, or says why it cannot be. The previous design may be nil.
func NewDesign(ctx context.Context, cfg *config.Config, method sdp.Method, previous *Design) (*Design, error) {
	d := &Design{Config: cfg, method: method}
	if cfg.Mode == config.TimeVarying {
		return d, d.Stages(ctx, trialStages, func(*sdp.Stage, *sdp.Result) {})
	}
	system, err := System(cfg)
	if err != nil {
		return nil, fmt.Errorf("steady_state mode: %w", err)
	}
	if d.rates, err = schedule.RatesOf(cfg); err != nil {
		return nil, err
	}
	settings := d.settings()
	settings.MaxEvaluations = 0 // The budget is that of a stage.
	switch {
	case d.rates.Periodic():
		d.Schedule, err = schedule.New(ctx, system, d.rates, settings)
	case previous != nil:
		d.Steady, err = filter.DesignSteadyState(ctx, system, settings, previous.Steady)
	default:
		d.Steady, err = filter.DesignSteadyState(ctx, system, settings, nil)
	}
	if err != nil {
		return nil, explain(err, cfg)
	}
	if d.Gap() > max(usableGap, cfg.Solver.Tolerance) {
		remedy := "try smaller radii or a model.scale"
		if cfg.ThetaW == 0 {
			remedy = "a mode that neither grows nor decays needs some process noise, or a theta_w above 0; else " + remedy
		}
		return nil, fmt.Errorf("the steady-state solve stalled with a gap of %.2g; %s", d.Gap(), remedy)
	}
	return d, nil
}

// Gap returns the certificate of the constant gain or the schedule. It is zero in time-varying mode.
func (d *Design) Gap() float64 {
	switch {
	case d.Steady != nil:
		return d.Steady.Solution().Gap
	case d.Schedule != nil:
		return d.Schedule.Gap
	}
	return 0
}

// usableGap is the largest gap at which a steady-state design that missed its tolerance is still used.
const usableGap = 1e-4

// explain names the states behind an undetectable model.
func explain(err error, cfg *config.Config) error {
	if errors.Is(err, periodic.ErrUnstable) {
		return fmt.Errorf("at the sensors' rates %w, so there is no steady state: a mode that does not decay is hidden "+
			"between their reports, or grows too fast; raise a sensor's rate or use mode time_varying", err)
	}
	var hidden *sdp.NotDetectableError
	if !errors.As(err, &hidden) {
		return err
	}
	names := make([]string, len(hidden.States))
	for i, state := range hidden.States {
		names[i] = cfg.Model.States[state]
	}
	return fmt.Errorf("the model is not detectable, so it has no steady state: no sensor sees the error in %s, "+
		"and it does not decay; add a sensor or use mode time_varying", strings.Join(names, ", "))
}

// System returns the time-invariant system that a configuration describes at its design period.
func System(cfg *config.Config) (filter.System, error) {
	if !cfg.Model.Traits().Linear {
		return filter.System{}, fmt.Errorf("the %s model changes with its state, so it is not time invariant", cfg.Model.Type)
	}
	model, err := motion.Linear(cfg)
	if err != nil {
		return filter.System{}, err
	}
	system := filter.System{Scale: cfg.Model.Scale}
	if system.Transition, err = model.Transition(cfg.Model.Dt); err != nil {
		return filter.System{}, err
	}
	for i := range cfg.Sensors {
		s := &cfg.Sensors[i]
		if s.Covariance == nil {
			return filter.System{}, fmt.Errorf("set sensors.%s.covariance, since a constant gain cannot follow each message's own", s.Name)
		}
		system.Sensors = append(system.Sensors, &filter.Sensor{
			C: s.C, Scale: s.Scale, Noise: filter.Noise{Mean: s.Mean, Covariance: s.Covariance, Radius: s.Theta},
		})
	}
	return system, nil
}

// Stages runs the time-varying filter from its prior with every sensor at the design period.
// It reports each stage's SDP, in scaled coordinates, and its solution. A rigid body stays at rest,
// with its sensors unmounted. A stage in which they measure nothing is not reported.
func (d *Design) Stages(ctx context.Context, count int, each func(*sdp.Stage, *sdp.Result)) error {
	cfg := *d.Config
	cfg.Mode, cfg.InitialState = config.TimeVarying, nil
	if d.Config.InitialState != nil {
		cfg.InitialState = make([]float64, len(cfg.Model.States))
	}
	cfg.Model.ProcessMean = nil
	cfg.Sensors = make([]config.Sensor, len(d.Config.Sensors))
	measurements := make([]sensor.Measurement, len(cfg.Sensors))
	for i, s := range d.Config.Sensors {
		s.Mean, s.Outliers, s.Differential, s.RemoveGravity = nil, config.OutliersNone, false, false
		cfg.Sensors[i] = s
		measurements[i] = sensor.Measurement{Sensor: i, Values: make([]float64, s.Rows())}
	}
	r, err := newRunner(&Design{Config: &cfg, method: d.method}, new(motion.Inputs), func(Notice) {})
	if err != nil {
		return err
	}
	var problem *sdp.Stage
	r.beforeSolve = func(sensors []*filter.Sensor) (err error) {
		problem, err = r.filter.Problem(sensors...)
		return err
	}
	for t := range count {
		r.now.stamp, r.now.grid.At = 0, 0
		if err := r.step(ctx, min(int64(t), 1)*stamps.Nanos(cfg.Model.Dt), measurements); err != nil {
			return fmt.Errorf("stage %d: %w", t, err)
		}
		if len(r.fused) == 0 { // Sensors that are mounted askew may yet measure something.
			continue
		}
		solution, err := r.filter.Solution()
		if err != nil {
			return err
		}
		solution.Iterations = r.filter.Report().Iterations
		each(problem, solution)
	}
	return nil
}

// States names the model's states that the filter carries: all but those that planar mode holds at zero.
func (d *Design) States() []string {
	var names []string
	for _, s := range layout.New(d.Config).States {
		names = append(names, s.Name)
	}
	return names
}

// StageStates names those states and then the calibration states, which together are the rows of a stage's gain.
func (d *Design) StageStates() (names []string) {
	c := &sensor.Context{Config: d.Config, Layout: layout.New(d.Config), Memory: new(memory.Bank)}
	for i := range d.Config.Sensors {
		sensor.New(c, &d.Config.Sensors[i])
	}
	for _, s := range c.Layout.States {
		names = append(names, s.Name)
	}
	return names
}

// Prior returns the filter's configuration for those states, before any measurement.
func (d *Design) Prior() filter.Config {
	prior := layout.New(d.Config).Prior()
	prior.Solver = d.settings()
	return prior
}
