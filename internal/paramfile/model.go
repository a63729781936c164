package paramfile

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// rigidStates are robot_localization's: the pose, the twist in the body's frame, and the linear acceleration.
var rigidStates = rigid.Names[:]

// twistStates are the velocities that a command may set.
var twistStates = rigidStates[rigid.Vx:rigid.Ax]

// readModel reports whether the states are known, without which nothing else can be checked.
func (b *builder) readModel() bool {
	if !b.readMotion() {
		return false
	}
	m := &b.Model
	m.DtTolerance = b.Real("model.dt_tolerance")
	b.readAuto()
	b.readProcessNoise()
	if b.rigid() {
		b.readNoiseSource()
		m.Scale = b.scale("model.scale", rigidScale)
	} else {
		m.Scale = b.scale("model.scale", ones(len(m.States)))
		m.Unwrapped = b.Texts("model.unwrapped")
		b.indices("model.unwrapped", m.Unwrapped, m.States)
	}
	return true
}

// readMotion reads how the state moves on average, and reports whether the states are known.
func (b *builder) readMotion() bool {
	if !b.Require("model.type") {
		return false
	}
	m := &b.Model
	m.Type = config.ModelType(b.Text("model.type"))
	switch m.Type {
	case config.Linear, config.Continuous:
		b.readMatrices()
	case config.ConstantVelocity:
		b.readAxes("", "v")
	case config.ConstantAcceleration:
		b.readAxes("", "v", "a")
	case config.RigidBody:
		m.States = rigidStates
		m.Planar, m.DynamicNoise = b.Bool("two_d_mode"), b.Bool("dynamic_process_noise_covariance")
		m.Centripetal, m.LongestStep = b.Bool("model.centripetal"), b.Real("model.longest_step")
	}
	if b.Failed() {
		return false
	}
	if given := b.Default("model.states", rp.Of(m.States)).Strings; !slices.Equal(given, m.States) {
		b.Failf("model.states", "cannot be chosen for %s, whose states are %s; remove it", m.Type, rp.List(m.States))
	}
	b.readPeriod()
	m.ProcessMean = b.Vector("model.process_noise_mean", len(m.States))
	return true
}

func (b *builder) readPeriod() {
	const nanosecond = 1e-9
	m := &b.Model
	m.Dt = b.Real("model.dt")
	if m.Dt < nanosecond {
		b.Failf("model.dt", "is %g s, finer than the nanosecond of a stamp", m.Dt)
	}
	if m.Type == config.Linear && !b.Has("model.dt") {
		b.Warnf("model.dt", "is not given, so model.A is taken to be a step of %g s", m.Dt)
	}
}

func (b *builder) readMatrices() {
	if !b.Require("model.A") {
		return
	}
	a, named := b.Reals("model.A"), len(b.Texts("model.states"))
	n := int(math.Round(math.Sqrt(float64(len(a)))))
	if named > 0 {
		n = named
	}
	switch {
	case n*n != len(a) && named > 0:
		b.Failf("model.A", "has %s; %s need %d (row-major), by model.states", rp.Quantity(len(a), "value"), rp.Quantity(n, "state"), n*n)
	case n*n != len(a):
		b.Failf("model.A", "has %d values, but must be square; %s need %d (row-major)", len(a), rp.Quantity(max(n, 2), "state"), max(n*n, 4))
	case n > maxStates:
		b.Failf("model.A", "has %d states, beyond the limit of %d", n, maxStates)
	default:
		numbered := make([]string, n)
		for i := range numbered {
			numbered[i] = "x" + strconv.Itoa(i)
		}
		b.Model.A = mat.NewDense(n, n, a)
		b.setStates("model.states", b.Default("model.states", rp.Of(numbered)).Strings)
		if values, inputs := b.rectangle("model.B", n, "column"); inputs > 0 {
			b.Model.B = mat.NewDense(n, inputs, values)
		}
	}
}

// rectangle reads a matrix that has one side of n states, and returns the other side. That is 0 for no matrix.
func (b *builder) rectangle(name string, n int, side string) ([]float64, int) {
	values := b.Reals(name)
	other := len(values) / n
	switch {
	case len(values)%n != 0:
		b.Failf(name, "has %s; %d states need a multiple of %d, such as %d for %s (row-major)",
			rp.Quantity(len(values), "value"), n, n, (other+1)*n, rp.Quantity(other+1, side))
	case other > maxStates:
		b.Failf(name, "has %d %ss, beyond the limit of %d", other, side, maxStates)
	default:
		return values, other
	}
	return nil, 0
}

// readAxes names one state for each prefix and axis.
func (b *builder) readAxes(prefixes ...string) {
	if !b.Require("model.axes") {
		return
	}
	b.Model.Axes = b.Texts("model.axes")
	if n := len(prefixes) * len(b.Model.Axes); n > maxStates {
		b.Failf("model.axes", "gives %d states, beyond the limit of %d", n, maxStates)
		return
	}
	var states []string
	for _, prefix := range prefixes {
		for _, axis := range b.Model.Axes {
			states = append(states, prefix+axis)
		}
	}
	b.setStates("model.axes", states)
}

func (b *builder) setStates(name string, states []string) {
	const maxLength = 100
	for i, state := range states {
		switch {
		case state == "" || len(state) > maxLength || strings.ContainsFunc(state, unicode.IsControl):
			b.Failf(name, "(name %d) must be 1 to %d printable characters", i+1, maxLength)
		case strings.ContainsAny(state, ",;") || len(b.Texts(name)) == 1 && strings.Contains(state, " "):
			b.Failf(name, "has %q as one name; write a list as [\"x\", \"y\"]", state)
		case slices.Contains(states[:i], state):
			b.Failf(name, "gives two states the name %q", state)
		default:
			continue
		}
		return
	}
	b.Model.States = states
}

func (b *builder) readProcessNoise() {
	m := &b.Model
	name, other := "model.process_noise_density", "model.process_noise_covariance"
	if m.Type == config.Linear {
		name, other = other, name
	}
	switch {
	case b.Has(other):
		b.Failf(other, "does not apply to %s, which takes %s (a covariance is per step, and a density per second)", m.Type, name)
	case b.rigid():
		b.Default(name, rp.Of(rigidProcessNoise))
	case b.Auto.On && m.Axes != nil:
		b.Default(name, rp.Of(autoDensity))
	default:
		b.Require(name)
	}
	rows := len(m.States)
	if m.Axes != nil {
		rows = len(m.Axes)
	}
	m.ProcessNoise = b.Covariance(name, rows, rp.Semidefinite)
}

// indices finds each name in a list of states. It fails, and returns nil, where one is unknown.
func (b *builder) indices(name string, names, states []string) []int {
	indices := make([]int, len(names))
	for i, state := range names {
		if indices[i] = slices.Index(states, state); indices[i] < 0 {
			b.Failf(name, "names %.100q, which is not one of %s; the nearest is %s", state, rp.List(states), rp.Nearest(state, states))
			return nil
		}
	}
	return indices
}
