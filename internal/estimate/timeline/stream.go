package timeline

import "github.com/drkf-ros/drkf/internal/estimate/sensor"

// stream follows one sensor's stamps.
type stream struct {
	// recent holds the latest accepted stamps, newest first.
	recent [3]int64
	// count is the number of measurements with the latest of those stamps, and countBefore that with the one before.
	count, countBefore int
	// period is the typical step between them.
	period int64
	// seen is the last stamp given, whether or not it fitted.
	seen int64
	// held is a run of stamps that agree with each other but not with the timeline. It began at since.
	held    []sensor.Measurement
	since   int64
	rewound bool // the run began with a step back in this sensor's own stamps
}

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
	silent  streamState = iota // it has missed its turn, and has no say in a jump
	onTime                     // its latest stamp is on the timeline
	suspect                    // it was on time, but now holds stamps that are not
)

func (t *Timeline) state(s *stream) streamState {
	switch {
	case t.newest-s.recent[0] > max(t.reach(), t.timeout(s)):
		return silent
	case len(s.held) > 0:
		return suspect
	}
	return onTime
}
