package timeline

import (
	"cmp"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

const maxHeld = 4096

// hold keeps a measurement that does not fit.
func (t *Timeline) hold(m *sensor.Measurement) {
	s := &t.streams[m.Sensor]
	stamp := m.Stamp + s.offset
	if n := len(s.held); n > 0 && (m.Stamp < s.held[n-1].Stamp || !t.agree(s.held[n-1].Stamp+s.offset, stamp)) {
		t.dismiss(s)
	}
	if len(s.held) == 0 {
		s.since, s.newestThen, s.rewound = stamp, t.newest.stamp, s.seen.stamp-m.Stamp > int64(t.Config.History)
	}
	if len(s.held) == maxHeld {
		t.refuse(&s.held[0])
		s.held, t.held = s.held[1:], t.held-1
	}
	s.held, t.held = memory.Extend(s.held), t.held+1
	s.held[len(s.held)-1].CopyFrom(m)
}

// heldStamps reports whether the run has at least count different stamps. Those that share one do not confirm each other.
func (s *stream) heldStamps(count int) bool {
	for i := 0; i < len(s.held) && count > 0; i++ {
		if i == 0 || s.held[i].Stamp != s.held[i-1].Stamp {
			count--
		}
	}
	return count == 0
}

// agree reports whether two stamps that do not fit could be on one other timeline.
func (t *Timeline) agree(a, b int64) bool {
	newest := t.newest.stamp
	if (a > newest) != (b > newest) {
		return false
	}
	reach := max(t.reach(), farBehind)
	if gap := min(a, b) - newest; gap < stamps.LongestGap { // A slow log looks like a run of jumps.
		reach = max(reach, missedPeriods*max(gap, 0))
	}
	return max(a, b)-min(a, b) <= reach
}

func (t *Timeline) refuse(m *sensor.Measurement) {
	t.drop(m, stamps.Seconds(m.Stamp)+stamps.Seconds(t.streams[m.Sensor].offset)-stamps.Seconds(t.newest.stamp))
}

func (t *Timeline) dismiss(s *stream) {
	for i := range s.held {
		t.refuse(&s.held[i])
	}
	t.held -= len(s.held)
	s.held = s.held[:0]
}

// dismissOvertaken drops what is held now that a sensor has gone on along the timeline. It spares
// the runs of other sensors that the arrivals may yet show to be on clocks of their own.
func (t *Timeline) dismissOvertaken(by *stream) {
	for i := 0; t.held > 0 && i < len(t.streams); i++ {
		s := &t.streams[i]
		if s == by || len(s.held) > 0 && s.held[0].Received == 0 {
			t.dismiss(s)
		}
	}
}

// take empties a held run, and returns it on the timeline.
func (t *Timeline) take(s *stream) []sensor.Measurement {
	run := s.held
	s.held, s.lateSince, t.held = nil, 0, t.held-len(run)
	for i := range run {
		run[i].Stamp, run[i].Shift = run[i].Stamp+s.offset, s.offset
	}
	return run
}

// release empties the held runs. It returns, in stamp order, those that pass the test, and drops the rest.
func (t *Timeline) release(test func(*stream) bool) []sensor.Measurement {
	var released []sensor.Measurement
	for i := 0; t.held > 0 && i < len(t.streams); i++ {
		s := &t.streams[i]
		if len(s.held) > 0 && test(s) {
			released = append(released, t.take(s)...)
		}
		t.dismiss(s)
	}
	slices.SortStableFunc(released, func(a, b sensor.Measurement) int { return cmp.Compare(a.Stamp, b.Stamp) })
	return released
}

// Flush ends all holding, as at the end of a recording. It returns the measurements
// that lie a little way ahead, unless the timeline has gone on since they came.
func (t *Timeline) Flush() []sensor.Measurement {
	return t.release(func(s *stream) bool {
		ahead := s.held[len(s.held)-1].Stamp + s.offset - t.newest.stamp
		return s.newestThen == t.newest.stamp && ahead > 0 && ahead <= max(farBehind, t.reach())
	})
}
