package ingest

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// Rows turns the rows of one sensor's log into measurements. A log has no frames. Beside the sensor's own values
// it may hold more of the message that it was exported from, which is then read as the message would be.
type Rows struct {
	sensor *Sensor
	// Columns holds the names that the log may have for each cell of a row, best first.
	Columns [][]string
	// HasCovariance tells whether they include a variance for each of the sensor's values.
	HasCovariance bool

	// cells holds where each cell goes.
	cells      []*float64
	quaternion *rosmsg.Quaternion // nil unless it is read
}

// finder reports whether a log has a column, given the names that it might go by.
type finder func(names []string) bool

func (has finder) all(columns [][]string) bool {
	return !slices.ContainsFunc(columns, func(names []string) bool { return !has(names) })
}

// OpenRows prepares for a log. has reports whether it has a column, given the names that it might go by.
func (in *Intake) OpenRows(index int, has func(names []string) bool) (*Rows, error) {
	cfg := &in.sink.Config().Sensors[index]
	r, err := newColumns(sensorSpec(cfg, ""))
	if err != nil {
		return nil, err
	}
	rows := &Rows{sensor: in.open(index, r)}
	exported := rows.readValues(has)
	r.worldTwist = r.worldTwist && exported && rows.quaternion != nil // Any other log's velocities are the model's own.
	if exported {
		rows.readContext(has)
		rows.readCovariances(has)
	}
	return rows, nil
}

// readValues adds the sensor's own values. It reports whether the log has them by name, for a standard type.
func (rows *Rows) readValues(has finder) (exported bool) {
	cfg, r := rows.sensor.config(), rows.sensor.reader
	own := r.columns(cfg.Fields, cfg.Measures, "y")
	isAngle := func(i int) bool { return r.states != nil && rigid.IsAngle(r.states[i]) }
	var angles, others [][]string
	for i, names := range own {
		if isAngle(i) {
			angles = append(angles, names)
		} else {
			others = append(others, names)
		}
	}
	exported = r.standard != nil && cfg.Fields == nil && has.all(others)
	// Angles come from a quaternion where the log has one and not them. A sensor that measures none may still need it.
	wanted := !has.all(angles) || (angles == nil && exported && r.standard.paths[rigid.Roll/3] != "")
	if wanted && has.all(quaternionColumns) {
		rows.readQuaternion()
	}
	for i, names := range own {
		if rows.quaternion == nil || !isAngle(i) {
			rows.read(names, &r.values[i])
		}
	}
	return exported && (rows.quaternion != nil || has.all(angles))
}

func (rows *Rows) read(names []string, cell *float64) {
	rows.Columns, rows.cells = append(rows.Columns, names), append(rows.cells, cell)
}

func (rows *Rows) readQuaternion() {
	q := new(rosmsg.Quaternion)
	for i, cell := range []*float64{&q.X, &q.Y, &q.Z, &q.W} {
		rows.read(quaternionColumns[i], cell)
	}
	rows.quaternion = q
}

// readContext adds what the sensor does not measure but its values depend on: the rest of a fix, and its status,
// or the rest of a velocity that is to be turned.
func (rows *Rows) readContext(has finder) {
	r := rows.sensor.reader
	readUnmeasured := func(state int, names ...string) {
		if !slices.Contains(r.states, state) && has(names) {
			rows.read(names, &r.content.values[state])
		}
	}
	switch {
	case r.is(typeFix):
		if status := []string{"status.status", "status"}; has(status) {
			rows.read(status, &r.content.status)
		}
		r.givesFix = has.all([][]string{{r.standard.path(rigid.X)}, {r.standard.path(rigid.Y)}})
		for state := rigid.X; state <= rigid.Z; state++ {
			readUnmeasured(state, r.standard.path(state))
		}
	case r.is(typeOdometry) && r.worldTwist:
		for state := rigid.Vx; state <= rigid.Vz; state++ {
			readUnmeasured(state, r.standard.path(state), rigid.Names[state])
		}
	}
}

// readCovariances adds the entries on and above each diagonal.
func (rows *Rows) readCovariances(has finder) {
	r := rows.sensor.reader
	// A configured covariance leaves use only for the mark of an absent orientation.
	configured := rows.sensor.config().Covariance != nil
	var variances int
	for _, field := range r.standard.covariances {
		for i := range field.size {
			for j := i; j < field.size; j++ {
				names, isMark := field.columns(i, j), r.is(typeImu) && field.first == rigid.Roll && j == 0
				if (configured && !isMark) || !has(names) {
					continue
				}
				rows.read(names, &r.content.covariance[field.first+i][field.first+j])
				if i == j && slices.Contains(r.states, field.first+i) {
					variances++
				}
			}
		}
	}
	rows.HasCovariance = variances == len(r.states)
}

// Row takes one cell for each of Columns, where NaN marks an empty one. A row with no value is no measurement, and no fault.
func (rows *Rows) Row(stamp, received int64, cells []float64) {
	s := rows.sensor
	r, m := s.reader, &s.measurement
	r.content = content{}
	if r.givesFix {
		r.content.values[rigid.Z] = math.NaN() // unless the log has an altitude
	}
	for i, cell := range rows.cells {
		*cell = cells[i]
	}
	if r.states != nil {
		rows.complete()
	}
	if r.content.status < 0 {
		s.reportNoFix(r.content.status)
		return
	}
	if !slices.ContainsFunc(r.values, func(v float64) bool { return !math.IsNaN(v) }) {
		return
	}
	*m = sensor.Measurement{Sensor: s.index, Stamp: stamp, Received: received, Values: r.values, Covariance: m.Covariance[:0]}
	if slices.ContainsFunc(r.values, func(v float64) bool { return math.Abs(v) > sensor.MaxMagnitude }) && slices.ContainsFunc(r.values, sensor.Usable) {
		s.report(fusion.NotFinite, "left out a value beyond %g", sensor.MaxMagnitude)
	}
	s.takeCovariance(rows.HasCovariance)
	s.deliver()
}

// complete makes the cells into the content of a message, and takes the sensor's values from that.
func (rows *Rows) complete() {
	r := rows.sensor.reader
	c := &r.content
	if rows.quaternion == nil {
		r.place()
	}
	for i, state := range r.states {
		c.values[state] = r.values[i]
	}
	if rows.quaternion != nil {
		c.orientation(*rows.quaternion)
	}
	if rows.HasCovariance {
		c.mirrorCovariance()
	}
	r.pick()
}
