//go:build soak

package tune

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// The tuned file of an ekf_node must still follow the robot. This takes a minute.
func TestTuningOfRealRobots(t *testing.T) {
	for name, end := range map[string]struct{ x, y, within float64 }{"jackal": {1.0206, 3.4292, 0.1383}, "husky": {-40.0454, -76.9988, 1.0452}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			loaded, err := paramfile.ForCommand(testenv.Data(t, "robots/"+name+".yaml"), "", nil)
			check(t, err)
			bag := &replay.Recording{Bag: testenv.Data(t, "robots/"+name), Node: loaded.Node, Warn: func(string) {}}
			set, result := tuned(t, Options{Set: loaded.Set, Source: bag})
			engine, err := replay.NewEngine(t.Context(), paramfile.ConfigOf(set))
			check(t, err)
			check(t, bag.Run(t.Context(), engine, func(*fusion.Estimate) error { return nil }))
			x := engine.Latest().State
			miss := math.Hypot(x[0]-end.x, x[1]-end.y)
			if t.Logf("ends %.2f m from ekf_node's end point\n%v", miss, result); !result.Improved || !(miss < end.within) {
				t.Fail()
			}
		})
	}
}
