package fusion

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/estimate/timeline"
)

// largestReading bounds a rigid body's values. Its linearisation never recovers from one such as a float32's largest.
const largestReading = 1e10

func beyondAnyBody(v float64) bool { return sensor.Usable(v) && math.Abs(v) > largestReading }

// Add takes a copy of a measurement.
func (e *Engine) Add(m *sensor.Measurement) {
	e.arrivals[m.Sensor].Received++
	switch rows, previous := e.Config().Sensors[m.Sensor].Rows(), &e.previous[m.Sensor]; {
	case len(m.Values) != rows:
		e.fault(m.Sensor, Malformed, "dropped a measurement with %d values; it needs %d", len(m.Values), rows)
	case !m.HasValue():
		e.fault(m.Sensor, NoValue, "dropped a measurement with no usable value")
	case !e.runner.traits.Linear && slices.ContainsFunc(m.Values, beyondAnyBody):
		e.fault(m.Sensor, NoValue, "dropped a measurement with a value beyond %g, which no robot can have", largestReading)
	case m.Stamp == previous.Stamp && compareMeasurements(m, previous) == 0: // The history would forget it in time.
		e.fault(m.Sensor, Duplicate, "dropped a measurement: %v", errRepeat)
	default:
		previous.CopyFrom(m)
		e.admit(m)
	}
}

// admit acts on the timeline's verdict, and says what was done.
func (e *Engine) admit(m *sensor.Measurement) {
	if len(e.restartWith) > 0 && stamps.Valid(m.Stamp) {
		e.restartWith = memory.Extend(e.restartWith)
		e.restartWith[len(e.restartWith)-1].CopyFrom(m)
		return
	}
	newest := e.timeline.Newest()
	published := e.timeline.External(newest)
	ruling := e.timeline.Judge(m)
	switch ruling.Verdict {
	case timeline.Accept:
		e.insertAt(m, ruling.Stamp)
	case timeline.Late:
		if e.insertAt(m, ruling.Stamp) {
			e.fault(m.Sensor, Delayed, "fused a measurement in stamp order, although it is %.3g s late and history_length is %v; "+
				"raise that if the sensor is this slow, or set its time_offset if its clock is", stamps.Seconds(newest-ruling.Stamp), e.Config().History)
		}
	case timeline.Stuck:
		if e.insertAt(m, ruling.Stamp) {
			e.fault(m.Sensor, Restamped, "its stamps have stopped, so its time of arrival stands in")
		}
	case timeline.Follow:
		e.changeClock(m.Sensor, e.timeline.External(newest)-published)
		e.insertAll(ruling.Released)
	case timeline.Restamp, timeline.Jump:
		e.insertAll(ruling.Released)
	case timeline.Restart:
		e.restartWith = ruling.Released
	}
}

func (e *Engine) changeClock(index int, step int64) {
	e.runner.announce("following the clock of sensor %s, which is nearer to the time of arrival; the state carries over, and its stamp moves by %+.6g s",
		e.Config().Sensors[index].Name, stamps.Seconds(step))
	if step < 0 {
		e.setBacks++
	}
}

func (e *Engine) dropMisfit(m *sensor.Measurement, ahead float64) {
	if ahead > 0 {
		e.fault(m.Sensor, Future, "dropped a measurement stamped %.6g s ahead of the others; check its clock", ahead)
	} else {
		e.fault(m.Sensor, Late, "dropped a measurement %.6g s older than the newest; history_length is %v", -ahead, e.Config().History)
	}
}

func (e *Engine) insertAll(measurements []sensor.Measurement) {
	for i := range measurements {
		e.insertAt(&measurements[i], measurements[i].Stamp)
	}
}

// insertAt puts a measurement in the history at a stamp on the timeline, and reports whether it could.
func (e *Engine) insertAt(given *sensor.Measurement, stamp int64) bool {
	h, m := &e.history, &e.placed
	*m = *given
	m.Stamp, m.Shift = stamp, given.Shift+stamp-given.Stamp
	if h.base.started && stamp <= h.base.stamp {
		e.fault(m.Sensor, Late, "dropped a measurement %.6g s older than the newest, which is before the history begins; it is full, or a command has cleared it",
			stamps.Seconds(e.timeline.Newest()-stamp))
		return false
	}
	done := h.done
	if err := h.insert(m); err != nil {
		e.fault(m.Sensor, Duplicate, "dropped a measurement: %v", err)
		return false
	}
	if fault := e.inputs.Check(stamp, !e.timeline.Started()); fault != "" {
		e.runner.announce("%s", fault)
	}
	e.noteArrival(m)
	e.timeline.Record(m)
	e.current = e.current && h.done == done
	if offset := e.timeline.Offset(m.Sensor); offset != 0 {
		cfg := &e.Config().Sensors[m.Sensor]
		e.fault(m.Sensor, Restamped, "its stamps are on another clock, so it is fused at its time of arrival; synchronise the clocks, or set sensors.%s.time_offset to %.3f",
			cfg.Name, stamps.Seconds(offset)+cfg.TimeOffset.Seconds())
	}
	if e.Accepted != nil {
		m.Stamp = e.timeline.External(stamp)
		e.Accepted(m)
	}
	return true
}
