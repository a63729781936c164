package controller

import (
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/control/mpc"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/paramfile"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/pkg/filter"
)

const (
	// maxPreview limits the horizon times the number of states, and so the time that a design takes.
	maxPreview   = 10_000
	maxMagnitude = 1e15
	maxSeconds   = 1e7
	// timeoutSteps is the default estimate_timeout, which rides out two lost estimates.
	timeoutSteps = 3.5
)

var table = &rp.Table{Build: func(r *rp.Reader) any { return readSettings(r) }, Specs: append(paramfile.MotionSpecs(), []rp.Spec{
	{Name: "horizon", Kind: rp.Count, Range: rp.Positive, Max: mpc.MaxVariables, Default: rp.Of(10), Live: true, Doc: "The steps of model.dt that a plan covers."},
	weight("state_weight", rp.Of(1.0), "The cost of the tracking error. Positive semidefinite."),
	weight("terminal_weight", rp.Value{}, "Replaces state_weight at the end of the horizon."),
	weight("input_weight", rp.Of(1.0), "The cost of the input. Positive definite."),
	perInput("input_min", "The least value of each input, or one for all."),
	perInput("input_max", "The greatest value of each input, or one for all."),
	perInput("stop_input", "What is published when the node stops commanding: by default, the input nearest to zero within the bounds."),
	{
		Name: "estimate_timeout", Kind: rp.Real, Range: rp.Positive, Max: maxSeconds, Live: true,
		Doc: "The age in seconds at which an estimate is stale. By default, 3.5 times model.dt.",
	},
	{
		Name: "max_variance", Kind: rp.Real, Range: rp.NonNegative, Max: maxMagnitude, Default: rp.Of(0.0), Live: true,
		Doc: "The sum of the states' variances above which an estimate is not acted on. 0 is no limit.",
	},
	{
		Name: "max_iterations", Kind: rp.Count, Range: rp.NonNegative, Max: 1e6, Default: rp.Of(0), Live: true,
		Doc: "The solver's limit in one step. 0 allows ten for each input in the horizon.",
	},
}...)}

func weight(name string, value rp.Value, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Covariance, Max: maxMagnitude, Default: value, Live: true, Optional: true, Doc: doc}
}

func perInput(name, doc string) rp.Spec {
	return rp.Spec{Name: name, Kind: rp.Reals, Max: maxMagnitude, Live: true, Optional: true, Doc: doc}
}

// settings is the node's parameters, checked. It never changes.
type settings struct {
	problem     mpc.Problem
	states      []string
	dt, timeout time.Duration
	stopInput   []float64
	maxVariance float64
}

func readSettings(r *rp.Reader) *settings {
	model := paramfile.ReadMotion(r)
	if model == nil {
		return nil
	}
	c := &settings{states: model.States, dt: r.Seconds("model.dt"), maxVariance: r.Real("max_variance")}
	r.Default("estimate_timeout", rp.Of(timeoutSteps*model.Dt))
	if c.timeout = r.Seconds("estimate_timeout"); c.timeout <= c.dt {
		r.Failf("estimate_timeout", "is %v, so an estimate would be stale before the next is due; it must exceed model.dt, %v", c.timeout, c.dt)
	}
	if c.readPlant(r, model) {
		c.readCost(r)
		c.readBounds(r)
	}
	return c
}

func (c *settings) readPlant(r *rp.Reader, model *config.Model) bool {
	if model.Axes == nil && model.B == nil {
		r.Failf("model.B", "is missing, and a plant with no input cannot be steered")
		return false
	}
	var step *filter.Transition
	motion, err := motion.Linear(&config.Config{Model: *model})
	if err == nil {
		step, err = motion.Transition(model.Dt)
	}
	if err == nil && !sensor.Usable(mat.Norm(step.A, 1)) {
		err = errors.New("one step of the model overflows")
	}
	if err != nil {
		r.Failf("model.dt", "cannot be used: %v", err)
		return false
	}
	c.problem = mpc.Problem{A: step.A, B: step.B, Drift: step.Noise.Mean}
	return true
}

func (c *settings) readCost(r *rp.Reader) {
	p := &c.problem
	n, m := p.B.Dims()
	p.Horizon, p.MaxIterations = r.Int("horizon"), r.Int("max_iterations")
	if most := min(mpc.MaxVariables/m, maxPreview/n); p.Horizon > most {
		r.Failf("horizon", "is %d; with %s and %s the limit is %d", p.Horizon, rp.Quantity(n, "state"), rp.Quantity(m, "input"), most)
	}
	p.Q = r.Covariance("state_weight", n, rp.Semidefinite)
	p.Terminal = r.Covariance("terminal_weight", n, rp.Semidefinite)
	p.R = r.Covariance("input_weight", m, rp.Definite)
}

func (c *settings) readBounds(r *rp.Reader) {
	p := &c.problem
	_, inputs := p.B.Dims()
	read := func(name string) []float64 {
		if values := r.Reals(name); len(values) == 1 {
			return slices.Repeat(values, inputs)
		}
		return r.Vector(name, inputs)
	}
	p.Lower, p.Upper = read("input_min"), read("input_max")
	lower, upper := p.Bounds()
	asked := read("stop_input")
	c.stopInput = make([]float64, inputs)
	copy(c.stopInput, asked)
	for i, u := range c.stopInput {
		switch c.stopInput[i] = min(max(u, lower[i]), upper[i]); {
		case lower[i] > upper[i]:
			r.Failf("input_min", "is %g for input %d, above its input_max of %g", lower[i], i+1, upper[i])
		case asked != nil && c.stopInput[i] != u:
			r.Failf("stop_input", "is %g for input %d, outside its bounds of %g and %g", u, i+1, lower[i], upper[i])
		}
	}
}
