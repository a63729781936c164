// Package layout lists the states that the filter carries. It is built once for a design,
// from the model's block and then the blocks of the sensors' error terms.
package layout

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Role says what set_pose and a restart may do to a state.
type Role int

// The roles.
const (
	Other       Role = iota // a linear model's state with a name of its own
	Pose                    // x, y, z, roll, pitch or yaw
	Rate                    // a velocity or an acceleration of those
	Calibration             // an error of a sensor
)

// State describes one state.
type State struct {
	Name string
	Role Role
	// Scale is the size that counts as one unit.
	Scale float64
	// Mean and Variance are its prior.
	Mean, Variance float64
	// Sensor names the sensor whose error a Calibration state is.
	Sensor string
	// InReserve is set for one that starts with next to none of its Variance.
	InReserve bool
	// Drifts is set for a Gauss–Markov error.
	Drifts bool
	// Logarithm is set for one that holds the logarithm of a factor.
	Logarithm bool
}

// ReserveShare is that part. It is too small to move the estimate, and large enough to follow the evidence.
const ReserveShare = 1e-6

// Block is a run of the filter's states.
type Block struct{ First, Size int }

// Of returns the block's part of a vector that has a value for each state.
func (b Block) Of(v []float64) []float64 { return v[b.First : b.First+b.Size] }

// Layout is the filter's states, in order.
type Layout struct {
	States []State
	// Model is the model's block, which comes first. Carried holds, for each of its states, the index of
	// the configured name. It leaves out those that planar mode holds at zero.
	Model   Block
	Carried []int

	cfg *config.Config
}

// UnknownVariance is the prior variance, in scaled units, of a state that the user says nothing about.
const UnknownVariance = 100

// New returns a layout with the model's block alone.
func New(cfg *config.Config) *Layout {
	l, model := &Layout{cfg: cfg}, &cfg.Model
	for i, name := range model.States {
		if model.Planar && !slices.Contains(rigid.Planar, i) {
			continue
		}
		scale := model.Scale[i]
		s := State{Name: name, Role: roleOf(name), Scale: scale, Variance: UnknownVariance * scale * scale}
		if cfg.InitialState != nil {
			s.Mean = cfg.InitialState[i]
		}
		if cfg.InitialCovariance != nil {
			s.Variance = cfg.InitialCovariance.At(i, i)
		}
		l.States, l.Carried = append(l.States, s), append(l.Carried, i)
	}
	l.Model.Size = len(l.States)
	return l
}

func roleOf(name string) Role {
	switch i := slices.Index(rigid.Names[:], name); {
	case i < 0:
		return Other
	case i < rigid.Vx:
		return Pose
	}
	return Rate
}

// Add appends a block.
func (l *Layout) Add(states ...State) Block {
	l.States = append(l.States, states...)
	return Block{len(l.States) - len(states), len(states)}
}

// Index returns the place of the named state, or −1.
func (l *Layout) Index(name string) int {
	return slices.IndexFunc(l.States, func(s State) bool { return s.Name == name })
}

// Prior returns the filter's configuration before any measurement, but for its solver.
func (l *Layout) Prior() filter.Config {
	n := len(l.States)
	prior := filter.Config{
		Initial: filter.Noise{Mean: make([]float64, n), Covariance: mat.NewSymDense(n, nil), Radius: l.cfg.ThetaX0},
		Scale:   make([]float64, n),
	}
	for i, s := range l.States {
		prior.Scale[i], prior.Initial.Mean[i] = s.Scale, s.Mean
		if s.InReserve {
			s.Variance *= ReserveShare
		}
		prior.Initial.Covariance.SetSym(i, i, s.Variance)
	}
	if given := l.cfg.InitialCovariance; given != nil {
		for i, a := range l.Carried {
			for j, b := range l.Carried[:i] {
				prior.Initial.Covariance.SetSym(i, j, given.At(a, b))
			}
		}
	}
	return prior
}

// Body returns a rigid body's part of x as all 15 states.
func (l *Layout) Body(x []float64) (s rigid.State) {
	for i, state := range l.Carried {
		s[state] = x[i]
	}
	return s
}

// SetBody stores a rigid body's states in x, with its angles wrapped.
func (l *Layout) SetBody(x []float64, s *rigid.State) {
	s.Wrap()
	for i, state := range l.Carried {
		x[i] = s[state]
	}
}

// IsAngle reports whether a state of that name is an angle, whose errors wrap.
func IsAngle(model *config.Model, name string) bool {
	return !slices.Contains(model.Unwrapped, name) && slices.Contains(rigid.Names[rigid.Roll:rigid.Vx], name)
}
