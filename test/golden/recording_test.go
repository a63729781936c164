package golden

import (
	"cmp"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/output"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

const (
	firstStamp = int64(1700000000e9)
	tick       = int64(20e6)
	ticks      = 600
	speed      = 2.0
	turnRate   = 0.3
)

// recorder collects the messages of a robot that drives round a circle.
type recorder struct {
	rng      *rand.Rand
	messages []recorded
}

type recorded struct {
	topic    string
	received int64
	message  rosmsg.Message
}

func (r *recorder) add(topic string, received int64, m rosmsg.Message) {
	r.messages = append(r.messages, recorded{topic, received, m})
}

func (r *recorder) noisy(v r3.Vec, deviation float64) r3.Vec {
	return r3.Add(v, r3.Scale(deviation, r3.Vec{X: r.rng.NormFloat64(), Y: r.rng.NormFloat64(), Z: r.rng.NormFloat64()}))
}

func header(stamp int64, frame string) rosmsg.Header {
	return rosmsg.Header{Stamp: rosmsg.TimeOf(stamp), FrameID: frame}
}

func fillDiagonal(covariance []float64, variance float64) {
	n := int(math.Sqrt(float64(len(covariance))))
	for i := range n {
		covariance[i*n+i] = variance
	}
}

func (r *recorder) pose(p spatial.Pose, deviation float64) (pose rosmsg.PoseWithCovariance) {
	rotation := p.Rotation.Mul(spatial.FromVector(r.noisy(r3.Vec{}, deviation/5)))
	pose.Pose = rosmsg.Pose{Position: rosmsg.Point(r.noisy(p.Position, deviation)), Orientation: output.Quaternion(rotation)}
	fillDiagonal(pose.Covariance[:], deviation*deviation)
	return pose
}

func (r *recorder) frames() {
	link := func(parent, child string, x, yaw float64) rosmsg.TransformStamped {
		return rosmsg.TransformStamped{Header: header(firstStamp, parent), ChildFrameID: child, Transform: rosmsg.Transform{
			Translation: rosmsg.Vector3{X: x}, Rotation: output.Quaternion(spatial.FromEuler(0, 0, yaw)),
		}}
	}
	r.add("/tf_static", firstStamp-1, &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{
		link("map", "odom", 1, 0.1), link("base_link", "imu", 0.1, 0), link("base_link", "axle", -0.2, 0), link("base_link", "antenna", 0.3, 0),
	}})
	r.add("/tf_static", firstStamp+40*tick, &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{link("base_link", "tardy", 0.5, 0)}})
}

// sample adds what the sensors report at one tick.
func (r *recorder) sample(k int64) {
	stamp, yaw := firstStamp+k*tick, 0.8+turnRate*float64(k*tick)/1e9
	truth := spatial.Pose{
		Position: r3.Scale(speed/turnRate, r3.Vec{X: math.Sin(yaw), Y: -math.Cos(yaw)}), Rotation: spatial.FromEuler(0, 0, yaw),
	}
	imu := &rosmsg.Imu{
		Header: header(stamp, "imu"), Orientation: r.pose(truth, 0.05).Pose.Orientation,
		AngularVelocity:    rosmsg.Vector3(r.noisy(r3.Vec{Z: turnRate}, 0.01)),
		LinearAcceleration: rosmsg.Vector3(r.noisy(r3.Vec{Y: speed * turnRate, Z: 9.80665}, 0.05)),
	}
	fillDiagonal(imu.OrientationCovariance[:], 1e-4)
	fillDiagonal(imu.AngularVelocityCovariance[:], 1e-4)
	fillDiagonal(imu.LinearAccelerationCovariance[:], 2.5e-3)
	r.add("/imu", stamp+1e6, imu)
	if k%5 != 0 {
		return
	}

	odometry := &rosmsg.Odometry{Header: header(stamp, "odom"), ChildFrameID: "axle", Pose: r.pose(truth, 0.02)}
	odometry.Twist.Twist = rosmsg.Twist{
		Linear: rosmsg.Vector3(r.noisy(r3.Vec{X: speed}, 0.03)), Angular: rosmsg.Vector3(r.noisy(r3.Vec{Z: turnRate}, 0.03)),
	}
	fillDiagonal(odometry.Twist.Covariance[:], 1e-3)
	r.add("/odom", stamp+2e6, odometry)

	// The points have one wild sample, a gap, a late arrival, a stamp in the future, and from 7 s on a lasting jump.
	point := &rosmsg.PointStamped{Header: header(stamp, "odom"), Point: rosmsg.Point(r.noisy(truth.Position, 0.1))}
	received := stamp + 3e6
	switch {
	case k == 100:
		point.Point.X += 5
	case k == 200:
		received += 15 * tick
	case k == 250:
		point.Header = header(stamp+3e9, "odom")
	case k >= 350:
		point.Point.Y += 20
	}
	if k < 150 || k > 165 {
		r.add("/point", received, point)
	}
	r.add("/other_point", stamp+3e6, &rosmsg.PointStamped{Header: header(stamp, "odom"), Point: rosmsg.Point(r.noisy(truth.Position, 0.1))})
	if k%25 != 0 {
		return
	}

	r.add("/pose", stamp+7*tick, &rosmsg.PoseWithCovarianceStamped{Header: header(stamp, "map"), Pose: r.pose(truth, 0.05)})
	const metresPerDegree = 111200
	at := r.noisy(truth.Position, 0.3)
	fix := &rosmsg.NavSatFix{Header: header(stamp, "antenna"), Latitude: 60 + at.Y/metresPerDegree, Longitude: 10 + 2*at.X/metresPerDegree}
	fillDiagonal(fix.PositionCovariance[:], 0.09)
	r.add("/fix", stamp+4e6, fix)
	command := rosmsg.Twist{Linear: rosmsg.Vector3{X: speed + math.Sin(float64(k)), Y: 0.2}, Angular: rosmsg.Vector3{Z: 0.5}}
	r.add("/cmd_vel", stamp+5e6, &command)
	r.add("/input", stamp+5e6, &rosmsg.Float64MultiArray{Data: []float64{math.Sin(float64(k)), math.Cos(float64(k))}})
}

// writeRecording returns the path of the bag.
func writeRecording(t *testing.T) string {
	r := recorder{rng: rand.New(rand.NewPCG(7, 7))}
	r.frames()
	for k := range int64(ticks) {
		r.sample(k)
	}
	slices.SortStableFunc(r.messages, func(a, b recorded) int { return cmp.Compare(a.received, b.received) })
	path := filepath.Join(t.TempDir(), "circle.mcap")
	w, err := bag.Create(path, bag.MCAP)
	check(t, err)
	for _, m := range r.messages {
		check(t, w.Write(m.topic, m.received, m.message))
	}
	check(t, w.Close())
	return path
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
