package fusion

import (
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// outdated is when a state was confirmed, if that was before a step of the clock.
const outdated = never + 1

// state is all that a stage depends on, apart from the filter's own state.
type state struct {
	// started is set by the first stage. placed is set by SetPose, which may come before it.
	started, placed bool
	// held skips the next prediction.
	held bool
	// unstamped tells whether a discrete model's latest stage was timed by an arrival.
	unstamped bool
	// stamp is the time of the estimate, and grid that of a discrete model's latest step.
	stamp, grid int64
	// confirmed holds, for each of the filter's states, when a measurement of it was last believed.
	confirmed []int64
	sensors   []sensorState
	totals    StageStats
	// anchor is the pose at which relative sensors start.
	anchor spatial.Pose
	gnss   gnssState
}

// sensorState is what the stages remember of one sensor.
type sensorState struct {
	// totals holds what stages count. It is part of the state so that a replayed stage counts once.
	totals SensorStats
	// lastFused is the stamp of the sensor's latest stage.
	lastFused int64
	// lastInnovation holds the first few components, normalised.
	lastInnovation [rigid.States]float64
	gates          [blocks]gate
	// reference is a relative sensor's first pose, or a differential sensor's latest.
	reference poseSample
}

// gate tracks a run of outliers.
type gate struct {
	since int64
	run   int
}

// checkpoint is a copy of everything after one stage.
type checkpoint struct {
	state
	filter filter.Snapshot
}

func (s *state) copyFrom(src *state) {
	confirmed, sensors := append(s.confirmed[:0], src.confirmed...), append(s.sensors[:0], src.sensors...)
	*s = *src
	s.confirmed, s.sensors = confirmed, sensors
}

// forget clears all but the totals.
func (s *state) forget() {
	*s = state{confirmed: s.confirmed, sensors: s.sensors, totals: s.totals}
	s.confirmAll(never)
	for i := range s.sensors {
		s.sensors[i] = sensorState{totals: s.sensors[i].totals, lastFused: never}
	}
}

func (s *state) confirmAll(stamp int64) {
	for i := range s.confirmed {
		s.confirmed[i] = stamp
	}
}
