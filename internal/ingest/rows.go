package ingest

import (
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/fusion"
	"github.com/drkf-ros/drkf/internal/params"
	"github.com/drkf-ros/drkf/internal/rigid"
	"github.com/drkf-ros/drkf/internal/rosmsg"
)

// OpenRows prepares for a sensor's values as the rows of a log, which has no frames and no covariances.
func (in *Intake) OpenRows(index int) (*Sensor, error) {
	r, err := newColumns(sensorSpec(&in.sink.Config().Sensors[index], ""))
	if err != nil {
		return nil, err
	}
	return in.open(index, r), nil
}

// Columns returns the names that a log may have for each of the sensor's values, best first.
func (s *Sensor) Columns() [][]string {
	cfg := s.config()
	return s.reader.columns(cfg.Fields, cfg.Measures, "y")
}

// ControlColumns is like [Sensor.Columns] for the known input.
func ControlColumns(cfg *params.Config) ([][]string, error) {
	s := controlSpec(cfg, cfg.Control.Type, "")
	r, err := newColumns(s)
	if err != nil {
		return nil, err
	}
	return r.columns(s.fields, s.names, "u"), nil
}

// columns names each value by its field, its state, its place in a standard message, or else its index.
func (r *reader) columns(fields, names []string, letter string) [][]string {
	columns := make([][]string, len(r.values))
	for i := range columns {
		if fields != nil {
			columns[i] = append(columns[i], fields[i])
		}
		if r.standard != nil && r.states != nil && r.standard.paths[r.states[i]/3] != "" && r.standard.path(r.states[i]) != "" {
			columns[i] = append(columns[i], r.standard.path(r.states[i]))
		}
		if names != nil && (r.standard == nil || r.standard.name != typeFix) {
			columns[i] = append(columns[i], names[i])
		}
		if fields == nil && r.standard == nil {
			columns[i] = append(columns[i], fmt.Sprintf("data[%d]", i))
		}
		if columns[i] == nil {
			columns[i] = []string{fmt.Sprintf("%s%d", letter, i)}
		}
	}
	return columns
}

// AngleRows lists the sensor's values that are angles, and so may come from a quaternion.
func (s *Sensor) AngleRows() []int {
	var rows []int
	for i, state := range s.reader.states {
		if rigid.IsAngle(state) {
			rows = append(rows, i)
		}
	}
	return rows
}

// QuaternionColumns names the columns of an orientation: x, y, z and w.
var QuaternionColumns = [][]string{{"orientation.x", "qx"}, {"orientation.y", "qy"}, {"orientation.z", "qz"}, {"orientation.w", "qw"}}

// Row takes one row, in which NaN marks an empty cell. A quaternion, if not nil, supplies the angles.
// A row with no value is no measurement, and no fault.
func (s *Sensor) Row(stamp int64, values, quaternion []float64) {
	r, m := s.reader, &s.measurement
	r.content = content{}
	copy(r.values, values)
	if NeedsFrames(s.in.sink.Config()) || r.standard != nil && r.standard.name == typeFix {
		r.place()
	}
	if quaternion != nil {
		r.content.orientation(rosmsg.Quaternion{X: quaternion[0], Y: quaternion[1], Z: quaternion[2], W: quaternion[3]})
		for _, i := range s.AngleRows() {
			r.values[i] = r.content.values[r.states[i]]
		}
	}
	if !slices.ContainsFunc(r.values, func(v float64) bool { return !math.IsNaN(v) }) {
		return
	}
	*m = fusion.Measurement{Sensor: s.index, Stamp: stamp, Values: r.values}
	s.deliver()
}
