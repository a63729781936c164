package report

import (
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// unitOf returns the SI unit of a state with one of a rigid body's names, or of a range. That of any other is unknown, and empty.
func unitOf(state string) string {
	if state == config.Range {
		return "m"
	}
	i := slices.Index(rigid.Names[:], state)
	if i < 0 {
		return ""
	}
	return [...]string{"m", "rad", "m/s", "rad/s", "m/s²"}[i/3]
}

// commonUnit returns the unit that all the states share, if they do.
func commonUnit(states []string) string {
	if len(states) == 0 || slices.ContainsFunc(states, func(state string) bool { return unitOf(state) != unitOf(states[0]) }) {
		return ""
	}
	return unitOf(states[0])
}

// errorUnit returns that of the distance from the truth.
func (w *Watcher) errorUnit() string {
	var names []string
	for _, state := range w.truth.States {
		names = append(names, w.Config().Model.States[state])
	}
	return commonUnit(names)
}

// radiusUnit returns that of a sensor's radius, which is that of its values unless they differ or are scaled.
func radiusUnit(s *config.Sensor) string {
	unit := commonUnit(s.Measures)
	if unit == "" || s.EvenBall && s.Rows() > 1 || slices.ContainsFunc(s.Scale, func(scale float64) bool { return scale != 1 }) {
		return "scaled units"
	}
	return unit
}

// calibrationUnit returns that of a bias. A scale error has none.
func calibrationUnit(c *fusion.Calibration) string {
	value, isBias := strings.CutPrefix(c.Name, c.Sensor+".bias.")
	if !isBias {
		return ""
	}
	return unitOf(value)
}

func withUnit(v float64, unit string) string { return strings.TrimSpace(number(v) + " " + unit) }
