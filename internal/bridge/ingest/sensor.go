package ingest

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/timeline"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Sensor turns one sensor's messages or rows into measurements.
type Sensor struct {
	in     *Intake
	index  int
	reader *reader
	// ranges is set for a sensor of ranges.
	ranges *rangeReader

	measurement sensor.Measurement
	// lastStamp is the stamp last used, and zeroStamps counts the latest run of messages with none.
	lastStamp  int64
	zeroStamps int
	// offset is from the arrival of its latest stamped message to that stamp, and clock is the last offset that came twice running.
	offset, clock int64
	hasClock      bool
	waiting       []unplaced
	// givenUp holds the transforms that a message has waited for in vain.
	givenUp transforms
	// start is where a relative sensor's frame lay at first, if it moves with the estimate.
	start *spatial.Pose
	// toldShort is set once the user has heard that the messages are shorter than their type.
	toldShort bool
	// covariance and factor are the workspace of definite.
	covariance, factor linalg.Mat
}

func sensorSpec(s *config.Sensor, schema string) spec {
	return spec{key: "sensors." + s.Name, typeName: s.Type, schema: schema, fields: s.Fields, names: s.Measures, count: s.Rows()}
}

// OpenSensor prepares for a sensor's messages. The schema is their definition in a bag, or empty.
func (in *Intake) OpenSensor(index int, schema string) (*Sensor, error) {
	cfg := &in.sink.Config().Sensors[index]
	unknown := cfg.Covariance == nil && !in.sink.Config().Auto.On
	if cfg.Anchors != nil && !unknown {
		return in.openRanges(index, schema)
	}
	if cfg.Anchors != nil {
		return nil, fmt.Errorf("set sensors.%s.covariance to the variance of a range, or set noise to auto", cfg.Name)
	}
	r, err := newReader(sensorSpec(cfg, schema))
	if err != nil {
		return nil, err
	}
	if unknown && (!r.byName() || r.standard.covariances == nil) {
		return nil, fmt.Errorf("set sensors.%s.covariance, since none is read from its %s messages", cfg.Name, cfg.Type)
	}
	return in.open(index, r), nil
}

func (in *Intake) open(index int, r *reader) *Sensor {
	r.worldTwist = in.sink.Config().Model.Axes != nil // A kinematic model's velocities are those of its positions.
	r.convention, r.yawOffset = in.sink.Config().Sensors[index].Convention, in.sink.Config().Sensors[index].YawOffset
	s := &Sensor{in: in, index: index, reader: r, lastStamp: math.MinInt64}
	in.sensors = append(in.sensors, s)
	return s
}

// Guess is a warning if the sensor's values are taken from its messages in order, for want of names that they know.
// Otherwise it is empty.
func (s *Sensor) Guess() string {
	if !s.reader.inOrder {
		return ""
	}
	cfg, pairs := s.config(), make([]string, len(s.reader.states))
	for i, state := range s.reader.states {
		pairs[i] = cfg.Measures[i] + " from " + s.reader.standard.path(state)
	}
	return fmt.Sprintf("sensor %s reads %s; set sensors.%[1]s.fields to confirm that, or to choose others", cfg.Name, strings.Join(pairs, ", "))
}

func (s *Sensor) config() *config.Sensor { return &s.in.sink.Config().Sensors[s.index] }

func (s *Sensor) report(fault fusion.Fault, format string, args ...any) {
	s.in.sink.Report(s.index, fault, format, args...)
}

// Message takes one message, and returns the stamp that it gave it. One that cannot be used is counted and dropped.
func (s *Sensor) Message(data []byte, received int64) (stamp int64, ok bool) {
	if s.ranges != nil {
		return s.rangeMessage(data, received)
	}
	r, m := s.reader, &s.measurement
	if err := r.read(data); err != nil {
		s.report(fusion.Malformed, "dropped a malformed message: %v", err)
		return 0, false
	}
	// The other sensors' stamps can stand in for the clock, but not for a header's own stamp.
	if r.content.stamp == 0 && s.in.beforeClock(received) && (r.content.hasHeader || !s.in.hasOffset) {
		s.report(fusion.NoClock, "dropped a message that has no stamp and came before the first /clock")
		return 0, false
	}
	*m = sensor.Measurement{Sensor: s.index, Received: received, Values: r.values, Covariance: m.Covariance[:0]}
	s.stamp(received)
	if r.content.lacks != "" && !s.toldShort {
		s.toldShort = true
		s.report(fusion.ShortMessage, "the messages end before the field %s of the installed %s; reading them as an older version that lacks only its last fields",
			r.content.lacks, s.config().Type)
	}
	if r.content.status < 0 {
		s.reportNoFix(r.content.status)
		return m.Stamp, true
	}
	if slices.ContainsFunc(m.Values, func(v float64) bool { return !sensor.Usable(v) }) && slices.ContainsFunc(m.Values, sensor.Usable) {
		s.report(fusion.NotFinite, "left out the part of a message that is NaN, Inf, missing or a zero quaternion")
	}
	if r.byName() {
		s.takeCovariance(r.standard.covariances != nil)
		m.Moving = r.content.moving()
	} else {
		r.place()
		r.convertPlaced()
	}
	s.deliver()
	return m.Stamp, true
}

// stamp gives the measurement the message's own stamp, or else its time of arrival.
func (s *Sensor) stamp(received int64) {
	in, c, m := s.in, &s.reader.content, &s.measurement
	s.zeroStamps++
	if c.stamp != 0 {
		s.zeroStamps = 0
		s.noteOffset(c.stamp+int64(s.config().TimeOffset)-received, in.beforeClock(received))
	}
	// A lone zero may be the start of a simulation, or one bad stamp. The engine can tell.
	if c.hasHeader && s.zeroStamps <= 1 {
		if m.Stamp = c.stamp; c.stamp == 0 {
			s.report(fusion.ZeroStamp, "a message is stamped zero")
		}
		return
	}
	m.Stamp, m.Unstamped = in.arrival(received), true
	if c.hasHeader {
		s.report(fusion.ZeroStamp, "messages are stamped zero; using their time of arrival")
		m.Stamp = received
	}
	model := &in.sink.Config().Model
	switch since := m.Stamp - in.lastGiven; {
	case model.Traits().Discrete && s.lastStamp < in.lastGiven && since >= 0 && float64(since) < model.Dt/2*1e9:
		m.Stamp = in.lastGiven // It belongs to the step that another sensor has begun.
	case m.Stamp <= s.lastStamp && s.lastStamp-m.Stamp < 1e6:
		m.Stamp = s.lastStamp + 1 // A simulated clock may stand still between messages.
	}
	s.lastStamp, in.lastGiven = m.Stamp, m.Stamp
}

// noteOffset follows the clock of the stamps. A change must come twice running, so that one bad stamp misplaces nothing else.
func (s *Sensor) noteOffset(offset int64, early bool) {
	if s.in.earlyOffset && !early {
		s.in.hasOffset = false // The clock has started, and what was learnt before is void.
	}
	if in := s.in; !in.hasOffset || timeline.SameClock(offset-s.offset) {
		// Of two clocks, the engine follows the one that is nearer to the arrivals.
		nearer := max(offset, -offset) < max(in.offset, -in.offset)
		followed := timeline.SameClock(offset-in.offset) || s.hasClock && timeline.SameClock(s.clock-in.offset)
		if !in.hasOffset || nearer || followed {
			in.offset, in.hasOffset, in.earlyOffset = offset, true, early
		}
		s.clock, s.hasClock = offset, true
	}
	s.offset = offset
}

// deliver hands the measurement to the sink, once it has been placed in the model's frames.
func (s *Sensor) deliver() {
	r, m := s.reader, &s.measurement
	m.Stamp += int64(s.config().TimeOffset)
	var fix spatial.Fix
	if r.givesFix {
		var ok bool
		if fix, ok = s.takeFix(); !ok {
			return
		}
	}
	if NeedsFrames(s.in.sink.Config()) {
		m.Geometry = r.geometry(fix)
		m.Geometry.Datum = s.in.datum
		s.place(m, s.frameNames())
		return
	}
	if r.givesFix {
		s.localise(fix)
	}
	s.in.sink.Add(m)
}

// geometry returns what the content says of the sensor's place, before any transform.
func (r *reader) geometry(fix spatial.Fix) sensor.Geometry {
	c := &r.content
	var position [3]float64
	for axis := range position { // One bad component must not spoil the others when the position is rotated.
		if !r.givesFix && sensor.Usable(c.values[axis]) {
			position[axis] = c.values[axis]
		}
	}
	return sensor.Geometry{
		Pose:        spatial.Pose{Position: spatial.Vec(position[:]), Rotation: c.attitude},
		HasAttitude: c.hasAttitude, YawOnly: c.yawOnly, Fix: fix, IsFix: r.givesFix, NoAltitude: !c.hasAltitude(),
	}
}
