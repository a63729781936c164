package release

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/msgs"
)

func TestReleasedBagsOpenWhole(t *testing.T) {
	const estimates, lastX = 12, 0.5511537952913036 // from that release's drkf replay --json
	for _, path := range []string{"estimates", "estimates/estimates_0.db3", "estimates.mcap"} {
		t.Run(path, func(t *testing.T) {
			reader, err := bag.Open("testdata/0.1.0/" + path)
			check(t, err)
			defer func() { check(t, reader.Close()) }()
			var odometry rosmsg.Odometry
			var estimate msgs.StateEstimate
			var state, covariance rosmsg.Float64MultiArray
			last := map[string]rosmsg.Message{
				"/odometry/filtered": &odometry, "/drkf_node/estimate": &estimate, "/drkf_node/state": &state, "/drkf_node/covariance": &covariance,
			}
			counts, want := map[string]int{}, map[string]int{}
			for topic := range last {
				want[topic] = estimates
			}
			for m, err := range reader.Messages() {
				check(t, err)
				check(t, rosmsg.Unmarshal(m.Data, last[m.Topic.Name]))
				counts[m.Topic.Name]++
			}
			if diff := cmp.Diff(want, counts); diff != "" || len(reader.Warnings()) > 0 {
				t.Fatalf("the warnings are %q, and the messages (-stored +read):\n%s", reader.Warnings(), diff)
			}
			if odometry.Pose.Pose.Position.X != lastX || estimate.State[0] != lastX ||
				!slices.Equal(state.Data, estimate.State) || !slices.Equal(covariance.Data, estimate.Covariance) {
				t.Errorf("the last messages disagree: %+v, %+v, %v", odometry.Pose.Pose, estimate, state.Data)
			}
		})
	}
}
