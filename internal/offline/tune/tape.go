package tune

import (
	"context"
	"slices"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// The steps are cut, in time order, into folds, and each fold into blocks. Errors within a block
// are correlated, so standard errors and the bootstrap count blocks, not steps.
const (
	folds         = 5
	blocksPerFold = 8
	blocks        = folds * blocksPerFold
)

// LeastSteps is the fewest stamps that can be tuned from.
const LeastSteps = 50

// Source is a recording. A [replay.Recording] is one.
type Source interface {
	Feed(ctx context.Context, sink ingest.Sink, caughtUp func() error) error
}

// tape is a recording in memory, in stamp order, without what the engine would drop for its stamp.
type tape struct {
	steps  []step
	inputs []input
}

// step is the measurements that share a stamp.
type step struct {
	stamp        int64
	measurements []sensor.Measurement
	// fresh marks the first step of a stretch, at which the filter starts.
	fresh bool
	block int
}

// without returns the step less some measurements. Those are large, so it copies them only where it must.
func (s step) without(drops func(*sensor.Measurement) bool) step {
	var kept []int
	for i := range s.measurements {
		if !drops(&s.measurements[i]) {
			kept = append(kept, i)
		}
	}
	all := s.measurements
	if len(kept) == 0 {
		s.measurements = nil
		return s
	}
	if first, last := kept[0], kept[len(kept)-1]+1; last-first == len(kept) {
		s.measurements = all[first:last:last]
		return s
	}
	s.measurements = make([]sensor.Measurement, len(kept))
	for k, i := range kept {
		s.measurements[k] = all[i]
	}
	return s
}

type input struct {
	stamp int64
	u     []float64
}

// sparse returns the tape with only every stride-th measurement of each sensor. EM takes an error that lasts
// for several measurements for real motion, and so finds the process noise too large and the sensor's too small.
// Between measurements that lie further apart, such errors are independent again.
func (t *tape) sparse(stride int) *tape {
	thinned := &tape{steps: slices.Clone(t.steps), inputs: t.inputs}
	seen := map[int]int{}
	for i, s := range t.steps {
		thinned.steps[i] = s.without(func(m *sensor.Measurement) bool {
			seen[m.Sensor]++
			return (seen[m.Sensor]-1)%stride != 0
		})
	}
	return thinned
}

// part returns some folds as a tape of their own.
func (t *tape) part(s span) *tape {
	first, last := t.within(s)
	part := &tape{steps: slices.Clone(t.steps[first:last]), inputs: t.inputs}
	part.steps[0].fresh = true
	return part.labelled()
}

// labelled gives each step its block.
func (t *tape) labelled() *tape {
	for i := range t.steps {
		t.steps[i].block = i * blocks / len(t.steps)
	}
	return t
}

// within returns the first step of some folds, and the step after their last.
func (t *tape) within(s span) (first, last int) {
	return (s.first*len(t.steps) + folds - 1) / folds, (s.last*len(t.steps) + folds - 1) / folds
}

// reading is one measurement, its step, and its place in that.
type reading struct {
	*sensor.Measurement
	step, place int
}

func (t *tape) readings(sensor int) []reading {
	var found []reading
	for i, s := range t.steps {
		for k := range s.measurements {
			if s.measurements[k].Sensor == sensor {
				found = append(found, reading{&s.measurements[k], i, k})
			}
		}
	}
	return found
}
