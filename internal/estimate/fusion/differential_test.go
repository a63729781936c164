package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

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

// A stall moves the stamps of a sensor on another clock, which must not stretch the time between its poses.
func TestDifferentialSensorOnAnotherClockKeepsItsSpeedThroughAStall(t *testing.T) {
	b := start(t, planarBody+`sensors:
  a: {measures: [x, y, yaw], covariance: 1.0e-6, differential: true}
  gyro: {measures: [vyaw], covariance: 1.0e-4}`, "radii:=zero")
	poses, rates := clocked(0, 0.5, 8, 0.2, 0, offBy(-3600)), clocked(1, 0, 8, 0.1, 0, rightClock)
	for i := range poses {
		m := &poses[i]
		now := m.Values[0]
		m.Values, m.Geometry = []float64{now, 0, 0}, sensor.Geometry{HasAttitude: true}
		m.Geometry.Pose.Position.X = now
		if now > 4 {
			m.Received = max(m.Received, rightClock(5.5))
		}
	}
	for i := range rates {
		rates[i].Values[0] = 0
	}
	b.feed(byArrival(rates, poses)...)
	for _, e := range b.estimates {
		if e.Stamp > rightClock(3) {
			wantNear(t, "vx", e.State[rigid.Vx], 1, 0.005)
		}
	}
}

func TestNoiseOfADifferentialYawIsNotTakenForAnAcceleration(t *testing.T) {
	b := start(t, planarBody+"sensors: {imu: {measures: [yaw, vyaw, ax, ay], differential: true}}", "radii:=zero", "initial_covariance:=1.0e-6")
	rng, mount := rand.New(rand.NewPCG(1, 1)), spatial.Pose{Position: r3.Vec{Y: 0.2}}
	for k := range 300 {
		yaw := 0.03 * rng.NormFloat64()
		b.feed(sensor.Measurement{
			Stamp: at(float64(k) / 100), Values: []float64{yaw, 0, 0, 0}, Covariance: []float64{0: 1e-3, 5: 1e-4, 10: 1e-2, 15: 1e-2},
			Geometry: sensor.Geometry{Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, yaw)}, HasAttitude: true, Mount: mount, PoseMount: mount},
		})
	}
	wantNear(t, "vy at rest", b.final().State[rigid.Vy], 0, 0.05)
}

func TestPoseThatIsRegainedIsNoMotion(t *testing.T) {
	b := start(t, planarBody+`sensors:
  camera: {type: geometry_msgs/msg/PoseWithCovarianceStamped, measures: [x, y, yaw], differential: true}
  wheels: {measures: [vx, vyaw, ax], covariance: 1.0e-4}`, "radii:=zero", "initial_covariance:=1.0e-6")
	b.reckon(0, 2, 9999, origin)
	b.reckon(2, 4, 1e-4, offTrackBy(30))
	b.reckon(4, 6, 9999, origin)
	b.reckon(6, 8, 1e-4, offTrackBy(30))
	b.wantOnLine(0, 0.01)
	if got := b.stats().Sensors[0]; got.Fused != got.Received {
		t.Errorf("totals: %+v", got)
	}
}

func TestNoiseOfADifferentialYawAfterAGapDoesNotTurnTheBody(t *testing.T) {
	b := start(t, planarBody+"sensors: {imu: {measures: [yaw], differential: true}}", "radii:=zero")
	for k := range 400 {
		var yaw float64
		switch {
		case k == 300:
			yaw = 0.02
		case k > 200 && k < 300:
			continue
		}
		b.feed(sensor.Measurement{
			Stamp: at(float64(k) / 100), Values: []float64{yaw}, Covariance: []float64{4e-4},
			Geometry: sensor.Geometry{Pose: spatial.Pose{Rotation: spatial.FromEuler(0, 0, yaw)}, HasAttitude: true},
		})
	}
	wantNear(t, "the yaw", b.final().State[rigid.Yaw], 0, 0.03)
}
