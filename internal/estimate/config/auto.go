package config

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// Auto holds the parts of noise: auto that concern the whole filter. Each can also be set alone.
type Auto struct {
	// On is set by noise: auto itself.
	On bool
	// AdaptiveRadii lets each sensor's radius follow its innovations, above the configured one.
	AdaptiveRadii bool
	// NoiseFromSensors takes a rigid body's process noise from its wheels, gyros and accelerometers.
	NoiseFromSensors bool
	// OwnNoise marks the states that keep the configured density even so.
	OwnNoise [rigid.States]bool
	// LastingErrors widens the published covariance by what the sensors' lasting errors leave in the state.
	LastingErrors bool
	// Standstill holds a rigid body still while its wheels read zero.
	Standstill bool
	// CovarianceScale multiplies the published covariance. Zero counts as one.
	CovarianceScale float64
}

// Errors describes the errors of a sensor that the filter estimates. Each list is nil, or has a number for each
// of the sensor's values, where zero means that the value has no such error.
type Errors struct {
	// Bias is the deviation of an offset.
	Bias []float64
	// TimeConstant is the seconds over which that offset forgets its value. It is +Inf for a constant one.
	TimeConstant []float64
	// Scale is the deviation of s in a reading that is 1 + s times too large.
	Scale []float64
	// These are nil, or mark the errors that are taken to be zero until the fixes can show them.
	BiasInReserve, ScaleInReserve []bool
}

// Range is what a sensor of distances measures.
const Range = "range"

// Anchor is a fixed point that a sensor measures its distance from.
type Anchor struct {
	ID string
	// Position is x, y and z in the world frame.
	Position [3]float64
}

// Channels returns the number of things that a sensor reads over time: its values, or else its anchors.
func (s *Sensor) Channels() int { return max(s.Rows(), len(s.Anchors)) }

// Locates reports whether a sensor tells where in the world the robot is, and not just how it has moved.
func (s *Sensor) Locates() bool {
	return s.Anchors != nil || !s.Differential && !s.Relative && slices.Contains(s.Measures, "x") && slices.Contains(s.Measures, "y")
}

// Measured reports whether some sensor reads a state directly. A differential sensor does so for all but its pose.
func (c *Config) Measured(state string) bool {
	ofPose := slices.Contains(rigid.Names[:rigid.Vx], state)
	return slices.ContainsFunc(c.Sensors, func(s Sensor) bool { return (!s.Differential || !ofPose) && slices.Contains(s.Measures, state) })
}

// Located reports whether some sensor says where the robot is.
func (c *Config) Located() bool {
	return slices.ContainsFunc(c.Sensors, func(s Sensor) bool { return s.Locates() })
}

// Turns marks the axes, of x and y, on which a body that is not Centripetal has the acceleration of its turns taken out all the same.
type Turns struct{ x, y bool }

// DiscountedTurns marks those with no measured speed, where that acceleration would sum to a false one.
func (c *Config) DiscountedTurns() Turns {
	y := !c.Model.Centripetal && c.Measured("ay") && !c.Measured("vy")
	return Turns{y && c.Measured("ax") && !c.Measured("vx"), y}
}

// Acceleration returns what is taken out for the rigid-body state s.
func (t Turns) Acceleration(s []float64) (a r3.Vec) {
	if t.x {
		a.X = -s[rigid.Vyaw] * s[rigid.Vy]
	}
	if t.y {
		a.Y = s[rigid.Vyaw] * s[rigid.Vx]
	}
	return a
}
