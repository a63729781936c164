package timeline

import (
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// A measurement's skew is its stamp less its time of arrival: the error of its sensor's clock, less its delay.
// The timeline is on the clock of some sensors. Any other is foreign, and has an offset that puts its stamps at their arrival.

// otherClock is the offset beyond which two times are on different clocks, as when a bag is played without use_sim_time.
const otherClock = 10 * stamps.Second

// SameClock reports whether two times that lie offset apart, such as a stamp and its arrival, are on one clock.
func SameClock(offset int64) bool { return abs(offset) <= otherClock }

func abs(v int64) int64 { return max(v, -v) }

func skew(m *sensor.Measurement) int64 { return m.Stamp - m.Received }

// Internal converts a stamp on the clock that is followed to the timeline's own time, which runs on when that clock changes.
func (t *Timeline) Internal(stamp int64) int64 { return stamp + t.offset }

// External undoes Internal.
func (t *Timeline) External(stamp int64) int64 { return stamp - t.offset }

// Offset returns what is added to a sensor's stamps to put them on the clock that is followed.
func (t *Timeline) Offset(index int) int64 { return t.streams[index].offset - t.offset }

// skew returns that of the newest measurement on the clock that is followed.
func (t *Timeline) skew() int64 { return t.External(t.native.stamp) - t.native.received }

// promptSkew returns the skew that a sensor with no delay would have on that clock.
func (t *Timeline) promptSkew() int64 {
	if SameClock(t.skew()) {
		return 0
	}
	return t.skew()
}

// longestTransport is the most of a delay that can be put down to the way from any sensor to the filter.
const longestTransport = stamps.Second / 20

// leastDelay returns the delay of the promptest sensor with a right clock, or zero if there is none.
// A foreign sensor's own delay cannot be seen, and this is nearer to it than none at all.
func (t *Timeline) leastDelay() int64 {
	least, known := longestTransport, false
	for i := range t.streams {
		if s := &t.streams[i]; s.punctual && !s.foreign {
			least, known = min(least, max(-s.skew, 0)), true
		}
	}
	if !known {
		return 0
	}
	return least
}

// tolerance returns the difference in skew that ordinary delays account for.
func (t *Timeline) tolerance() int64 { return max(int64(t.Config.History), stamps.Second) }

// mostAhead is the furthest that a right clock's stamps lead their arrival. No delay explains a lead, so a long history allows no more.
const mostAhead = stamps.Second

// punctual reports whether a skew is that of a stamp that agrees with its time of arrival.
func (t *Timeline) punctual(skew int64) bool { return -t.tolerance() <= skew && skew <= mostAhead }

// settling is the time over which a foreign sensor's offset follows a clock that drifts.
const settling = 2 * stamps.Second

// track updates a foreign sensor's offset, or ends it if its clock has been set right.
// It follows the least delay, not each arrival, so the stamps keep their intervals.
func (t *Timeline) track(s *stream, m *sensor.Measurement) {
	// Arrivals on another clock run on while a bag is paused, so they count only beside fresh stamps.
	stale := t.promptSkew() != 0 && m.Received-t.native.received > t.tolerance()
	if !s.foreign || m.Received == 0 || stale {
		return
	}
	lag := t.promptSkew() - t.leastDelay() - skew(m)
	joined := -mostAhead/2 <= lag && lag <= t.tolerance()/2
	better := t.promptSkew() != 0 && t.punctual(skew(m)) && !m.Unstamped
	if joined || better {
		s.foreign, s.offset = false, t.offset
		return
	}
	step, excess := m.Stamp-s.seen.stamp, t.Internal(lag)-s.offset
	switch {
	case abs(step) > otherClock || abs(excess) > otherClock || excess < -t.tolerance()/2 || step < -t.tolerance():
		s.offset += excess
	case step <= 0:
	case excess < 0:
		s.offset += max(excess, -step/2) // Time must still pass between its stamps.
	default:
		s.offset += int64(float64(excess) * min(float64(step)/float64(settling), 1))
	}
}

// leastDelayed returns the skew of the held measurement that came soonest.
func (s *stream) leastDelayed() int64 {
	most := skew(&s.held[0])
	for i := range s.held {
		most = max(most, skew(&s.held[i]))
	}
	return most
}

// restamp makes a sensor foreign.
func (t *Timeline) restamp(s *stream) {
	s.foreign, s.offset = true, t.Internal(t.promptSkew()-t.leastDelay()-s.leastDelayed())
}

// follow moves the timeline to a sensor's clock, with no break in its own time. The others become foreign.
func (t *Timeline) follow(s *stream) {
	prompt := s.leastDelayed()
	if SameClock(prompt) {
		prompt = 0
	}
	t.offset = t.native.stamp - t.native.received - prompt
	for i := range t.streams {
		if other := &t.streams[i]; other.heard() {
			other.foreign = true
		} else {
			other.offset = t.offset
		}
	}
	s.foreign, s.offset = false, t.offset
}
