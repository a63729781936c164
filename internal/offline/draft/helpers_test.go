package draft

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// The robot of these tests drives round a circle for some seconds.
const speed, turn, seconds, rate = 1.0, 0.3, 8, 20

// moment is the robot at one time. Its methods are what honest drivers would publish.
type moment struct {
	t     float64
	stamp rosmsg.Time
}

func (m moment) header(frame string) rosmsg.Header {
	return rosmsg.Header{Stamp: m.stamp, FrameID: frame}
}

func (m moment) point() rosmsg.Point {
	return rosmsg.Point{X: speed / turn * math.Sin(turn*m.t), Y: speed / turn * (1 - math.Cos(turn*m.t))}
}

func quaternion(r spatial.Rotation) (q rosmsg.Quaternion) {
	q.X, q.Y, q.Z, q.W = r.Quaternion()
	return q
}

func (m moment) pose() rosmsg.Pose {
	return rosmsg.Pose{Position: m.point(), Orientation: quaternion(spatial.FromEuler(0, 0, turn*m.t))}
}

// ripple stands in for noise.
func (m moment) ripple() float64 { return 1e-3 * math.Sin(50*m.t) }

// noise is standard normal, and the same in every run.
func (m moment) noise() float64 {
	return rand.New(rand.NewPCG(math.Float64bits(m.t), 1)).NormFloat64()
}

func (m moment) stamped(frame string, pose rosmsg.Pose) *rosmsg.PoseStamped {
	return &rosmsg.PoseStamped{Header: m.header(frame), Pose: pose}
}

func (m moment) overGround() *rosmsg.TwistStamped {
	velocity := rosmsg.Vector3{X: speed * math.Cos(turn*m.t), Y: speed * math.Sin(turn*m.t)}
	return &rosmsg.TwistStamped{Header: m.header("base_link"), Twist: rosmsg.Twist{Linear: velocity}}
}

func (m moment) odometry() *rosmsg.Odometry {
	o := &rosmsg.Odometry{Header: m.header("odom"), ChildFrameID: "base_link"}
	o.Pose.Pose, o.Twist.Twist.Linear.X, o.Twist.Twist.Angular.Z = m.pose(), speed+m.ripple(), turn-m.ripple()
	for i := range 6 {
		o.Pose.Covariance[7*i], o.Twist.Covariance[7*i] = 1e-3, 1e-3
	}
	return o
}

// imu is mounted with the given rotation, and has no attitude or covariance.
func (m moment) imu(frame string, mount spatial.Rotation) *rosmsg.Imu {
	return &rosmsg.Imu{
		Header: m.header(frame), Orientation: rosmsg.Quaternion{W: 1},
		AngularVelocity:    rosmsg.Vector3(mount.Inverse().Rotate(r3.Vec{Z: turn + m.ripple()})),
		LinearAcceleration: rosmsg.Vector3(mount.Inverse().Rotate(r3.Vec{X: m.ripple(), Y: speed * turn, Z: 9.81})),
	}
}

func (m moment) fix() *rosmsg.NavSatFix {
	const degree = 111_000.0
	p := m.point()
	return &rosmsg.NavSatFix{Header: m.header("base_link"), Latitude: 1 + p.Y/degree, Longitude: 1 + p.X/degree, PositionCovariance: [9]float64{0: 0.01, 4: 0.01, 8: 0.01}}
}

func (m moment) transform(parent, child string, r spatial.Rotation) *rosmsg.TFMessage {
	return &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{{Header: m.header(parent), ChildFrameID: child, Transform: rosmsg.Transform{Rotation: quaternion(r)}}}}
}

type topics = map[string]rosmsg.Message

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func record(t *testing.T, publish func(moment) topics) string {
	t.Helper()
	return recordFor(t, seconds, publish)
}

func recordFor(t *testing.T, seconds int, publish func(moment) topics) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "drive.mcap")
	w, err := bag.Create(path, bag.MCAP)
	check(t, err)
	for k := range int64(seconds*rate + 1) {
		stamp := 1.7e18 + k*1e9/rate
		for name, message := range publish(moment{float64(k) / rate, rosmsg.TimeOf(stamp)}) {
			check(t, w.Write(name, stamp, message))
		}
	}
	check(t, w.Close())
	return path
}

// load reads a draft as ROS would, and as drkf does.
func load(t *testing.T, d *Draft) *paramfile.Loaded {
	t.Helper()
	check(t, rosparam.CheckStrict("robot.yaml", d.YAML()))
	loaded, err := paramfile.FromText("robot.yaml", d.YAML())
	check(t, err)
	if len(loaded.Warnings) > 0 || !loaded.Config.Auto.On {
		t.Errorf("the file lacks noise: auto, or has the warnings %q:\n%s", loaded.Warnings, d.YAML())
	}
	return loaded
}

// miss returns how far from the circle's end the filter ends.
func miss(t *testing.T, d *Draft, path string) float64 {
	t.Helper()
	x, end := finalState(t, d, path), moment{t: seconds}.point()
	return math.Hypot(x[0]-end.X, x[1]-end.Y)
}

// finalState replays a bag with its draft.
func finalState(t *testing.T, d *Draft, path string) []float64 {
	t.Helper()
	design, err := fusion.NewDesign(t.Context(), load(t, d).Config, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	recording := replay.Recording{Bag: path, Node: "/drkf_node", Warn: func(message string) { t.Error(message) }}
	check(t, recording.Run(t.Context(), engine, func(*fusion.Estimate) error { return nil }))
	var stats fusion.Stats
	engine.Stats(&stats)
	for i, s := range stats.Sensors {
		if s.Dropped() > 0 || s.Faults[fusion.ZeroCovariance] > 0 {
			t.Errorf("sensor %s has the faults %v", design.Config.Sensors[i].Name, s.Faults)
		}
	}
	return engine.Latest().State
}
