package ingest

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// RangeRows turns the rows of a log into ranges. A long log has a column of ranges and one that names their anchors.
// A wide one has a column for each anchor, and an exported one a column for each of the sensor's fields.
type RangeRows struct {
	sensor *Sensor
	// Columns is as in [Rows]. Label, unless it is nil, holds the names that the anchors' column may have.
	Columns [][]string
	Label   []string
	// Unheard lists the anchors that a wide log has no column for.
	Unheard []string
	// ids holds the anchor of each column of ranges, where no cell gives it. Any further columns hold their anchors' numbers.
	ids []string
}

var (
	rangeNames  = []string{config.Range, "distance", "dist"}
	anchorNames = []string{"anchor", "anchor_id", "anchor_name", "beacon", "beacon_id", "header.frame_id", "id"}
)

// wideNames lists the headings that an anchor's own column may have.
func wideNames(id string) []string {
	names := []string{id, id + ".0"} // A spreadsheet may add a decimal to a number.
	for _, word := range slices.Concat(rangeNames, []string{"anchor", "r", "d"}) {
		names = append(names, word+"_"+id, id+"_"+word)
	}
	return names
}

// OpenRangeRows is OpenRows for a sensor of ranges.
func (in *Intake) OpenRangeRows(index int, has func(names []string) bool) (*RangeRows, error) {
	cfg := &in.sink.Config().Sensors[index]
	rows := &RangeRows{sensor: in.open(index, &reader{values: make([]float64, 1)})}
	distance := slices.Concat(cfg.Fields[:min(len(cfg.Fields), 1)], rangeNames)
	switch {
	case len(cfg.Fields) > 1 && has(cfg.Fields[:1]):
		return rows, rows.readFields(has)
	case !has(distance):
		rows.readWide(has)
	}
	if rows.ids == nil {
		label := slices.Concat(cfg.AnchorFields[:min(len(cfg.AnchorFields), 1)], anchorNames)
		rows.Columns, rows.ids, rows.Unheard = [][]string{distance}, []string{""}, nil
		if len(cfg.Anchors) > 1 || has(label) {
			rows.Label = label
		}
	}
	return rows, nil
}

func (rows *RangeRows) readWide(has finder) {
	for _, anchor := range rows.sensor.config().Anchors {
		if names := wideNames(anchor.ID); has(names) {
			rows.Columns, rows.ids = append(rows.Columns, names), append(rows.ids, anchor.ID)
		} else {
			rows.Unheard = append(rows.Unheard, anchor.ID)
		}
	}
}

// readFields reads a log that was exported from messages with several ranges.
func (rows *RangeRows) readFields(has finder) error {
	cfg := rows.sensor.config()
	var labels [][]string
	for i := range cfg.Fields {
		if !has(cfg.Fields[i : i+1]) {
			continue // No message was that long.
		}
		rows.Columns, rows.ids = append(rows.Columns, cfg.Fields[i:i+1]), append(rows.ids, strconv.Itoa(i))
		if cfg.AnchorFields != nil {
			labels = append(labels, cfg.AnchorFields[i:i+1])
		}
	}
	if !has.all(labels) {
		return fmt.Errorf("a log with several ranges in a row needs a column of numbers for each of sensors.%s.anchor_fields; "+
			"otherwise give each range a row of its own, under the headings anchor and range", cfg.Name)
	}
	rows.Columns = append(rows.Columns, labels...)
	return nil
}

// Forms says which headings a log of the sensor may have.
func (rows *RangeRows) Forms() string {
	var ids []string
	for _, anchor := range rows.sensor.config().Anchors {
		ids = append(ids, anchor.ID)
	}
	return fmt.Sprintf("a log of ranges needs the columns anchor and range, or else a column for each anchor, headed %.200s", strings.Join(ids, ", "))
}

// Row takes one cell for each of Columns, where NaN marks an empty one.
func (rows *RangeRows) Row(stamp, received int64, label string, cells []float64) {
	s := rows.sensor
	s.measurement = sensor.Measurement{Sensor: s.index, Stamp: stamp + int64(s.config().TimeOffset), Received: received, Values: s.reader.values}
	distances, numbers := cells[:len(rows.ids)], cells[len(rows.ids):]
	for i, distance := range distances {
		switch {
		case math.IsNaN(distance), len(distances) > 1 && distance <= 0: // As in an array, the anchor was not heard.
		case len(numbers) > 0:
			s.deliverRange(strconv.FormatFloat(numbers[i], 'f', -1, 64), distance)
		default:
			s.deliverRange(rows.ids[i]+label, distance)
		}
	}
}
