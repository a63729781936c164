package ingest

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// ControlColumns returns the names that a log may have for each known input, best first.
func ControlColumns(cfg *config.Config) ([][]string, error) {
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
		if r.standard != nil && r.states != nil && r.standard.path(r.states[i]) != "" {
			columns[i] = append(columns[i], r.standard.path(r.states[i]))
		}
		if names != nil && !r.is(typeFix) {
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

// quaternionColumns names the columns of an orientation: x, y, z and w.
var quaternionColumns = [][]string{{"orientation.x", "qx"}, {"orientation.y", "qy"}, {"orientation.z", "qz"}, {"orientation.w", "qw"}}

// columns names an entry by its index, as ROS's tools do, and by its row and column, as PlotJuggler does.
func (f covarianceField) columns(row, column int) []string {
	return []string{fmt.Sprintf("%s[%d]", f.path, row*f.stride+column), fmt.Sprintf("%s.%d.%d", f.path, row, column)}
}
