package fusion_test

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// ekf_node gates a differential pose by the pose's threshold, though it fuses a twist.
func TestDifferentialPoseIsGatedAsAPose(t *testing.T) {
	b := start(t, planarBody+`sensors:
  a: {measures: [x, y, yaw], covariance: 1.0e-4, differential: true, outliers: reject, outlier_threshold: .inf, pose_outlier_threshold: 5.0}`)
	for k := range 100 {
		s := circle(float64(k) / 50)
		if k >= 50 {
			s[rigid.X] += 10 // The sensor's own frame jumps.
		}
		b.feed(poseOf(0, float64(k)/50, s.Pose()))
	}
	b.wantFaults(0, fusion.Rejected, 1)
	wantNear(t, "x", b.final().State[rigid.X], 4*math.Sin(0.99), 0.05)
}

func TestMissingComponentDoesNotSpoilAChangeOfPose(t *testing.T) {
	for _, kind := range []string{"relative", "differential"} {
		speeds := func(missing int) (vy []float64) {
			b := start(t, planarBody+"sensors: {a: {measures: [x, y, yaw], covariance: 1.0e-6, "+kind+": true}}", "radii:=zero")
			for k := range 101 {
				s := circle(float64(k) / 50)
				m := poseOf(0, float64(k)/50, s.Pose())
				if k == missing {
					m.Values[0], m.Geometry.Pose.Position.X = math.NaN(), 0
				}
				b.feed(m)
				vy = append(vy, b.Latest().State[rigid.Vy])
			}
			return vy
		}
		wantNear(t, kind+" vy", speeds(99)[99], speeds(-1)[99], 0.01)
	}
}

func TestDifferentialPointOnAMastGivesTheBodysVelocity(t *testing.T) {
	b := start(t, planarBody+`sensors:
  a: {measures: [x, y], covariance: 1.0e-4, differential: true}
  imu: {measures: [yaw, vyaw], covariance: 1.0e-8}`, "radii:=zero")
	for k := range 501 {
		now := float64(k) / 50
		s := circle(now)
		b.feed(sensor.Measurement{
			Sensor: 1, Stamp: at(now), Values: []float64{s[rigid.Yaw], 0.5}, Geometry: sensor.Geometry{Pose: s.Pose(), HasAttitude: true},
		})
		if k%25 == 0 {
			p := s.Pose().Apply(mast.Position)
			b.feed(sensor.Measurement{Stamp: at(now), Values: []float64{p.X, p.Y}, Geometry: sensor.Geometry{Pose: spatial.Pose{Position: p}, PoseMount: mast}})
		}
	}
	final := b.final()
	wantNear(t, "vx", final.State[rigid.Vx], 2, 0.02)
	wantNear(t, "vy", final.State[rigid.Vy], 0, 0.02)
}
