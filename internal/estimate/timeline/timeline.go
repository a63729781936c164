// Package timeline holds the rules about stamps. It tells a bad stamp from a real jump in time.
//
// A measurement whose stamp does not fit is held. If the old timeline goes on, it is dropped.
// If the sensors that are on time all move to the new one, it is fused. rules.go has the table of verdicts.
package timeline

import (
	"cmp"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// Timeline follows the stamps of every sensor.
type Timeline struct {
	// Config may be replaced by one with the same sensors.
	Config *config.Config
	drop   func(*sensor.Measurement)

	started bool
	// newest is the latest accepted stamp, received when it arrived, and interval the step to it.
	newest, received, interval int64
	streams                    []stream
	held                       int
}

const (
	maxHeld = 4096
	// missedPeriods is the silence after which a sensor is not waited for.
	missedPeriods = 3
	// farBehind separates a sensor that is merely slow to deliver from one on another timeline.
	farBehind = 60 * stamps.Second
)

// New returns an empty timeline. drop hears of each measurement that it refuses.
func New(cfg *config.Config, drop func(*sensor.Measurement)) *Timeline {
	t := &Timeline{Config: cfg, drop: drop, streams: make([]stream, len(cfg.Sensors))}
	t.Reset()
	return t
}

// Started reports whether a stamp has been recorded.
func (t *Timeline) Started() bool { return t.started }

// Newest returns the latest stamp recorded.
func (t *Timeline) Newest() int64 { return t.newest }

// Flush ends all holding, as at the end of a recording. It returns the measurements that lie a little way ahead.
func (t *Timeline) Flush() []sensor.Measurement {
	return t.release(func(stamp int64) bool { return stamp > t.newest && stamp-t.newest <= max(farBehind, t.reach()) })
}

func none(int64) bool { return false }

// Reset drops what is held, and forgets every stamp.
func (t *Timeline) Reset() {
	t.release(none)
	t.started, t.interval = false, 0
	for i := range t.streams {
		s := &t.streams[i]
		s.recent, s.period, s.seen = [3]int64{stamps.Never, stamps.Never, stamps.Never}, 0, stamps.Never
		s.count, s.countBefore = 0, 0
	}
}

// reach returns how far ahead of the newest stamp another may be without question.
func (t *Timeline) reach() int64 {
	return max(int64(t.Config.MaxTimeJump), int64(t.Config.History), missedPeriods*max(stamps.Nanos(t.Config.Model.Dt), min(t.interval, stamps.LongestGap)))
}

// fits reports whether m belongs to the present timeline.
func (t *Timeline) fits(m *sensor.Measurement) bool {
	if !t.started {
		return true
	}
	reach := t.reach()
	if m.Received != 0 && t.received != 0 {
		reach += min(max(m.Received-t.received, 0), stamps.LongestGap)
	}
	return m.Stamp >= t.newest-int64(t.Config.History) && m.Stamp-t.newest <= reach
}

// Record adds a stamp to the timeline.
func (t *Timeline) Record(m *sensor.Measurement) {
	if !t.started || m.Stamp > t.newest {
		if t.started {
			t.interval = min(m.Stamp-t.newest, max(missedPeriods*t.interval, t.reach()))
		}
		t.started, t.newest, t.received = true, m.Stamp, m.Received
	}
	s := &t.streams[m.Sensor]
	s.seen = m.Stamp
	if m.Stamp == s.recent[0] {
		s.count++
	}
	if m.Stamp <= s.recent[0] {
		return
	}
	if step := min(m.Stamp-s.recent[0], stamps.LongestGap); s.period != 0 {
		s.period += (min(step, missedPeriods*s.period) - s.period) / 8
	} else if s.recent[0] != stamps.Never {
		s.period = step
	}
	s.recent = [3]int64{m.Stamp, s.recent[0], s.recent[1]}
	s.count, s.countBefore = 1, s.count
}

// hold keeps a measurement that does not fit.
func (t *Timeline) hold(m *sensor.Measurement) {
	s := &t.streams[m.Sensor]
	if n := len(s.held); n > 0 && (m.Stamp <= s.held[n-1].Stamp || !t.agree(s.held[n-1].Stamp, m.Stamp)) {
		t.dismiss(s)
	}
	if len(s.held) == 0 {
		s.since, s.rewound = m.Stamp, s.seen-m.Stamp > int64(t.Config.History)
	}
	if len(s.held) == maxHeld {
		t.drop(&s.held[0])
		s.held, t.held = s.held[1:], t.held-1
	}
	s.held, s.seen, t.held = memory.Extend(s.held), m.Stamp, t.held+1
	s.held[len(s.held)-1].CopyFrom(m)
}

// agree reports whether two stamps that do not fit could be on one other timeline.
func (t *Timeline) agree(a, b int64) bool {
	if (a > t.newest) != (b > t.newest) {
		return false
	}
	reach := max(t.reach(), farBehind)
	if gap := min(a, b) - t.newest; gap < stamps.LongestGap { // A slow log looks like a run of jumps.
		reach = max(reach, missedPeriods*max(gap, 0))
	}
	return max(a, b)-min(a, b) <= reach
}

// punctual reports whether a stamp agrees with its time of arrival.
func (t *Timeline) punctual(stamp, received int64) bool {
	return received != 0 && max(stamp-received, received-stamp) <= t.reach()
}

func (t *Timeline) dismiss(s *stream) {
	for i := range s.held {
		t.drop(&s.held[i])
	}
	t.held -= len(s.held)
	s.held = s.held[:0]
}

// release empties the held runs. It returns, in stamp order, those that pass the test, and drops the rest.
func (t *Timeline) release(test func(stamp int64) bool) []sensor.Measurement {
	var released []sensor.Measurement
	for i := 0; t.held > 0 && i < len(t.streams); i++ {
		s := &t.streams[i]
		if len(s.held) > 0 && test(s.held[len(s.held)-1].Stamp) {
			released, t.held = append(released, s.held...), t.held-len(s.held)
			s.held = nil
		}
		t.dismiss(s)
	}
	slices.SortStableFunc(released, func(a, b sensor.Measurement) int { return cmp.Compare(a.Stamp, b.Stamp) })
	return released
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
