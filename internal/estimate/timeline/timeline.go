package fusion

import (
	"cmp"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// clock tells a bad stamp from a real jump in time. A measurement whose stamp does not fit is held.
// If the old timeline goes on, it is dropped. If the live sensors all move to the new one, it is fused.
type clock struct {
	cfg     *config.Config
	started bool
	// newest is the latest accepted stamp, received when it arrived, and interval the step to it.
	newest, received, interval int64
	streams                    []stream
	held                       int
}

// stream follows one sensor's stamps.
type stream struct {
	// recent holds the latest accepted stamps, newest first.
	recent [3]int64
	// period is the typical step between them.
	period int64
	// seen is the last stamp given, whether or not it fitted.
	seen int64
	// held is a run of stamps that agree with each other but not with the timeline. It began at since.
	held    []Measurement
	since   int64
	rewound bool // the run began with a step back in this sensor's own stamps
}

const (
	maxHeld = 4096
	// A jump back resets the filter, so it takes more evidence than a jump ahead.
	confirmAhead, confirmBack = 2, 5
	// missedPeriods is the silence after which a sensor is not waited for.
	missedPeriods = 3
	// farBehind separates a sensor that is merely slow to deliver from one on another timeline.
	farBehind = 60 * second
)

func (c *clock) reset() {
	c.started, c.interval = false, 0
	for i := range c.streams {
		s := &c.streams[i]
		s.recent, s.period, s.seen = [3]int64{never, never, never}, 0, never
	}
}

// reach returns how far ahead of the newest stamp another may be without question.
func (c *clock) reach() int64 {
	return max(int64(c.cfg.MaxTimeJump), int64(c.cfg.History), missedPeriods*max(nanos(c.cfg.Model.Dt), min(c.interval, longestGap)))
}

// fits reports whether m belongs to the present timeline.
func (c *clock) fits(m *Measurement) bool {
	if !c.started {
		return true
	}
	reach := c.reach()
	if m.Received != 0 && c.received != 0 {
		reach += min(max(m.Received-c.received, 0), longestGap)
	}
	return m.Stamp >= c.newest-int64(c.cfg.History) && m.Stamp-c.newest <= reach
}

// accept adds a stamp to the timeline.
func (c *clock) accept(m *Measurement) {
	if !c.started || m.Stamp > c.newest {
		if c.started {
			c.interval = min(m.Stamp-c.newest, max(missedPeriods*c.interval, c.reach()))
		}
		c.started, c.newest, c.received = true, m.Stamp, m.Received
	}
	s := &c.streams[m.Sensor]
	s.seen = m.Stamp
	if m.Stamp <= s.recent[0] {
		return
	}
	if step := min(m.Stamp-s.recent[0], longestGap); s.period != 0 {
		s.period += (min(step, missedPeriods*s.period) - s.period) / 8
	} else if s.recent[0] != never {
		s.period = step
	}
	s.recent = [3]int64{m.Stamp, s.recent[0], s.recent[1]}
}

// hold keeps a measurement that does not fit, and reports whether time has really jumped.
func (c *clock) hold(m *Measurement, drop func(*Measurement)) (jumped bool) {
	s := &c.streams[m.Sensor]
	if n := len(s.held); n > 0 && (m.Stamp <= s.held[n-1].Stamp || !c.agree(s.held[n-1].Stamp, m.Stamp)) {
		c.dismiss(s, drop)
	}
	if len(s.held) == 0 {
		s.since, s.rewound = m.Stamp, s.seen-m.Stamp > int64(c.cfg.History)
	}
	if len(s.held) == maxHeld {
		drop(&s.held[0])
		s.held, c.held = s.held[1:], c.held-1
	}
	s.held, s.seen, c.held = extend(s.held), m.Stamp, c.held+1
	s.held[len(s.held)-1].copyFrom(m)
	return c.confirmed(s)
}

// agree reports whether two stamps that do not fit could be on one other timeline.
func (c *clock) agree(a, b int64) bool {
	if (a > c.newest) != (b > c.newest) {
		return false
	}
	reach := max(c.reach(), farBehind)
	if gap := min(a, b) - c.newest; gap < longestGap { // A slow log looks like a run of jumps.
		reach = max(reach, missedPeriods*max(gap, 0))
	}
	return max(a, b)-min(a, b) <= reach
}

// confirmed reports whether the run that s holds is the new timeline.
func (c *clock) confirmed(s *stream) bool {
	latest := &s.held[len(s.held)-1]
	last := latest.Stamp
	if last > c.newest && len(s.held) < confirmAhead {
		return false
	}
	// A sensor whose stamps have already passed on the clock of the arrivals is not ahead. The others are late.
	if last > c.newest && last <= latest.Received && latest.Received-c.newest < farBehind {
		return true
	}
	// The arrivals may tell which of the two timelines is the right one.
	present, proposed := c.punctual(c.newest, c.received), c.punctual(last, latest.Received)
	returns := proposed && c.received != 0 && c.newest-c.received > c.reach()
	if last < c.newest && (len(s.held) < confirmBack || (!s.rewound && !returns && c.newest-last < farBehind)) {
		return false
	}
	for i := range c.streams {
		other := &c.streams[i]
		if other == s || !c.live(other) {
			continue
		}
		moved := len(other.held) > 0
		if moved && c.agree(other.since, last) {
			continue
		}
		patience := c.patience(other)
		if present && !proposed && last > c.newest {
			patience = max(patience, farBehind)
		}
		if last-s.since <= patience || (moved && !c.live(s)) {
			return false
		}
	}
	return true
}

// punctual reports whether a stamp agrees with its time of arrival.
func (c *clock) punctual(stamp, received int64) bool {
	return received != 0 && max(stamp-received, received-stamp) <= c.reach()
}

// patience is how long a sensor may be silent and still be waited for.
func (c *clock) patience(s *stream) int64 {
	if s.period == 0 {
		return c.reach()
	}
	return missedPeriods * s.period
}

func (c *clock) live(s *stream) bool { return c.newest-s.recent[0] <= max(c.reach(), c.patience(s)) }

func (c *clock) dismiss(s *stream, drop func(*Measurement)) {
	for i := range s.held {
		drop(&s.held[i])
	}
	c.held -= len(s.held)
	s.held = s.held[:0]
}

// release empties the held runs. It returns, in stamp order, those that pass the test, and drops the rest.
func (c *clock) release(test func(stamp int64) bool, drop func(*Measurement)) []Measurement {
	var released []Measurement
	for i := 0; c.held > 0 && i < len(c.streams); i++ {
		s := &c.streams[i]
		if len(s.held) > 0 && test(s.held[len(s.held)-1].Stamp) {
			released, c.held = append(released, s.held...), c.held-len(s.held)
			s.held = nil
		}
		c.dismiss(s, drop)
	}
	slices.SortStableFunc(released, func(a, b Measurement) int { return cmp.Compare(a.Stamp, b.Stamp) })
	return released
}

// awaits reports whether a sensor that has been in step with one of those present is still to report at stamp.
func (c *clock) awaits(stamp int64, present []Measurement) bool {
	for i := range c.streams {
		other := &c.streams[i]
		if other.recent[0] >= stamp {
			continue
		}
		for k := range present {
			s := &c.streams[present[k].Sensor]
			if s.recent[0] == stamp && s.recent[1] == other.recent[0] && s.recent[2] == other.recent[1] {
				return true
			}
		}
	}
	return false
}
