package estimator_test

import (
	"math"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func TestAStateThatNothingMeasuresIsInTheDiagnosticsAndOnceInTheLog(t *testing.T) {
	withNode(t, robotFile, "two_d_mode:=false", func(r *rig) {
		every(time.Second, 150*time.Second, func(float64) {
			r.send("odom", odometry(1))
			r.send("imu", gyro("base_link", 0))
		})
		r.wantStatus("filter", rosmsg.DiagnosticWarn, "nothing measures z, vz", "two_d_mode")
		r.wantLogged("WARN", 1)
	})
}

const compassFile = `drkf_node:
  ros__parameters:
    two_d_mode: true
    radii: zero
    model: {type: rigid_body}
    sensors:
      wheels: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx, vy]}
      imu: {topic: imu, type: sensor_msgs/msg/Imu, measures: [yaw]}
      tag: {topic: tag, type: geometry_msgs/msg/PointStamped, measures: [x, y], covariance: 0.04}
`

func TestACompassThatDisagreesWithTheTrackIsReportedUntilItIsMended(t *testing.T) {
	withNode(t, compassFile, "", func(r *rig) {
		drive := func(from, yaw float64) {
			every(2*period, 15*time.Second, func(t float64) {
				compass := gyro("base_link", 0)
				compass.Orientation = yawed(yaw)
				r.send("odom", odometry(1))
				r.send("imu", compass)
				r.fix(from+t, 0)
			})
		}
		drive(0, math.Pi/2)
		r.wantStatus("sensor imu", rosmsg.DiagnosticError, "disagrees with the track of sensor tag by 90°", "add -1.57 to sensors.imu.yaw_offset")
		r.wantLogged("disagrees with the track", 1)
		drive(15, 0)
		r.wantStatus("sensor imu", rosmsg.DiagnosticOK)
	})
}
