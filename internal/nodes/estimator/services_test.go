package estimator_test

import (
	"math"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func poseIn(frame string, x, yaw float64) *rosmsg.PoseWithCovarianceStamped {
	m := &rosmsg.PoseWithCovarianceStamped{Header: rosmsg.Header{FrameID: frame}}
	m.Pose.Pose = rosmsg.Pose{Position: rosmsg.Point{X: x}, Orientation: yawed(yaw)}
	return m
}

func TestSetPoseIsATopicAndAService(t *testing.T) {
	withNode(t, robotFile, "frequency:=20", func(r *rig) {
		r.drive(time.Second)
		r.send("set_pose", poseIn("odom", 10, math.Pi/2))
		wait(period)
		r.wantState("x", 10, 1e-9)
		r.drive(2 * time.Second)
		r.wantState("x", 10, 0.01)
		r.wantState("y", 2, 0.25)

		r.call("set_pose", &rosmsg.SetPoseRequest{Pose: *poseIn("", -3, 0)}, new(rosmsg.SetPoseResponse))
		wait(period)
		r.wantState("x", -3, 1e-9)
		r.wantEstimates(55, 70)
	})
}

func TestSetPoseIsTransformedIntoTheWorldFrame(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		r.send("/tf_static", link("odom", "dock", 5, yawed(math.Pi/2)))
		m := poseIn("dock", 2, 0.1)
		m.Pose.Covariance[0] = 4
		r.send("set_pose", m)
		r.send("odom", odometry(0))
		r.send("imu", gyro("base_link", 0))
		r.wantState("x", 5, 1e-9)
		r.wantState("y", 2, 1e-9)
		r.wantState("yaw", math.Pi/2+0.1, 1e-9)
		covariance := last(r, r.estimates).Covariance
		r.wantNear("the variance of x", covariance[0], 0, 1e-6)
		r.wantNear("the variance of y", covariance[15+1], 4, 1e-6)
	})
}

func TestABadPoseIsRefusedAndTheEstimateStays(t *testing.T) {
	indefinite, unturned := poseIn("odom", 7, 0), poseIn("odom", 7, 0)
	indefinite.Pose.Covariance[0], unturned.Pose.Pose.Orientation = -1, rosmsg.Quaternion{}
	for reason, pose := range map[string]*rosmsg.PoseWithCovarianceStamped{
		`no transform from "dock"`: poseIn("dock", 7, 0), "NaN": poseIn("odom", math.NaN(), 0), "zero quaternion": unturned, "semidefinite": indefinite,
	} {
		withNode(t, robotFile, "", func(r *rig) {
			r.drive(time.Second)
			r.send("set_pose", pose)
			r.drive(time.Second)
			r.wantState("x", 1.9, 0.02)
			wantText(r, r.log.String(), "set_pose is refused", reason)
		})
	}
}

func TestResetStartsAgainWithStampsThatStillIncrease(t *testing.T) {
	withNode(t, robotFile, "frequency:=20 predict_to_current_time:=true", func(r *rig) {
		r.drive(3 * time.Second)
		r.call("reset", new(rosmsg.EmptyRequest), new(rosmsg.EmptyResponse))
		late := odometry(1)
		late.Header = header(time.Now().Add(-2*period), "odom")
		r.send("odom", late)
		r.drive(time.Second)
		r.wantState("x", 1.2, 0.06)
		r.wantEstimates(75, 82)
	})
}

func TestDisabledAtStartupWaitsForEnable(t *testing.T) {
	withNode(t, robotFile, "disabled_at_startup:=true", func(r *rig) {
		r.drive(5 * time.Second)
		r.wantEstimates(0, 0)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "disabled")
		r.wantStatus("sensor wheels", rosmsg.DiagnosticOK)
		r.call("enable", new(rosmsg.EmptyRequest), new(rosmsg.EmptyResponse))
		r.drive(time.Second)
		r.wantEstimates(10, 10)
		r.wantState("x", 0.9, 0.02)
	})
}

func TestToggleHoldsTheEstimateStill(t *testing.T) {
	withNode(t, robotFile, "frequency:=10", func(r *rig) {
		toggle := func(on, changes bool) {
			var response rosmsg.ToggleFilterProcessingResponse
			if r.call("toggle", &rosmsg.ToggleFilterProcessingRequest{On: on}, &response); response.Status != changes {
				r.Errorf("toggling to %t gave the status %t", on, response.Status)
			}
		}
		poses := collect[rosmsg.Odometry](r, "odometry/filtered")
		r.drive(2 * time.Second)
		toggle(true, false)
		toggle(false, true)
		r.drive(5 * time.Second)
		held := last(r, poses)
		r.wantNear("x", held.Pose.Pose.Position.X, 1.9, 0.02)
		r.wantNear("the odometry's age", time.Since(time.Unix(0, held.Header.Stamp.Nanos())).Seconds(), 0, 0.1)
		r.wantNear("the age of what a controller reads", r.age(), 5, 0.2)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "toggled off")
		toggle(true, true)
		r.drive(time.Second)
		r.wantState("x", 2.85, 0.07)
		r.wantEstimates(28, 31)
		r.wantNear("the count of odometry", float64(len(poses.Messages())), 79.5, 1.5)
	})
}
