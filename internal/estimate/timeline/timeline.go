// Package timeline holds the rules about stamps. It tells a bad stamp from a delay, a wrong clock and a real jump in time.
//
// A measurement whose stamp does not fit is held until later ones show which it is. rules.go has the table of verdicts.
package timeline

import (
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// Timeline follows the stamps of every sensor.
type Timeline struct {
	// Config may be replaced by one with the same sensors.
	Config *config.Config
	drop   func(m *sensor.Measurement, ahead float64)

	started bool
	// newest is the latest accepted stamp, and native the latest of a sensor that is not foreign.
	newest, native arrival
	// interval is the step to the newest.
	interval int64
	// offset takes the clock that is followed to the timeline's own time.
	offset  int64
	streams []stream
	held    int
}

const (
	// missedPeriods is the silence after which a sensor is not waited for.
	missedPeriods = 3
	// farBehind separates a slow sensor from one on another timeline, where the arrivals cannot.
	farBehind = 60 * stamps.Second
)

// New returns an empty timeline. drop hears of each measurement that it refuses, and of how many seconds that is ahead of the newest.
func New(cfg *config.Config, drop func(m *sensor.Measurement, ahead float64)) *Timeline {
	t := &Timeline{Config: cfg, drop: drop, streams: make([]stream, len(cfg.Sensors))}
	t.Reset()
	return t
}

// Reset drops what is held, and forgets every stamp and clock.
func (t *Timeline) Reset() {
	t.release(func(*stream) bool { return false })
	t.started, t.interval, t.offset = false, 0, 0
	for i := range t.streams {
		t.streams[i] = stream{recent: [3]int64{stamps.Never, stamps.Never, stamps.Never}, seen: arrival{stamp: stamps.Never}}
	}
}

// Started reports whether a stamp has been recorded.
func (t *Timeline) Started() bool { return t.started }

// Newest returns the latest stamp recorded.
func (t *Timeline) Newest() int64 { return t.newest.stamp }

// Oldest returns the earliest stamp that can still be fused in order. Unless the user wants no history,
// it allows for any delay that is not taken for another clock.
func (t *Timeline) Oldest() int64 {
	if t.Config.History == 0 {
		return t.newest.stamp
	}
	return t.newest.stamp - max(int64(t.Config.History), otherClock)
}

// reach returns how far ahead of the newest stamp another may be without question.
func (t *Timeline) reach() int64 {
	return max(int64(t.Config.MaxTimeJump), int64(t.Config.History), missedPeriods*max(stamps.Nanos(t.Config.Model.Dt), min(t.interval, stamps.LongestGap)))
}

// Ruling is a verdict, with what the caller is to fuse. It must Record each measurement that it uses.
type Ruling struct {
	Verdict Verdict
	// Stamp is the measurement's place on the timeline, for Accept, Late and Stuck.
	Stamp int64
	// Released holds the measurements that Restamp, Follow and Jump put on the timeline, in stamp order, the one judged among them.
	// For Restart they keep their sensors' stamps, and must be judged again after Reset.
	Released []sensor.Measurement
}

// Judge gives the verdict on a measurement.
func (t *Timeline) Judge(m *sensor.Measurement) Ruling {
	s := &t.streams[m.Sensor]
	if stamps.Valid(m.Stamp) {
		t.track(s, m)
	}
	e := evidence{t, m, s, m.Stamp + s.offset}
	verdict, decided := e.first(rules[:judgedAlone])
	if !decided {
		t.hold(m)
		verdict, _ = e.first(rules[judgedAlone:])
	}
	if verdict != Drop && m.Stamp != s.seen.stamp {
		s.seen = arrival{m.Stamp, m.Received}
	}
	return t.carryOut(verdict, e)
}

func (t *Timeline) carryOut(verdict Verdict, e evidence) Ruling {
	s, ruling := e.s, Ruling{Verdict: verdict, Stamp: e.stamp}
	switch verdict {
	case Drop:
		t.refuse(e.m)
	case Accept:
		s.lateSince = 0
		t.dismissOvertaken(s)
	case Late:
		if s.lateSince == 0 {
			s.lateSince = e.m.Received
		}
		t.dismiss(s)
	case Stuck:
		t.dismiss(s)
		ruling.Stamp = t.Internal(e.m.Received + t.promptSkew())
	case Restamp:
		t.restamp(s)
		ruling.Released = t.take(s)
	case Follow:
		t.follow(s)
		ruling.Released = t.take(s)
	case Jump:
		ruling.Released = t.release(e.joinedBy)
	case Restart:
		ruling.Released = t.release(e.joinedBy)
		for i := range ruling.Released {
			m := &ruling.Released[i]
			m.Stamp, m.Shift = m.Stamp-m.Shift, 0
		}
	}
	return ruling
}

// Record adds a stamp to the timeline.
func (t *Timeline) Record(m *sensor.Measurement) {
	s, now := &t.streams[m.Sensor], arrival{m.Stamp, m.Received}
	if !t.started || m.Stamp > t.native.stamp && !s.foreign {
		t.native = now
	}
	if !t.started || m.Stamp > t.newest.stamp {
		if t.started {
			t.interval = min(m.Stamp-t.newest.stamp, max(missedPeriods*t.interval, t.reach()))
		}
		t.started, t.newest = true, now
	}
	if m.Stamp == s.recent[0] {
		s.count++
	}
	if m.Stamp <= s.recent[0] {
		return
	}
	if step := min(m.Stamp-s.recent[0], stamps.LongestGap); s.period != 0 {
		s.period += (min(step, missedPeriods*s.period) - s.period) / 8
	} else if s.heard() {
		s.period = step
	}
	s.recent = [3]int64{m.Stamp, s.recent[0], s.recent[1]}
	s.count, s.countBefore = 1, s.count
	s.skew = skew(m) - s.offset
	s.punctual = m.Received != 0 && !m.Unstamped && !s.foreign && t.punctual(s.skew)
}

// Awaits reports whether a sensor that has been in step with one of those present is still to report at stamp,
// or one of them has given fewer measurements than with its stamp before.
func (t *Timeline) Awaits(stamp int64, present []sensor.Measurement) bool {
	for i := range t.streams {
		other := &t.streams[i]
		if other.recent[0] == stamp && other.count < other.countBefore {
			return true
		}
		if other.recent[0] >= stamp {
			continue
		}
		for k := range present {
			s := &t.streams[present[k].Sensor]
			if s.recent[0] == stamp && s.recent[1] == other.recent[0] && s.recent[2] == other.recent[1] {
				return true
			}
		}
	}
	return false
}
