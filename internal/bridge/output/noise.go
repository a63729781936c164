package output

import (
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// What the filter learns of its sensors goes out as tables in a stock type.
// The label of each dimension lists its names, with commas between, so that a message explains itself.

// noiseTopics lists those that carry the radii in use and the calibrations.
func (m *Messages) noiseTopics(cfg *config.Config) []Topic {
	radii := topic("~/radii", new(rosmsg.Float64MultiArray), m.radiiOf)
	radii.Dormant = !cfg.Auto.AdaptiveRadii
	calibrated := func(s config.Sensor) bool { return s.Errors.Bias != nil || s.Errors.Scale != nil }
	if !slices.ContainsFunc(cfg.Sensors, calibrated) {
		return []Topic{radii}
	}
	return []Topic{radii, topic("~/calibration", new(rosmsg.Float64MultiArray), m.calibrationOf)}
}

func tableLayout(rows []string, columns ...string) []rosmsg.MultiArrayDimension {
	height, width := uint32(len(rows)), uint32(len(columns))
	return []rosmsg.MultiArrayDimension{
		{Label: strings.Join(rows, ","), Size: height, Stride: height * width},
		{Label: strings.Join(columns, ","), Size: width, Stride: width},
	}
}

// radiiOf gives a row for each sensor, and then one for the process, whose radius is the configured one.
func (m *Messages) radiiOf(e *fusion.Estimate) *rosmsg.Float64MultiArray {
	table := &m.radii
	if table.Layout.Dim == nil {
		var rows []string
		for i := range e.Config.Sensors {
			rows = append(rows, e.Config.Sensors[i].Name)
		}
		table.Layout.Dim = tableLayout(append(rows, "process"), "radius", "growth", "lasting_growth")
	}
	table.Data = table.Data[:0]
	for i, radius := range e.Radii {
		table.Data = append(table.Data, radius, max(e.Growth[i], 1), e.Allowances[i])
	}
	table.Data = append(table.Data, e.Config.ThetaW, e.ProcessGrowth, 1)
	return table
}

// calibrationOf gives a row for each bias and scale error.
func (m *Messages) calibrationOf(e *fusion.Estimate) *rosmsg.Float64MultiArray {
	table := &m.calibration
	if table.Layout.Dim == nil {
		var rows []string
		for _, c := range e.Calibrations {
			rows = append(rows, c.Name)
		}
		table.Layout.Dim = tableLayout(rows, "value", "deviation")
	}
	table.Data = table.Data[:0]
	for _, c := range e.Calibrations {
		table.Data = append(table.Data, c.Value, c.Deviation)
	}
	return table
}
