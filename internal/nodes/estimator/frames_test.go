package estimator_test

import (
	"math"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func (r *rig) turnWithIMUIn(frame string) {
	every(period, 3*time.Second, func(float64) {
		r.send("odom", odometry(0))
		r.send("imu", gyro(frame, 0.5))
	})
}

func TestAMissingFrameIsNamedOnceAndThenTakenFromTF(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		r.turnWithIMUIn("imu_link")
		r.wantLogged("WARN", 1)
		r.wantLogged(`on imu: tf has no transform from "imu_link" to "base_link"`, 1)
		r.wantStatus("sensor imu", rosmsg.DiagnosticWarn, "no_transform")
		r.wantState("vyaw", 0, 0)

		upsideDown := rosmsg.Quaternion{X: 1}
		r.send("/tf_static", link("base_link", "imu_link", 0, upsideDown))
		r.turnWithIMUIn("imu_link")
		r.wantState("vyaw", -0.5, 0.01)
	})
}

func TestASensorsFrameCanBeOverridden(t *testing.T) {
	withNode(t, robotFile, "sensors.imu.frame:=base_link", func(r *rig) {
		r.turnWithIMUIn("imu_link")
		r.wantLogged("WARN", 0)
		r.wantState("vyaw", 0.5, 0.01)
	})
}

func TestEveryOutputCarriesTheSameEstimate(t *testing.T) {
	withNode(t, robotFile, "publish_acceleration:=true transform_time_offset:=0.25", func(r *rig) {
		r.drive(time.Second) // Nobody listens yet, which must not matter.
		poses, frames := collect[rosmsg.Odometry](r, "odometry/filtered"), collect[rosmsg.TFMessage](r, "/tf")
		accelerations := collect[rosmsg.AccelWithCovarianceStamped](r, "accel/filtered")
		states, covariances := collect[rosmsg.Float64MultiArray](r, "drkf_node/state"), collect[rosmsg.Float64MultiArray](r, "drkf_node/covariance")
		r.drive(time.Second)

		e, pose, frame := last(r, r.estimates), last(r, poses), last(r, frames).Transforms[0]
		r.wantState("x", 1.9, 0.02)
		r.wantState("x", pose.Pose.Pose.Position.X, 0)
		r.wantState("x", frame.Transform.Translation.X, 0)
		r.wantState("x", last(r, states).Data[0], 0)
		r.wantState("ax", last(r, accelerations).Accel.Accel.Linear.X, 0)
		r.wantNear("the variance of x", last(r, covariances).Data[0], e.Covariance[0], 0)
		r.wantNear("the transform's offset", float64(frame.Header.Stamp.Nanos()-e.Header.Stamp.Nanos()), 0.25e9, 0)
		if got := [...]string{pose.Header.FrameID, pose.ChildFrameID, frame.Header.FrameID, frame.ChildFrameID}; got != [...]string{"odom", "base_link", "odom", "base_link"} {
			r.Errorf("the frames are %q", got)
		}
		r.wantLogged("WARN", 0)
	})
}

func TestInTheMapFrameTheTransformIsMapToOdom(t *testing.T) {
	withNode(t, robotFile, "world_frame:=map", func(r *rig) {
		frames := collect[rosmsg.TFMessage](r, "/tf")
		r.drive(2 * time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "cannot publish map → odom")
		r.wantLogged("cannot publish map → odom", 1)

		for range 12 {
			r.send("/tf", link("odom", "base_link", 0.5, yawed(0)))
			r.drive(time.Second)
		}
		r.wantStatus("filter", rosmsg.DiagnosticOK)
		frame := last(r, frames).Transforms[0]
		if r.wantState("x", frame.Transform.Translation.X+0.5, 1e-9); frame.Header.FrameID != "map" || frame.ChildFrameID != "odom" {
			r.Errorf("published %v", frame)
		}
		r.drive(5 * time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, `from "odom" to "base_link" is`, "its last value stands in")
	})
}

func TestAMountingThatStopsBeingPublishedIsNamed(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		r.send("/tf", link("base_link", "gimbal", 0, yawed(1)))
		r.turnWithIMUIn("gimbal")
		r.wantLogged("WARN", 0)
		r.turnWithIMUIn("gimbal")
		r.wantLogged(`sensor imu: the transform from "base_link" to "gimbal" is 3 s old`, 1)
		r.wantStatus("sensor imu", rosmsg.DiagnosticWarn, "stale_transform")
		r.wantState("vyaw", 0.5, 0.01)
	})
}

func TestASecondPublisherOfOurTransformIsNamed(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		r.send("/tf", link("base_link", "wheel", 0, yawed(0)))
		r.drive(2 * time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticOK)

		r.send("/tf", link("odom", "base_link", 0, yawed(0)))
		r.drive(2 * time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "another node publishes the transform odom → base_link")
		r.wantLogged("another node publishes", 1)
		r.drive(10 * time.Second)
		r.wantStatus("filter", rosmsg.DiagnosticOK)
	})
}

func TestABadTransformIsReportedAndTheFilterGoesOn(t *testing.T) {
	withNode(t, robotFile, "", func(r *rig) {
		r.send("/tf", link("base_link", "wheel", math.NaN(), yawed(0)))
		r.drive(time.Second)
		r.wantLogged(`/tf: the transform from "base_link" to "wheel" holds NaN`, 1)
		r.wantEstimates(10, 10)
	})
}
