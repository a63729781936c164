package output_test

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/bridge/tf"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

// facingNorth is at (1, 2), heads along y, and moves that way at 3 m/s. State i has variance i + 1.
func facingNorth(t *testing.T, overrides ...string) *fusion.Estimate {
	cfg := paramstest.Config(t, "model: {type: constant_velocity, axes: [x, y, yaw], process_noise_density: 1.0}\nsensors: {a: {measures: [x]}}", overrides...)
	e := &fusion.Estimate{Stamp: 7, State: []float64{1, 2, math.Pi / 2, 0, 3, 0.5}, Covariance: make([]float64, 36), Config: cfg}
	for i := range 6 {
		e.Covariance[7*i] = float64(i + 1)
	}
	return e
}

var (
	quarter = rosmsg.Quaternion{Z: math.Sqrt(0.5), W: math.Sqrt(0.5)}
	roughly = cmpopts.EquateApprox(0, 1e-12)
)

func TestTwistIsInTheChildFrame(t *testing.T) {
	e := facingNorth(t)
	want := &rosmsg.Odometry{
		Header: rosmsg.Header{Stamp: rosmsg.TimeOf(7), FrameID: "odom"}, ChildFrameID: "base_link",
		Pose: rosmsg.PoseWithCovariance{
			Pose: rosmsg.Pose{Position: rosmsg.Point{X: 1, Y: 2}, Orientation: quarter}, Covariance: [36]float64{0: 1, 7: 2, 35: 3},
		},
		Twist: rosmsg.TwistWithCovariance{
			Twist: rosmsg.Twist{Linear: rosmsg.Vector3{X: 3}, Angular: rosmsg.Vector3{Z: 0.5}}, Covariance: [36]float64{0: 5, 7: 4, 35: 6},
		},
	}
	if diff := cmp.Diff(want, output.New(e.Config).Topics(e.Config)[0].Message(e), roughly); diff != "" {
		t.Error(diff)
	}
}

func TestStatesWithoutKinematicNamesHaveNoOdometry(t *testing.T) {
	cfg := paramstest.Config(t, "model: {type: linear, A: [1.0], process_noise_covariance: 1.0}\nsensors: {a: {C: [1.0]}}")
	var names []string
	for _, topic := range output.New(cfg).Topics(cfg) {
		names = append(names, topic.Name)
	}
	if diff := cmp.Diff([]string{"~/estimate", "~/state", "~/covariance", "~/radii"}, names); diff != "" {
		t.Error(diff)
	}
}

func TestMapFilterPublishesMapToOdom(t *testing.T) {
	e := facingNorth(t, "world_frame:=map", "transform_time_offset:=1.0")
	var frames tf.Buffer
	messages := output.New(e.Config)
	if _, err := messages.Transform(e, &frames); err == nil {
		t.Error("map → odom needs odom → base_link")
	}
	odometry := &rosmsg.TransformStamped{
		Header: rosmsg.Header{FrameID: "odom"}, ChildFrameID: "base_link",
		Transform: rosmsg.Transform{Translation: rosmsg.Vector3{X: 10}, Rotation: rosmsg.Quaternion{W: 1}},
	}
	if err := frames.Add(odometry, false); err != nil {
		t.Fatal(err)
	}
	got, err := messages.Transform(e, &frames)
	want := rosmsg.TransformStamped{
		Header: rosmsg.Header{Stamp: rosmsg.TimeOf(1e9 + 7), FrameID: "map"}, ChildFrameID: "odom",
		Transform: rosmsg.Transform{Translation: rosmsg.Vector3{X: 1, Y: -8}, Rotation: quarter},
	}
	if diff := cmp.Diff(want, got, roughly); diff != "" || err != nil {
		t.Error(err, diff)
	}
}

func TestAccelerationIncludesThatOfTurning(t *testing.T) {
	for _, centripetal := range []string{"true", "false"} {
		cfg := paramstest.Config(t, "model: {type: rigid_body}\npublish_acceleration: true\nsensors: {a: {measures: [vx, ay]}}", "model.centripetal:="+centripetal)
		state := rigid.State{rigid.Vx: 5, rigid.Vyaw: 0.4, rigid.Ax: 1}
		e := &fusion.Estimate{State: state[:], Covariance: make([]float64, rigid.States*rigid.States), Config: cfg}
		got := output.New(cfg).Topics(cfg)[1].Message(e).(*rosmsg.AccelWithCovarianceStamped).Accel.Accel.Linear
		if got != (rosmsg.Vector3{X: 1, Y: 2}) {
			t.Errorf("a left turn at 5 m/s gives %v", got)
		}
	}
}
