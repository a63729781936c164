package replay_test

import (
	"math"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

const wheeled = `
model: {type: rigid_body}
two_d_mode: true
sensors: {wheels: {topic: in, type: geometry_msgs/msg/Twist, measures: [vx, vy, vyaw], covariance: 1.0e-6}}`

// driveWith returns a bag of two seconds at 1 m/s, with other messages just before the middle.
func driveWith(t *testing.T, topic string, others ...rosmsg.Message) replay.Recording {
	t.Helper()
	var messages []recorded
	for k := range int64(21) {
		stamp := firstStamp + k*1e8
		for i := 0; k == 10 && i < len(others); i++ {
			messages = append(messages, recorded{topic, stamp - 1e6, others[i]})
		}
		messages = append(messages, recorded{"/in", stamp, &rosmsg.Twist{Linear: rosmsg.Vector3{X: 1}}})
	}
	return replay.Recording{Bag: writeBag(t, messages), Node: "/drkf_node"}
}

// warningsOf feeds a recording to an engine, as tuning does.
func warningsOf(t *testing.T, r replay.Recording) (warnings []string) {
	t.Helper()
	design, err := fusion.NewDesign(t.Context(), paramstest.Config(t, wheeled), sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	r.Warn = func(message string) { warnings = append(warnings, message) }
	check(t, r.Feed(t.Context(), engine, func() error { return nil }))
	return warnings
}

func TestRecordedSetPoseIsApplied(t *testing.T) {
	var pose rosmsg.PoseWithCovarianceStamped
	pose.Pose.Pose = rosmsg.Pose{Position: rosmsg.Point{X: 30, Y: 40}, Orientation: rosmsg.Quaternion{Z: 1, W: 1}}
	recording := driveWith(t, "/set_pose", &pose, new(rosmsg.PoseWithCovarianceStamped)) // The second has a zero quaternion.
	estimates := estimatesOf(t, paramstest.Config(t, wheeled), recording)
	if final := estimates[len(estimates)-1].State; len(estimates) != 21 || math.Hypot(final[0]-30, final[1]-41) > 0.15 {
		t.Errorf("%d estimates end at %v, want 21 that end near (30, 41)", len(estimates), final)
	}
	if warnings := warningsOf(t, recording); len(warnings) != 1 || !strings.Contains(warnings[0], "/set_pose: the pose at 1700000000.999") {
		t.Errorf("where poses are not applied, the warnings are %q", warnings)
	}
}

func TestRecordedParameterChangesAreNamed(t *testing.T) {
	warnings := warningsOf(t, driveWith(t, "/parameter_events",
		&rosmsg.ParameterEvent{Node: "/drkf_node", NewParameters: []rosmsg.Parameter{{Name: "model.dt"}, {Name: "use_sim_time"}}},
		&rosmsg.ParameterEvent{Node: "/other", ChangedParameters: []rosmsg.Parameter{{Name: "mode"}}},
		&rosmsg.ParameterEvent{Node: "/drkf_node", ChangedParameters: []rosmsg.Parameter{{Name: "theta_w"}}},
		&rosmsg.ParameterEvent{Node: "/drkf_node", ChangedParameters: []rosmsg.Parameter{{Name: "theta_w"}}},
		&rosmsg.ParameterEvent{Node: "/drkf_node", NewParameters: []rosmsg.Parameter{{Name: "sensors.wheels.theta_v"}}},
	))
	if len(warnings) != 2 || !strings.Contains(warnings[0], "theta_w") || !strings.Contains(warnings[1], "sensors.wheels.theta_v") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestATruthsUnfilledTwistIsNotScored(t *testing.T) {
	for speed, states := range map[float64]int{0: 6, 1: 12} {
		var messages []recorded
		for k := range int64(3) {
			m := &rosmsg.Odometry{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(firstStamp + k*1e9)}}
			m.Pose.Pose, m.Twist.Twist.Linear.X = rosmsg.Pose{Position: rosmsg.Point{X: float64(k)}, Orientation: rosmsg.Quaternion{W: 1}}, speed
			messages = append(messages, recorded{"/mocap", firstStamp + k*1e9, m})
		}
		truth := truthOf(t, paramstest.Config(t, wheeled), replay.Recording{Bag: writeBag(t, messages)}, "/mocap")
		if at := make([]float64, len(truth.States)); len(at) != states || !truth.At(firstStamp+5e8, at) || at[0] != 0.5 {
			t.Errorf("with a speed of %v, the states %v are %v", speed, truth.States, at)
		}
	}
}
