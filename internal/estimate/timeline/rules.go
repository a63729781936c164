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
	Late                   // it is older than history_length, and is fused in stamp order all the same
	Stuck                  // its sensor's clock has stopped, and the arrivals tell the time since
	Hold                   // later stamps will decide
	Drop                   // it can never be used
	Restamp                // its sensor is on another clock, and is fused at its arrival from now on
	Follow                 // its sensor's clock is the better one: the timeline moves to it, and the state carries over
	Jump                   // time has moved ahead, and the state carries over
	Restart                // time has gone back, and the filter starts again
)

type rule struct {
	applies func(evidence) bool
	verdict Verdict
}

// rules is searched in order, and the first that applies gives the verdict.
var rules = []rule{
	{evidence.impossible, Drop},
	{evidence.stuck, Stuck},
	{evidence.fits, Accept},
	{evidence.delayed, Late},
	{evidence.punctualAmongLate, Accept},
	{evidence.firstOnRightClock, Follow}, // From here on, the measurement ends the run that its stream holds.
	{evidence.alone, Hold},
	{evidence.promptAmongLate, Jump},
	{evidence.onBetterClock, Follow},
	{evidence.onOwnClock, Restamp},
	{evidence.leavesPunctualSensor, Hold},
	{evidence.tooFewBehind, Hold},
	{evidence.neverWentBack, Hold},
	{evidence.contradicted, Hold},
	{evidence.ahead, Jump},
	{evidence.behind, Restart},
}

// judgedAlone is the number of rules that need no held run.
const judgedAlone = 5

// evidence is a measurement, with its stamp on the timeline and the stream of its sensor.
type evidence struct {
	t     *Timeline
	m     *sensor.Measurement
	s     *stream
	stamp int64
}

func (e evidence) first(rules []rule) (Verdict, bool) {
	for _, r := range rules {
		if r.applies(e) {
			return r.verdict, true
		}
	}
	return Hold, false
}

func (e evidence) impossible() bool { return !stamps.Valid(e.m.Stamp) || !stamps.Valid(e.stamp) }
func (e evidence) ahead() bool      { return e.stamp > e.t.newest.stamp }
func (e evidence) behind() bool     { return !e.ahead() }

// timed reports whether the arrivals can be compared with the stamps.
func (e evidence) timed() bool { return e.m.Received != 0 && e.t.newest.received != 0 }

// elapsed is the time that has really passed since the newest stamp arrived.
func (e evidence) elapsed() int64 { return e.m.Received - e.t.newest.received }

// lead is how far the stamp is ahead of the timeline, once the time that has really passed is allowed for.
func (e evidence) lead() int64 { return e.t.External(e.stamp) - e.m.Received - e.t.skew() }

func (e evidence) punctual() bool { return e.timed() && e.t.punctual(skew(e.m)) }

// stuck holds for a stamp that keeps coming for longer than any delay explains.
func (e evidence) stuck() bool {
	seen := e.s.seen
	return e.timed() && seen.received != 0 && e.m.Stamp == seen.stamp && e.m.Received-seen.received > e.t.tolerance()
}

func (e evidence) fits() bool {
	t := e.t
	if !t.started {
		return true
	}
	if e.inFuture() || e.othersInFuture() {
		return false
	}
	reach := t.reach()
	if e.timed() {
		reach += min(max(e.elapsed(), 0), stamps.LongestGap)
	}
	return e.stamp >= t.newest.stamp-int64(t.Config.History) && e.stamp-t.newest.stamp <= reach
}

// inFuture holds for a stamp that is ahead of its own arrival, where another sensor's are not.
// Without it a fast clock could lead the timeline away in small steps.
func (e evidence) inFuture() bool {
	var shared int64 // A lead that the others have too is the error of the arrivals' clock.
	for i := range e.t.streams {
		if other := &e.t.streams[i]; other != e.s && other.punctual {
			shared = max(shared, other.skew)
		}
	}
	ahead := e.t.External(e.stamp) - e.m.Received
	return e.timed() && ahead-shared > max(mostAhead, int64(e.t.Config.MaxTimeJump)) && e.leavesPunctualSensor()
}

// othersInFuture holds where the timeline is ahead of the arrivals, and this sensor has had no share in that lead.
func (e evidence) othersInFuture() bool {
	own := skew(e.m)
	return e.timed() && !e.s.foreign && -otherClock <= own && max(own, e.s.skew) <= mostAhead && e.t.skew()-max(own, 0) > mostAhead
}

// delayed holds for a sensor that is slow to deliver, while its stamps stay in their own order.
func (e evidence) delayed() bool {
	return e.behind() && e.stamp >= e.s.recent[0] && e.stamp >= e.t.Oldest() && !e.othersInFuture() && !e.backlogged()
}

// mostInFlight is the most of a sensor's periods that a lasting delay may span. A slow clock is the likelier cause of
// more. Each late measurement also repeats the stages since its stamp, so this bounds the work.
const mostInFlight = 64

func (e evidence) backlogged() bool {
	s, reach := e.s, e.t.tolerance()
	lasts := s.lateSince != 0 && e.m.Received-s.lateSince > reach
	return lasts && !e.punctual() && s.period != 0 && -e.lead() > max(reach, mostInFlight*s.period)
}

// punctualAmongLate holds for a stamp that seems ahead only because the newest was delayed.
func (e evidence) punctualAmongLate() bool { return e.ahead() && e.punctual() && e.delayExplainsLead() }

// promptAmongLate is the same where the arrivals are on no sensor's clock, or this one has a delay too.
func (e evidence) promptAmongLate() bool {
	return e.ahead() && e.delayExplainsLead() && !e.stepped() && (e.nearerToArrivals() || !SameClock(e.t.skew()))
}

func (e evidence) delayExplainsLead() bool {
	return e.arrivalsRunOn() && e.lead() <= otherClock && (e.t.skew() < 0 || !SameClock(e.t.skew()))
}

func (e evidence) arrivalsRunOn() bool {
	return e.timed() && e.elapsed() >= -e.t.tolerance() && e.elapsed() <= stamps.LongestGap
}

func (e evidence) nearerToArrivals() bool { return abs(skew(e.m)) < abs(e.t.skew()) }

// stepped reports whether the sensor's stamps have moved against their arrivals.
func (e evidence) stepped() bool {
	return e.s.heard() && (e.s.rewound || abs(skew(e.m)-e.s.skew) > e.t.tolerance())
}

// A jump back resets the filter, so it takes more evidence than any other verdict.
const confirm, confirmBack = 2, 5

func (e evidence) alone() bool        { return !e.s.heldStamps(confirm) }
func (e evidence) tooFewBehind() bool { return e.behind() && !e.s.heldStamps(confirmBack) }

func (e evidence) onBetterClock() bool {
	return e.onOwnClock() && (e.nearerToArrivals() || e.othersInFuture()) && !e.m.Unstamped
}

// firstOnRightClock holds for a sensor's first stamp, where its arrival confirms it and belies the timeline.
func (e evidence) firstOnRightClock() bool {
	return !e.s.heard() && e.punctual() && !e.t.punctual(e.t.skew()) && e.onBetterClock()
}

// inFlight is how long after a jump of time some stamps from before it may still arrive.
const inFlight = stamps.Second / 2

// onOwnClock holds where the sensor's clock differs from the timeline's, and time itself has not jumped.
func (e evidence) onOwnClock() bool {
	t, first := e.t, &e.s.held[0]
	if !e.arrivalsRunOn() || first.Received == 0 {
		return false
	}
	othersSilent := e.leavesPunctualSensor() && !e.contradicted()
	if othersSilent && e.ahead() {
		return true
	}
	// A backlog comes much faster than it was stamped.
	passed := max(e.m.Received-first.Received, t.newest.stamp-e.s.newestThen)
	if passed < (e.m.Stamp-first.Stamp)/2 || abs(e.lead()) <= t.tolerance()/2 && !e.inFuture() && !e.othersInFuture() {
		return false
	}
	othersGoOn := t.native.received-first.Received > inFlight
	setRight := e.ahead() && e.punctual()
	return !e.stepped() || othersGoOn || othersSilent || setRight
}

// leavesPunctualSensor reports whether the stamp would take the timeline away from a sensor that was right when last heard.
func (e evidence) leavesPunctualSensor() bool {
	for i := range e.t.streams {
		other := &e.t.streams[i]
		if other != e.s && other.punctual && !e.joinedBy(other) {
			return e.arrivalsRunOn() && !e.punctual()
		}
	}
	return false
}

func (e evidence) joinedBy(other *stream) bool {
	return len(other.held) > 0 && e.t.agree(other.held[len(other.held)-1].Stamp+other.offset, e.stamp)
}

// neverWentBack holds for a sensor that is behind, although neither its own stamps nor the arrivals have gone back.
func (e evidence) neverWentBack() bool {
	if e.ahead() || e.s.rewound {
		return false
	}
	return e.arrivalsRunOn() || e.t.newest.stamp-e.stamp < farBehind
}

// contradicted holds while another sensor may still be on the old timeline.
func (e evidence) contradicted() bool {
	t := e.t
	for i := range t.streams {
		other := &t.streams[i]
		state := t.state(other)
		if other == e.s || state == silent || e.joinedBy(other) {
			continue
		}
		if e.stamp-e.s.since <= t.timeout(other) || (state == suspect && t.state(e.s) == silent) {
			return true
		}
	}
	return false
}
