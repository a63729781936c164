package timeline

import (
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// Verdict says what becomes of a measurement.
type Verdict int

// The verdicts.
const (
	Accept  Verdict = iota // it is on the timeline
	Hold                   // later stamps will decide
	Drop                   // it can never be used
	Jump                   // time has moved ahead, and the state carries over
	Restart                // time has gone back, and the filter starts again
)

// rules is searched in order, and the first that applies gives the verdict.
var rules = []struct {
	applies func(evidence) bool
	verdict Verdict
}{
	{evidence.impossible, Drop},
	{evidence.fits, Accept},
	{evidence.tooFew, Hold},
	{evidence.othersAreLate, Jump},
	{evidence.merelyLate, Hold},
	{evidence.contradicted, Hold},
	{evidence.ahead, Jump},
	{evidence.behind, Restart},
}

// Judge gives the verdict on a measurement. With Jump or Restart it also gives, in stamp order,
// the held measurements of the new timeline, m among them. The caller must Record each that it uses.
func (t *Timeline) Judge(m *sensor.Measurement) (Verdict, []sensor.Measurement) {
	e := evidence{t, m, &t.streams[m.Sensor]}
	if !e.impossible() && !e.fits() {
		t.hold(m)
	}
	first := 0
	for !rules[first].applies(e) {
		first++
	}
	verdict, stamp := rules[first].verdict, m.Stamp
	switch verdict {
	case Drop:
		t.drop(m)
	case Accept:
		t.release(none)
	case Jump, Restart:
		return verdict, t.release(func(other int64) bool { return t.agree(other, stamp) })
	}
	return verdict, nil
}

// evidence is a measurement, with the stream of its sensor. If it does not fit, it ends the run that the stream holds.
type evidence struct {
	t *Timeline
	m *sensor.Measurement
	s *stream
}

func (e evidence) impossible() bool { return !stamps.Valid(e.m.Stamp) }
func (e evidence) fits() bool       { return e.t.fits(e.m) }
func (e evidence) ahead() bool      { return e.m.Stamp > e.t.newest }
func (e evidence) behind() bool     { return !e.ahead() }

// A jump back resets the filter, so it takes more evidence than a jump ahead.
const confirmAhead, confirmBack = 2, 5

func (e evidence) tooFew() bool {
	return len(e.s.held) < confirmAhead || e.behind() && len(e.s.held) < confirmBack
}

// othersAreLate holds for a stamp that seems ahead, but has already passed on the clock of the arrivals.
func (e evidence) othersAreLate() bool {
	return e.ahead() && e.m.Stamp <= e.m.Received && e.m.Received-e.t.newest < farBehind
}

// merelyLate holds for a sensor that is slow to deliver. Its own stamps have not gone back, and the arrivals show no return to the right time.
func (e evidence) merelyLate() bool {
	t := e.t
	returns := t.punctual(e.m.Stamp, e.m.Received) && t.received != 0 && t.newest-t.received > t.reach()
	return e.behind() && !e.s.rewound && !returns && t.newest-e.m.Stamp < farBehind
}

// contradicted holds while another sensor may still be on the old timeline.
func (e evidence) contradicted() bool {
	t := e.t
	// The arrivals may tell which of the two timelines is the right one.
	inFuture := e.ahead() && t.punctual(t.newest, t.received) && !t.punctual(e.m.Stamp, e.m.Received)
	for i := range t.streams {
		other := &t.streams[i]
		state := t.state(other)
		if other == e.s || state == silent || state == suspect && t.agree(other.since, e.m.Stamp) {
			continue
		}
		timeout := t.timeout(other)
		if inFuture {
			timeout = max(timeout, farBehind)
		}
		if e.m.Stamp-e.s.since <= timeout || (state == suspect && t.state(e.s) == silent) {
			return true
		}
	}
	return false
}
