package fusion

import (
	"errors"
	"fmt"
	"slices"
	"sort"

	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// history holds the recent stages in stamp order, each with the state after it,
// so that a late measurement costs a replay from its place onwards.
type history struct {
	// base is the state before the first stage.
	base   *checkpoint
	stages []*stage
	// done counts the stages whose checkpoints are up to date.
	done int
	// thinned counts the stages that thin has passed, with each stride.
	thinned          [len(checkpointStrides)]int
	spare            []*stage
	spareCheckpoints []*checkpoint
	covariances      covariances
}

// stage is the measurements that share a stamp, in the order of compareMeasurements.
type stage struct {
	stamp        int64
	measurements []sensor.Measurement
	// covariances holds those that the measurements point to, in any order.
	covariances []*sharedCovariance
	// after is nil before the stage is first done, inside a run of merged stages, and once it has been thinned.
	after *checkpoint
	merged
}

// latest returns the state after the last stage that is done.
func (h *history) latest() *checkpoint {
	if h.done == 0 {
		return h.base
	}
	return h.stages[h.done-1].after
}

// search returns the index of the first stage at or after stamp.
func (h *history) search(stamp int64) int {
	if n := len(h.stages); n == 0 || h.stages[n-1].stamp < stamp {
		return n
	}
	return sort.Search(len(h.stages), func(i int) bool { return h.stages[i].stamp >= stamp })
}

// maxPerStamp is the most measurements that one sensor may give with one stamp. A stage's work grows with the cube of its rows.
const maxPerStamp = 64

var (
	errRepeat  = errors.New("it repeats an earlier one exactly")
	errCrowded = fmt.Errorf("%d others have its stamp; check that the sensor's clock runs", maxPerStamp)
)

// insert copies m into its stage.
func (h *history) insert(m *sensor.Measurement) error {
	i := h.search(m.Stamp)
	if i == len(h.stages) || h.stages[i].stamp != m.Stamp {
		h.stages = slices.Insert(h.stages, i, h.newStage(m.Stamp))
	}
	s := h.stages[i]
	var place, siblings int
	for k := range s.measurements {
		order := compareMeasurements(&s.measurements[k], m)
		if order == 0 {
			return errRepeat
		}
		if order < 0 {
			place++
		}
		if s.measurements[k].Sensor == m.Sensor {
			siblings++
		}
	}
	if siblings == maxPerStamp {
		return errCrowded
	}
	s.measurements = memory.Extend(s.measurements)
	k := len(s.measurements) - 1
	own, covariance := &s.measurements[k], h.covariances.hold(m.Sensor, m.Covariance)
	values := append(own.Values[:0], m.Values...)
	*own = *m
	own.Values, own.Covariance, s.covariances = values, covariance.values, append(s.covariances, covariance)
	for ; k > place; k-- {
		s.measurements[k-1], s.measurements[k] = s.measurements[k], s.measurements[k-1]
	}
	h.redo(i)
	return nil
}

// onePerSensor reports whether no sensor has two of a stage's measurements.
func onePerSensor(measurements []sensor.Measurement) bool {
	for i := 1; i < len(measurements); i++ {
		if measurements[i].Sensor == measurements[i-1].Sensor {
			return false
		}
	}
	return true
}

func (h *history) newStage(stamp int64) *stage {
	n := len(h.spare)
	if n == 0 {
		return &stage{stamp: stamp}
	}
	s := h.spare[n-1]
	h.spare = h.spare[:n-1]
	s.stamp, s.measurements, s.covariances = stamp, s.measurements[:0], s.covariances[:0]
	return s
}

// resumable returns the largest count of stages, up to the one given, whose last has a checkpoint.
func (h *history) resumable(count int) int {
	for count > 0 && h.stages[count-1].after == nil {
		count--
	}
	return count
}

// advance marks the next count stages as done, and returns the last one's checkpoint to fill. The others have none.
func (h *history) advance(count int) *checkpoint {
	h.free(h.stages[h.done : h.done+count-1])
	h.done += count
	s := h.stages[h.done-1]
	if n := len(h.spareCheckpoints); s.after == nil && n > 0 {
		s.after, h.spareCheckpoints = h.spareCheckpoints[n-1], h.spareCheckpoints[:n-1]
	} else if s.after == nil {
		s.after = new(checkpoint)
	}
	return s.after
}

// checkpointStrides says how many of the older stages share one checkpoint, and how many of the oldest.
// They are seldom done again, and their checkpoints are most of their memory.
var checkpointStrides = [...]int{16, 128}

// thin frees most checkpoints, once they are two strides back. A replay is at most half as long again for that.
func (h *history) thin() {
	for i, stride := range checkpointStrides {
		for from := &h.thinned[i]; *from+3*stride <= h.done; *from += stride {
			h.free(h.stages[*from:max(h.resumable(*from+stride)-1, *from)])
		}
	}
}

func (h *history) free(stages []*stage) {
	for _, s := range stages {
		if s.after != nil {
			h.spareCheckpoints, s.after = append(h.spareCheckpoints, s.after), nil
		}
	}
}

// retire folds the first count stages into the base. They must be done, and the last must have its checkpoint.
func (h *history) retire(count int) {
	if count == 0 {
		return
	}
	last := h.stages[count-1]
	h.base, last.after = last.after, h.base
	h.free(h.stages[:count])
	for _, s := range h.stages[:count] {
		for _, covariance := range s.covariances {
			h.covariances.release(covariance)
		}
	}
	h.spare = append(h.spare, h.stages[:count]...)
	h.stages, h.done = slices.Delete(h.stages, 0, count), h.done-count
	for i, thinned := range h.thinned {
		h.thinned[i] = max(thinned-count, 0)
	}
}
