package fusion

import (
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// outdated is when a state was confirmed, if that was before a step of the clock.
const outdated = stamps.Never + 1

// state is all that a stage depends on, apart from the filter's own state and the parts' memory.
type state struct {
	// started is set by the first stage. placed is set by SetPose, which may come before it.
	started, placed bool
	// held skips the next prediction.
	held bool
	// stamp is the time of the estimate.
	stamp int64
	grid  motion.Grid
	// confirmed holds, for each of the filter's states, when a measurement of it was last believed.
	confirmed []int64
	sensors   []sensorState
	totals    StageStats
	// began is the first stage's stamp.
	began int64
	// resting is set while the wheels read zero, as they have since restingSince.
	resting      bool
	restingSince int64
	world        sensor.World
	// jump, unless it is empty, is how far recoveries have moved the model's states. It is in doubt until jumpUntil.
	jump      []float64
	jumpUntil int64
}

// sensorState is what the stages remember of one sensor.
type sensorState struct {
	// totals holds what stages count. It is part of the state so that a replayed stage counts once.
	totals SensorStats
	// lastFused is the stamp of the sensor's latest stage.
	lastFused int64
	// radius is that of its latest stage.
	radius float64
	noise  [sensor.Blocks]inUse
	// lastInnovation holds the first few components, normalised.
	lastInnovation [rigid.States]float64
	outliers       [sensor.Blocks]outlierRun
	trend          outlierTrend
}

// outlierRun tracks outliers in a row.
type outlierRun struct {
	since  int64
	length int
}

// checkpoint is a copy of everything after one stage.
type checkpoint struct {
	state
	filter filter.Snapshot
	parts  memory.Bank
}

func (s *state) copyFrom(src *state) {
	confirmed, sensors := append(s.confirmed[:0], src.confirmed...), append(s.sensors[:0], src.sensors...)
	jump := append(s.jump[:0], src.jump...)
	*s = *src
	s.confirmed, s.sensors, s.jump = confirmed, sensors, jump
}

// forget clears all but the totals.
func (s *state) forget() {
	*s = state{confirmed: s.confirmed, sensors: s.sensors, totals: s.totals}
	s.confirmAll(stamps.Never)
	for i := range s.sensors {
		s.sensors[i] = sensorState{totals: s.sensors[i].totals, lastFused: stamps.Never}
		for block := range sensor.Blocks {
			s.sensors[i].noise[block] = inUse{growth: 1, correlation: firstCorrelation}
		}
	}
}

func (s *state) confirmAll(stamp int64) {
	for i := range s.confirmed {
		s.confirmed[i] = stamp
	}
}
