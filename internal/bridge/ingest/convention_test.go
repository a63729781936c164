package ingest_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// The expected values come from quaternions, and the code under test works on angles.
func TestNEDGivesWhatENUGives(t *testing.T) {
	swapWorld, _ := spatial.FromQuaternion(1, 1, 0, 0)
	flipBody, _ := spatial.FromQuaternion(1, 0, 0, 0)
	flip := func(v rosmsg.Vector3) rosmsg.Vector3 { return rosmsg.Vector3(flipBody.Rotate(r3.Vec(v))) }
	random := rand.New(rand.NewPCG(1, 2))
	for range 10 {
		attitude := spatial.FromEuler(random.Float64()*6-3, random.Float64()*3-1.5, random.Float64()*6-3)
		same := func(sensor, convention string, enu, ned rosmsg.Message) {
			t.Helper()
			a, b := read(t, body, sensor, enu).measurements[0], read(t, body, sensor+", convention: "+convention, ned).measurements[0]
			want(t, convention+" values", b.Values, a.Values)
			want(t, convention+" covariance", b.Covariance, a.Covariance)
			v := r3.Vec{X: 1, Y: 2, Z: 3}
			want(t, convention+" pose", b.Geometry.Pose.Apply(v), a.Geometry.Pose.Apply(v))
		}
		const everything = "measures: [roll, pitch, yaw, vroll, vpitch, vyaw, ax, ay, az]"
		enu, ned := imu(), imu()
		enu.Orientation, ned.Orientation = output.Quaternion(attitude), output.Quaternion(swapWorld.Mul(attitude))
		same(everything, "ned_world", enu, ned)

		ned.Orientation = output.Quaternion(swapWorld.Mul(attitude).Mul(flipBody))
		ned.AngularVelocity, ned.LinearAcceleration = flip(enu.AngularVelocity), flip(enu.LinearAcceleration)
		enu.AngularVelocityCovariance = [9]float64{1, 0.5, 0, 0.5, 2, 0.1, 0, 0.1, 3}
		ned.AngularVelocityCovariance = [9]float64{1, -0.5, 0, -0.5, 2, 0.1, 0, 0.1, 3}
		same(everything, "ned", enu, ned)

		ours, theirs := odometry(), odometry()
		ours.Pose.Pose.Orientation, theirs.Pose.Pose.Orientation = enu.Orientation, ned.Orientation
		theirs.Pose.Pose.Position = rosmsg.Point(swapWorld.Rotate(r3.Vec(pose.Position)))
		theirs.Pose.Covariance[0], theirs.Pose.Covariance[7] = spread[7], spread[0]
		theirs.Twist.Twist.Linear = flip(twist.Linear)
		same("measures: [x, y, z, yaw, vy, vz]", "ned", ours, theirs)
	}
}

func TestYawOffsetAndDeclinationAreAdded(t *testing.T) {
	const offsets = "measures: [yaw], covariance: 1.0, yaw_offset: 1.5, magnetic_declination_radians: 0.25"
	m := read(t, body, offsets, imu()).measurements[0]
	_, _, yaw := m.Geometry.Pose.Rotation.Euler()
	sum := math.Pi/2 + 1.75 - 2*math.Pi
	want(t, "the value and the attitude", []float64{m.Values[0], yaw}, []float64{sum, sum})

	// A compass that reads 1 rad clockwise from north, by a path and from a log.
	const compass = "measures: [yaw], covariance: 1.0, convention: ned, magnetic_declination_radians: -0.25"
	byPath := read(t, body, compass+`, fields: ["data[0]"]`, &rosmsg.Float64MultiArray{Data: []float64{1}})
	logged := newSink(t, body, compass)
	rows, err := logged.OpenRows(0, func(names []string) bool { return names[0] == "yaw" })
	if err != nil {
		t.Fatal(err)
	}
	rows.Row(1, 1, []float64{1})
	for _, s := range []*sink{byPath, logged} {
		roll, pitch, yaw := s.measurements[0].Geometry.Pose.Rotation.Euler()
		want(t, "a compass's attitude", []float64{roll, pitch, yaw}, []float64{0, 0, math.Pi/2 - 1.25})
	}
}

func TestAnUnfilledOrientationStaysNoAttitudeInNED(t *testing.T) {
	m := imu()
	m.Orientation, m.OrientationCovariance = rosmsg.Quaternion{W: 1}, [9]float64{}
	want(t, "the attitude", read(t, body, "measures: [ax], convention: ned", m).measurements[0].Geometry.HasAttitude, false)
}
