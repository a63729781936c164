package findings

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// A position that is summed from a measured speed drifts slowly, and its users know that: it is dead reckoning.
// Where the speed is not measured either, the position is a guess, and often runs away. Only that is a finding.

// unmeasured returns that finding once the filter runs, since until then the sensors' mountings are unknown.
func (s *sources) unmeasured() []Finding {
	if !s.started {
		return nil
	}
	return s.gaps
}

func gap(names []string, severity Severity, parameter, advice string) []Finding {
	if names == nil {
		return nil
	}
	return []Finding{{
		Kind: Unmeasured, Severity: severity, Parameter: parameter, Advice: advice,
		Message: fmt.Sprintf("nothing measures %s, so the estimate there is a guess, and its error has no bound", list(names, "or")),
	}}
}

// bodyGaps finds the axes of a rigid body that have no sensor of the pose or of its rate.
func (s *sources) bodyGaps() []Finding {
	var names []string
	severity, inPlane := Warning, false
	for state := range rigid.Vx {
		if !s.lacks(state) {
			continue
		}
		names = append(names, rigid.Names[state], rigid.Names[state+rigid.Vx])
		inPlane = inPlane || slices.Contains(rigid.Planar, state)
		// Without an accelerometer to push it, a state out of the plane stays near zero, which may well be right.
		if state == rigid.X || state == rigid.Yaw || state <= rigid.Z && s.measured(state+rigid.Ax) {
			severity = Error
		}
	}
	if inPlane {
		return gap(names, severity, s.wheelsKey(), "add the pose or its rate to what a sensor measures; for wheels, a vy of zero is a true measurement")
	}
	return gap(names, severity, "two_d_mode", "set two_d_mode to true, or add the pose or its rate to what a sensor measures; for wheels, a vz of zero is a true measurement")
}

// lacks reports whether one component of the pose is left to the model alone, in a way that can change the result.
func (s *sources) lacks(state int) bool {
	commanded := s.cfg.Control.Axes[state]
	if commanded || s.measured(state, state+rigid.Vx) || s.cfg.Model.Planar && !slices.Contains(rigid.Planar, state) {
		return false
	}
	switch state {
	case rigid.X: // With no sensor of any position or speed, the filter is one of attitude alone.
		return s.measured(rigid.Y, rigid.Vy, rigid.Ax)
	case rigid.Y: // A wheeled robot's vy stays at zero, as it should, unless an accelerometer pushes it.
		return s.measured(rigid.Ay)
	case rigid.Z:
		return s.measured(rigid.X, rigid.Y, rigid.Vx, rigid.Vy, rigid.Az)
	case rigid.Roll, rigid.Pitch: // Gravity shows the tilt.
		return !s.feelsGravity()
	}
	// The track shows the heading of a robot that drives forwards. Whether it does so well enough is for headingMonitor to say.
	return !s.drives || !s.measured(rigid.X)
}

func (s *sources) feelsGravity() bool {
	for i, reads := range s.reads {
		if s.cfg.Sensors[i].RemoveGravity && reads[rigid.Ax] && reads[rigid.Ay] {
			return true
		}
	}
	return false
}

// linearGaps finds the states that are not detectable, but for those that only sum detectable ones.
func (s *sources) linearGaps() []Finding {
	a, n := transition(&s.cfg.Model), len(s.cfg.Model.States)
	var rows []float64
	for i := range s.cfg.Sensors {
		c := s.cfg.Sensors[i].C
		for row := range s.cfg.Sensors[i].Rows() {
			rows = append(rows, c.RawRowView(row)...)
		}
		for state, read := range s.reads[i] {
			if read && s.cfg.Sensors[i].Anchors != nil { // Their C is zero.
				rows = append(rows, make([]float64, n)...)
				rows[len(rows)-n+state] = 1
			}
		}
	}
	hidden := linalg.UndetectableStates(a, mat.NewDense(len(rows)/n, n, rows))
	guessed := make([]bool, n)
	for _, state := range hidden {
		driven := false
		for other, weight := range a.RawRowView(state) {
			if other == state || weight == 0 {
				continue
			}
			driven = true
			if slices.Contains(hidden, other) {
				guessed[state], guessed[other] = true, true
			}
		}
		guessed[state] = guessed[state] || !driven
	}
	var names []string
	for state, name := range s.cfg.Model.States {
		// Of a sum that a sensor reads, only the parts are unknown.
		if guessed[state] && !s.measured(state) {
			names = append(names, name)
		}
	}
	parameter := "model.states"
	if s.cfg.Model.Axes != nil {
		parameter = "model.axes"
	}
	return gap(names, Error, parameter, "add a sensor, or take such states out of the model")
}

// transition returns a step of a linear model. That of a kinematic one only shows which state sums which.
func transition(model *config.Model) *mat.Dense {
	n := len(model.States)
	a := mat.NewDense(n, n, nil)
	switch {
	case model.Traits().Discrete:
		a.Copy(model.A)
	case model.A != nil:
		var rate mat.Dense
		rate.Scale(model.Dt, model.A)
		a.Exp(&rate)
	default:
		for i := range n {
			a.Set(i, i, 1)
			if rate := i + len(model.Axes); rate < n {
				a.Set(i, rate, 1)
			}
		}
	}
	return a
}
