package tune

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

func TestATimelineHoldsNoMoreForALongerRecording(t *testing.T) {
	const length = 20
	for _, stamps := range []int{30_000, 200_000} {
		l := timeline{length: length, stride: 1}
		for k := range stamps {
			l.add(event{stamp: int64(k), measurement: &sensor.Measurement{Stamp: int64(k)}})
			if len(l.waiting) > reordered || len(l.stretches) > 2*folds {
				t.Fatalf("after %d stamps it holds %d messages and %d stretches", k, len(l.waiting), len(l.stretches))
			}
		}
		l.finish()
		steps := l.tape().steps
		if first, last := steps[0].stamp, steps[len(steps)-1].stamp; len(steps) != folds*length || first != 0 || last < int64(stamps)*3/4 {
			t.Errorf("of %d stamps it keeps %d, from %d to %d", stamps, len(steps), first, last)
		}
	}
}

func TestShiftingASensorKeepsEveryMeasurementInOrder(t *testing.T) {
	random, original := rand.New(rand.NewPCG(1, 1)), new(tape)
	for k := range int64(200) {
		s := step{stamp: 10 * k, fresh: k == 0}
		for range 1 + random.IntN(4) {
			s.measurements = append(s.measurements, sensor.Measurement{Sensor: random.IntN(3), Stamp: s.stamp})
		}
		original.steps = append(original.steps, s)
	}
	stampsOf := func(t *tape, index int, plus int64) (stamps []int64) {
		for _, r := range t.readings(index) {
			stamps = append(stamps, r.Stamp+plus, t.steps[r.step].stamp+plus)
		}
		return stamps
	}
	for _, by := range []int64{-30, -7, 0, 20} {
		moved := original.labelled().shifted(1, by)
		for index, plus := range []int64{0, by, 0} {
			if !slices.Equal(stampsOf(moved, index, 0), stampsOf(original, index, plus)) {
				t.Errorf("by %d, sensor %d has the wrong stamps", by, index)
			}
		}
		for i, s := range moved.steps {
			if s.fresh != (i == 0) || i > 0 && (s.stamp <= moved.steps[i-1].stamp || s.block < moved.steps[i-1].block) {
				t.Fatalf("by %d, step %d is out of order", by, i)
			}
		}
	}
}
