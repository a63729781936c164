package draft

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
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
const speed, turn, seconds, rate = 1.0, 0.3, 6, 20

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

// miss replays a bag with its draft, and returns how far from the circle's end the filter ends.
func miss(t *testing.T, d *Draft, path string) float64 {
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
	x, end := engine.Latest().State, moment{t: seconds}.point()
	return math.Hypot(x[0]-end.X, x[1]-end.Y)
}

func TestChoicesFollowTheRobot(t *testing.T) {
	level, upsideDown, onItsSide := spatial.Rotation{}, spatial.FromEuler(math.Pi, 0, 0), spatial.FromEuler(math.Pi/2, 0, 0)
	// wheels publishes an odometry with one thing changed.
	wheels := func(change func(*rosmsg.Odometry, moment), others func(moment) topics) func(moment) topics {
		return func(m moment) topics {
			all, o := topics{}, m.odometry()
			if others != nil {
				all = others(m)
			}
			if change != nil {
				change(o, m)
			}
			all["/odom"] = o
			return all
		}
	}
	gyro := func(m moment) topics { return topics{"/imu": m.imu("base_link", level)} }
	for name, c := range map[string]struct {
		publish func(moment) topics
		// fused lists each topic with its values, and says is in the file.
		fused, says string
	}{
		"wheels and a gyro": {wheels(nil, gyro), "/imu vyaw; /odom vx vy vyaw", "two_d_mode: true"},
		"no twist":          {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist = rosmsg.TwistWithCovariance{} }, nil), "/odom x y yaw", "twist is always zero"},
		"a twist in the world's frame": {wheels(func(o *rosmsg.Odometry, m moment) {
			o.Twist.Twist.Linear = rosmsg.Vector3{X: speed * math.Cos(turn*m.t), Y: speed * math.Sin(turn*m.t)}
		}, nil), "/odom x y yaw", "frame of the pose"},
		"an unfilled turn rate": {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Twist.Angular.Z = 0 }, gyro), "/imu vyaw; /odom vx vy", "vyaw: always zero"},
		"wheels that skid":      {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Twist.Angular.Z *= 1.5 }, gyro), "/imu vyaw; /odom vx vy", "1.50 times the gyro's"},
		"a disowned turn rate":  {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Covariance[35] = 1e6 }, gyro), "/imu vyaw; /odom vx vy", "huge variance"},
		"no covariance":         {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Covariance = [36]float64{} }, nil), "/odom vx vy vyaw", "that is a guess"},
		"a footprint": {wheels(func(o *rosmsg.Odometry, _ moment) { o.ChildFrameID = "/base_footprint" }, func(m moment) topics {
			return topics{"/imu": m.imu("base_link", level), "/tf_static": m.transform("base_footprint", "base_link", level)}
		}), "/imu vyaw; /odom vx vy vyaw", `base_link_frame: "base_footprint"`},
		"an IMU on its side": {wheels(nil, func(m moment) topics {
			return topics{"/imu": m.imu("imu", onItsSide), "/tf_static": m.transform("base_link", "imu", onItsSide)}
		}), "/imu vpitch; /odom vx vy vyaw", ""},
		"tf in a namespace": {wheels(nil, func(m moment) topics {
			return topics{"/imu": m.imu("imu", onItsSide), "/robot/tf_static": m.transform("base_link", "imu", onItsSide)}
		}), "/imu vpitch; /odom vx vy vyaw", "copied from tf"},
		"an IMU upside down, and no tf": {wheels(nil, func(m moment) topics { return topics{"/imu": m.imu("imu", upsideDown)} }), "/imu vyaw; /odom vx vy vyaw", "turned as gravity shows"},
		"a tf that has the IMU upside down": {wheels(nil, func(m moment) topics {
			return topics{"/imu": m.imu("imu", level), "/tf_static": m.transform("base_link", "imu", upsideDown)}
		}), "/imu vyaw; /odom vx vy vyaw", "the other way up"},
		"a raw IMU and its filter's": {wheels(nil, func(m moment) topics {
			filtered := m.imu("base_link", level)
			filtered.Orientation = m.pose().Orientation
			return topics{"/imu/data_raw": m.imu("base_link", level), "/imu/filtered": filtered}
		}), "/imu/filtered vyaw; /odom vx vy vyaw", "/imu/data_raw: it comes from the same device"},
		"commands, outputs and a truth": {wheels(nil, func(m moment) topics {
			twist, output, unnamed := m.odometry().Twist.Twist, m.odometry(), m.odometry()
			twist.Linear.X, output.Twist.Twist.Linear.X, unnamed.Twist.Twist.Linear.X, unnamed.Twist.Covariance[0] = 2, 3, 4, 1+m.t
			return topics{"/cmd_vel": &twist, "/odometry/filtered": output, "/ground_truth": output, "/state": unnamed}
		}), "/odom vx vy vyaw", "/state: it has the frames of /odom"},
		"GNSS":       {wheels(nil, func(m moment) topics { return topics{"/fix": m.fix()} }), "/fix x y; /odom vx vy vyaw", `world_frame: "map"`},
		"GNSS alone": {func(m moment) topics { return topics{"/fix": m.fix()} }, "/fix x y", "constant_velocity"},
		"GNSS and a pose in another frame": {wheels(nil, func(m moment) topics {
			return topics{"/fix": m.fix(), "/slam": &rosmsg.PoseStamped{Header: m.header("room"), Pose: m.pose()}}
		}), "/fix x y; /odom vx vy vyaw", "/slam: nothing joins its frame"},
		"a climbing drone": {func(m moment) topics {
			pose := &rosmsg.PoseStamped{Header: m.header("world"), Pose: m.pose()}
			pose.Pose.Position.Z = m.t
			return topics{"/mocap": pose, "/imu": m.imu("base_link", level)}
		}, "/imu vyaw ax ay az; /mocap x y z yaw", "remove_gravitational_acceleration: true"},
	} {
		t.Run(name, func(t *testing.T) {
			path := record(t, c.publish)
			d, err := FromBag(t.Context(), path, nil)
			check(t, err)
			var fused []string
			for _, s := range d.Sensors {
				fused = append(fused, s.Topic+" "+strings.Join(s.Measures, " "))
			}
			slices.Sort(fused)
			text := strings.Join(strings.Fields(strings.ReplaceAll(string(d.YAML()), "#", "")), " ")
			if got := strings.Join(fused, "; "); got != c.fused || !strings.Contains(text, c.says) {
				t.Errorf("it fuses %q; want %q, and the words %q:\n%s", got, c.fused, c.says, d.YAML())
			}
			if distance := miss(t, d, path); !(distance < 0.3) {
				t.Errorf("the filter ends %.2f m from the robot:\n%s", distance, d.YAML())
			}
		})
	}
}

func TestABagThatMakesNoFilterIsToldWhatItLacks(t *testing.T) {
	for want, publish := range map[string]func(moment) topics{
		"nothing measures a position or a speed": func(m moment) topics { return topics{"/imu": m.imu("base_link", spatial.Rotation{})} },
		"/odometry/filtered: by its name":        func(m moment) topics { return topics{"/odometry/filtered": m.odometry()} },
		"/plan (nav_msgs/msg/Path)":              func(moment) topics { return topics{"/plan": &rosmsg.Path{}} },
		"never has a fix": func(m moment) topics {
			fix := m.fix()
			fix.Status.Status = rosmsg.NavSatNoFix
			return topics{"/fix": fix}
		},
	} {
		if _, err := FromBag(t.Context(), record(t, publish), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNamedTopicsAreFusedWhateverTheyAreCalled(t *testing.T) {
	path := record(t, func(m moment) topics { return topics{"/wheels/filtered": m.odometry(), "/fix": m.fix()} })
	d, err := FromBag(t.Context(), path, []string{"wheels/filtered"})
	check(t, err)
	if len(d.Sensors) != 1 || d.Sensors[0].Topic != "/wheels/filtered" {
		t.Error(d)
	}
	if _, err := FromBag(t.Context(), path, []string{"/absent"}); err == nil || !strings.Contains(err.Error(), "/fix") {
		t.Errorf("a topic that is not there gave %v", err)
	}
}

func TestNamesFromTheBagStayText(t *testing.T) {
	for _, name := range []string{"a\ntheta_w: 9.0", "a\r\u0085\u2028theta_w: 9.0", `": [{#'\`, "\x1b[2J", "null", "y", "1e3", "*a &b !c", "车轮"} {
		t.Run(fmt.Sprintf("%q", name), func(t *testing.T) {
			d, err := FromBag(t.Context(), record(t, func(m moment) topics {
				o := m.odometry()
				o.ChildFrameID = name
				return topics{"/odom": o, "/imu": m.imu(name+"2", spatial.Rotation{}), "/? " + name: m.fix(), "/other " + name: &rosmsg.Path{}}
			}), nil)
			check(t, err)
			loaded := load(t, d)
			if loaded.Config.Frames.Base != name || loaded.Set.Given("theta_w") || len(loaded.Config.Sensors) != 2 {
				t.Errorf("the base is %q in\n%s", loaded.Config.Frames.Base, d.YAML())
			}
			if printed := d.String() + strings.Join(d.Warnings, ""); strings.ContainsAny(printed, "\x1b\r") {
				t.Errorf("it prints %q", printed)
			}
		})
	}
}
