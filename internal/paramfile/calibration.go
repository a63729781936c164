package paramfile

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

var calibrationSpecs = []rp.Spec{
	{
		Name: "sensors.NAME.bias.deviation", Kind: rp.Reals, Range: rp.NonNegative, Max: maxDeviation, DefaultDoc: "0; auto chooses by the kind of sensor",
		Doc: "The standard deviation of an offset that the filter estimates, for each value. One number serves for all, and 0 is none.",
	},
	{
		Name: "sensors.NAME.bias.time_constant", Kind: rp.Reals, Range: rp.Positive, Max: math.Inf(1), DefaultDoc: ".inf; with auto 60 for a compass",
		Doc: "The seconds over which that offset changes, as a Gauss–Markov error, for each value or for all. .inf is a constant bias, which may still drift by 0.1% of its deviation in a second.",
	},
	{
		Name: "sensors.NAME.scale_error", Kind: rp.Reals, Range: rp.NonNegative, Max: 1, DefaultDoc: "0; auto chooses by the kind of sensor",
		Doc: "The standard deviation of a relative error that the filter estimates, for each value: 0.03 suits wheels. One number serves for all, and 0 is none.",
	},
}

// The deviations that auto chooses. The evidence is in docs/auto.md.
const (
	gyroBias          = 0.01 // rad/s: a MEMS gyro that was not calibrated at the start
	accelerometerBias = 0.1  // m/s²
	rangeScaleError   = 0.05 // radios read several per cent long
	// turnScaleError is that of the wheels' turn rate, as they skid in a turn. veer, in rad/s, comes of tyres of unequal size.
	turnScaleError, veer = 0.2, 0.01
	// A compass is out by so many radians, from declination and from iron. That changes, over so many seconds, as the robot turns and moves.
	compassError, compassTime = 0.1, 60.0

	maxDeviation = 1e6
	// maxErrorStates bounds the states that the sensors' errors add to the model's.
	maxErrorStates = 100
)

// usualErrors returns the errors that auto estimates in a sensor: those that are common in its kind, and that another sensor can show.
// Those that only the fixes can show are held in reserve, since the fixes have lasting errors of their own.
func (b *builder) usualErrors(s *config.Sensor) config.Errors {
	n := s.Rows()
	e := config.Errors{
		Bias: make([]float64, n), TimeConstant: slices.Repeat([]float64{math.Inf(1)}, n), Scale: make([]float64, n),
		BiasInReserve: make([]bool, n), ScaleInReserve: make([]bool, n),
	}
	if !b.Auto.On || b.Mode == config.SteadyState { // A constant gain has no states to spare.
		return e
	}
	gyro := slices.ContainsFunc(b.Sensors, func(s config.Sensor) bool { return s.Inertial && slices.Contains(s.Measures, "vyaw") })
	// With a speed, the track of the fixes shows the heading.
	tracked := b.rigid() && b.Measured("vx") && b.Located()
	for i, name := range s.Measures {
		state := slices.Index(rigidStates, name)
		turns := state == rigid.Vyaw || state == rigid.Yaw && s.Differential
		switch {
		case s.Anchors != nil:
			e.Scale[i] = rangeScaleError
		case s.Inertial && state >= rigid.Ax:
			e.Bias[i] = accelerometerBias
		case s.Inertial && state >= rigid.Vroll:
			e.Bias[i] = gyroBias
		case s.Inertial && state == rigid.Yaw && !turns && tracked:
			e.Bias[i], e.TimeConstant[i], e.BiasInReserve[i] = compassError, compassTime, true
		case !s.Inertial && turns && gyro: // The gyro would otherwise take the skid for its own bias.
			e.Scale[i] = turnScaleError
		case !s.Inertial && turns && tracked:
			e.Scale[i], e.ScaleInReserve[i] = turnScaleError, true
			if state == rigid.Vyaw {
				e.Bias[i], e.BiasInReserve[i] = veer, true
			}
		}
	}
	return e
}

// readErrors reads the errors of a sensor that the filter estimates. None that the file gives is held in reserve.
func (b *builder) readErrors(key string, s *config.Sensor) {
	usual, e := b.usualErrors(s), &s.Errors
	e.Bias, e.BiasInReserve = b.deviations(key+"bias.deviation", usual.Bias, usual.BiasInReserve)
	e.Scale, e.ScaleInReserve = b.deviations(key+"scale_error", usual.Scale, usual.ScaleInReserve)
	if name := key + "bias.time_constant"; e.Bias != nil {
		e.TimeConstant = b.perValue(name, b.Default(name, rp.Of(usual.TimeConstant)).Doubles, s.Rows())
	}
}

// perValue returns a parameter's number for each of n values, where one may serve for all.
func (b *builder) perValue(name string, values []float64, n int) []float64 {
	if len(values) == 1 {
		return slices.Repeat(values, n)
	}
	return b.Vector(name, n)
}

// deviations reads a deviation for each value, or nil where all are zero, and marks those in reserve.
func (b *builder) deviations(name string, defaults []float64, reserve []bool) (values []float64, inReserve []bool) {
	declare := b.Default
	switch {
	case b.Has(name):
	case slices.Max(defaults) == 0:
		return nil, nil
	case slices.Contains(reserve, true): // They are not listed, or a dump of the parameters would give them.
		declare, inReserve = b.Follow, reserve
	}
	values = b.perValue(name, declare(name, rp.Of(defaults)).Doubles, len(defaults))
	var count int
	for _, v := range values {
		if v > 0 {
			count++
		}
	}
	b.errorStates += count
	switch {
	case count == 0:
		return nil, nil
	case b.Mode == config.SteadyState:
		b.Failf(name, "adds a state to the filter, for which the constant gain has no place; use mode time_varying")
	case b.errorStates > maxErrorStates:
		b.Failf(name, "brings the estimated errors to %d, beyond the limit of %d", b.errorStates, maxErrorStates)
	}
	return values, inReserve
}
