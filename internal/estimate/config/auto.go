package config

import (
	"slices"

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
	// Errors in reserve are constant, and are taken to be zero until the measurements show that they are not.
	BiasInReserve, ScaleInReserve bool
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

// DiscountsTurns reports whether a body that is not Centripetal has the acceleration of its turns taken out of ay all the same.
// With no measurement of vy to check it, that acceleration would sum to a sideways speed.
func (c *Config) DiscountsTurns() bool {
	return !c.Model.Centripetal && c.Measured("ay") && !c.Measured("vy")
}
