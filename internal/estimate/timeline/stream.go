package timeline

import (
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// arrival is a stamp, and when it came. That time is zero if unknown.
type arrival struct{ stamp, received int64 }

// stream follows one sensor's stamps.
type stream struct {
	// recent holds the latest accepted stamps, newest first.
	recent [3]int64
	// count is the number of measurements with the latest of those stamps, and countBefore that with the one before.
	count, countBefore int
	// period is the typical step between them.
	period int64
	// skew is that of the latest, if its arrival is known. punctual tells whether it showed the sensor's clock to be right.
	skew     int64
	punctual bool
	// lateSince is the arrival that began a run of late measurements, or zero.
	lateSince int64

	// offset takes the sensor's stamps to the timeline. It is the timeline's own unless the sensor is foreign.
	offset  int64
	foreign bool
	// seen is the last stamp as the sensor gave it, whether or not it fitted, with its first arrival.
	seen arrival

	// held is a run of measurements, as the sensor gave them, that agree with each other but not with the timeline.
	held []sensor.Measurement
	// since is the run's first stamp on the timeline, and newestThen the timeline's newest at that moment.
	since, newestThen int64
	rewound           bool // the run began with a step back in this sensor's own stamps
}

func (s *stream) heard() bool { return s.recent[0] != stamps.Never }

// timeout is how long a sensor may be silent and still be waited for.
func (t *Timeline) timeout(s *stream) int64 {
	if s.period == 0 {
		return t.reach()
	}
	return missedPeriods * s.period
}

// streamState is where a sensor stands.
type streamState int

const (
	silent  streamState = iota // it has missed its turn or is foreign, and has no say in a jump
	onTime                     // its latest stamp is on the timeline
	suspect                    // it was on time, but now holds stamps that are not
)

func (t *Timeline) state(s *stream) streamState {
	switch {
	case s.foreign || t.newest.stamp-s.recent[0] > max(t.reach(), t.timeout(s)):
		return silent
	case len(s.held) > 0:
		return suspect
	}
	return onTime
}
