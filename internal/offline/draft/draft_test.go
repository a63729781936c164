package draft

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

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
		"GNSS": {wheels(nil, func(m moment) topics { return topics{"/fix": m.fix()} }), "/fix x y; /odom vx vy vyaw", `world_frame: "map"`},
		"GNSS and a lidar's odometry with no twist": {func(m moment) topics {
			o := m.odometry()
			o.Header.FrameID, o.Twist = "camera_init", rosmsg.TwistWithCovariance{}
			return topics{"/fix": m.fix(), "/lidar": o}
		}, "/fix x y; /lidar x y yaw", "differential: true"},
		"GNSS alone":              {func(m moment) topics { return topics{"/fix": m.fix()} }, "/fix x y", "constant_velocity"},
		"poses and no odom frame": {func(m moment) topics { return topics{"/slam": m.stamped("map", m.pose())} }, "/slam x y yaw", "Publishes map -> base_link"},
		"GNSS and a pose in another frame": {wheels(nil, func(m moment) topics {
			return topics{"/fix": m.fix(), "/slam": &rosmsg.PoseStamped{Header: m.header("room"), Pose: m.pose()}}
		}), "/fix x y; /odom vx vy vyaw", "/slam: nothing joins its frame"},
		"spikes in the turn rate": {wheels(func(o *rosmsg.Odometry, m moment) {
			if m.t == 2 || m.t == 5 { // A TurtleBot3 sends these when its yaw wraps.
				o.Twist.Twist.Angular.Z = -125
			}
		}, gyro), "/imu vyaw; /odom vx vy vyaw", ""},
		"noisy wheels": {wheels(func(o *rosmsg.Odometry, m moment) {
			o.Twist.Covariance, o.Twist.Twist.Linear.X = [36]float64{}, speed+0.2*m.noise()
		}, nil), "/odom vx vy vyaw", "covariance: [0.04"},
		"a twist in km/h":                        {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Twist.Linear.X *= 3.6 }, nil), "/odom x y yaw", "times as fast as the pose"},
		"a twist that turns apart from its pose": {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Twist.Angular.Z *= 3 }, nil), "/odom x y yaw", "turns at another rate"},
		"a yaw and no turn rate":                 {wheels(func(o *rosmsg.Odometry, _ moment) { o.Twist.Twist.Angular.Z = 0 }, nil), "/odom yaw vx vy", "differential: true"},
		"a turn rate copied from the gyro": {
			wheels(func(o *rosmsg.Odometry, m moment) { o.Twist.Twist.Angular.Z = turn + m.ripple() }, gyro), "/imu vyaw; /odom vx vy", "copied from /imu",
		},
		"a gyro in degrees": {wheels(nil, func(m moment) topics {
			imu := m.imu("base_link", level)
			imu.AngularVelocity.Z *= 18 // It stays below a turn a second, as on a robot that seldom turns.
			return topics{"/imu": imu}
		}), "/odom vx vy vyaw", "sends rad/s"},
		"a gyro that turns the other way": {wheels(nil, func(m moment) topics {
			imu := m.imu("base_link", level)
			imu.AngularVelocity.Z *= -1
			return topics{"/imu": imu}
		}), "/odom vx vy vyaw", "opposite ways"},
		"gravity with the wrong sign": {wheels(nil, func(m moment) topics {
			imu := m.imu("imu", level)
			imu.LinearAcceleration.Z *= -1
			return topics{"/imu": imu}
		}), "/imu vyaw; /odom vx vy vyaw", "the wrong sign"},
		"a twist that names odom as its frame": {func(m moment) topics {
			return topics{"/wheels": &rosmsg.TwistStamped{Header: m.header("odom"), Twist: m.odometry().Twist.Twist}, "/tf": m.transform("odom", "base_link", spatial.FromEuler(0, 0, turn*m.t))}
		}, "/wheels vx vy vyaw", "mount: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]"},
		"two robots": {func(m moment) topics {
			other := m.odometry()
			other.Twist.Twist.Linear.X *= 1.3
			return topics{"/tb1/odom": m.odometry(), "/tb2/odom": other, "/tb2/imu": m.imu("base_link", level)}
		}, "/tb1/odom vx vy vyaw", "another robot than /tb1"},
		"two bodies and a landmark": {func(m moment) topics {
			other := m.pose()
			other.Position.X += 2
			return topics{"/a": m.stamped("map", m.pose()), "/b": m.stamped("map", other), "/dock": m.stamped("map", moment{t: 1}.pose())}
		}, "/a x y yaw", "/b: it stays 2 m from /a"},
		"an odometry that has left the map": {func(m moment) topics {
			o := m.odometry()
			o.Header.FrameID, o.Pose.Pose.Position.X = "map", o.Pose.Pose.Position.X+5
			pose, site := m.pose(), m.transform("map", "site", level)
			pose.Position.X, site.Transforms[0].Transform.Translation.X = pose.Position.X+5.01, -5.01
			return topics{"/lidar": o, "/slam": m.stamped("site", pose), "/tf_static": site}
		}, "/lidar vx vy vyaw; /slam x y yaw", "Its pose disagrees"},
		"an odometry that is turned in the map": {func(m moment) topics {
			o := m.odometry()
			o.Header.FrameID, o.Pose.Pose.Orientation = "map", quaternion(spatial.FromEuler(0, 0, turn*m.t+1))
			o.Pose.Pose.Position = rosmsg.Point(spatial.FromEuler(0, 0, 1).Rotate(r3.Vec(m.point())))
			o.Pose.Covariance[0], o.Pose.Covariance[7] = 9, 9 // Its places alone would pass.
			return topics{"/lidar": o, "/slam": m.stamped("map", m.pose())}
		}, "/lidar vx vy vyaw; /slam x y yaw", "Its pose disagrees"},
		"poses in a frame that tf fixes in the map": {func(m moment) topics {
			pose, site := m.pose(), m.transform("map", "site", level)
			pose.Position.X, site.Transforms[0].Transform.Translation.X = pose.Position.X-4, 4
			return topics{"/tags": m.stamped("site", pose), "/tf_static": site}
		}, "/tags x y yaw", `world_frame: "map"`},
		"motion capture beside wheels": {
			wheels(nil, func(m moment) topics { return topics{"/vicon/robot": m.stamped("world", m.pose())} }), "/odom vx vy vyaw", "as --truth",
		},
		"late poses": {wheels(nil, func(m moment) topics {
			if m.t < 1.5 {
				return topics{}
			}
			m = moment{m.t - 1.5, rosmsg.TimeOf(m.stamp.Nanos() - 1.5e9)}
			return topics{"/slam": m.stamped("map", m.pose())}
		}), "/odom vx vy vyaw; /slam x y yaw", "history_length: 3.0"},
		"poses from a clock that is ahead": {wheels(nil, func(m moment) topics {
			return topics{"/slam": moment{m.t, rosmsg.TimeOf(m.stamp.Nanos() + 2e9)}.stamped("map", m.pose())}
		}), "/odom vx vy vyaw; /slam x y yaw", "time_offset: -2.0"},
		"a camera's pose, away from the base": {func(m moment) topics {
			o, mount := m.odometry(), m.transform("base_link", "camera", level)
			o.ChildFrameID, o.Twist, mount.Transforms[0].Transform.Translation.X = "camera", rosmsg.TwistWithCovariance{}, 1
			o.Pose.Pose.Position.X += math.Cos(turn * m.t)
			o.Pose.Pose.Position.Y += math.Sin(turn * m.t)
			return topics{"/vo": o, "/tf_static": mount}
		}, "/vo x y yaw", "pose_use_child_frame: true"},
		"a receiver's velocity":               {func(m moment) topics { return topics{"/fix": m.fix(), "/fix_velocity": m.overGround()} }, "/fix x y; /fix_velocity vx vy", "constant_velocity"},
		"a receiver's velocity beside wheels": {wheels(nil, func(m moment) topics { return topics{"/fix": m.fix(), "/fix_velocity": m.overGround()} }), "/fix x y; /odom vx vy vyaw", "along the world's axes"},
		"GNSS and an IMU":                     {func(m moment) topics { return topics{"/fix": m.fix(), "/imu": m.imu("base_link", level)} }, "/fix x y; /imu vyaw ax ay", "finds the heading from /imu"},
		"GNSS and a gyro, with no heading": {func(m moment) topics {
			imu := m.imu("base_link", level)
			imu.LinearAcceleration = rosmsg.Vector3{}
			return topics{"/fix": m.fix(), "/imu": imu}
		}, "/fix x y", "only with a heading"},
		"an autopilot that flies sideways": {func(m moment) topics {
			fix, imu := m.fix(), m.imu("base_link", level)
			fix.Altitude, imu.Orientation = 30+m.ripple(), quaternion(spatial.FromEuler(0, 0, 1+m.ripple()))
			imu.AngularVelocity.Z = m.ripple()
			imu.LinearAcceleration = rosmsg.Vector3(spatial.FromEuler(0, 0, turn*m.t-1).Rotate(r3.Vec(imu.LinearAcceleration)))
			return topics{"/mavros/global_position/raw/fix": fix, "/mavros/global_position/global": fix, "/mavros/imu/data": imu}
		}, "/mavros/global_position/raw/fix x y z; /mavros/imu/data yaw vyaw ax ay az", "probably flies"},
		"a climbing drone": {func(m moment) topics {
			pose := &rosmsg.PoseStamped{Header: m.header("world"), Pose: m.pose()}
			pose.Pose.Position.Z = m.t
			return topics{"/mocap": pose, "/imu": m.imu("base_link", level)}
		}, "/imu vyaw ax ay az; /mocap x y z yaw", "remove_gravitational_acceleration: true"},
	} {
		t.Run(name, func(t *testing.T) {
			path := record(t, c.publish)
			d, err := FromBag(t.Context(), path, Options{})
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
		"/plan: no measurement":                  func(moment) topics { return topics{"/plan": &rosmsg.Path{}} },
		"never has a fix": func(m moment) topics {
			fix := m.fix()
			fix.Status.Status = rosmsg.NavSatNoFix
			return topics{"/fix": fix}
		},
	} {
		if _, err := FromBag(t.Context(), record(t, publish), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNamedTopicsAreFusedWhateverTheyAreCalled(t *testing.T) {
	path := record(t, func(m moment) topics { return topics{"/wheels/filtered": m.odometry(), "/fix": m.fix()} })
	d, err := FromBag(t.Context(), path, Options{Topics: []string{"wheels/filtered"}})
	check(t, err)
	if len(d.Sensors) != 1 || d.Sensors[0].Topic != "/wheels/filtered" {
		t.Error(d)
	}
	if _, err := FromBag(t.Context(), path, Options{Topics: []string{"/absent"}}); err == nil || !strings.Contains(err.Error(), "/fix") {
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
			}), Options{})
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

func TestACompassIsTurnedOntoTheTrack(t *testing.T) {
	flipped := spatial.FromEuler(math.Pi, 0, 0)
	for name, c := range map[string]struct {
		mount    spatial.Rotation
		attitude func(yaw float64) spatial.Rotation
	}{
		"zero at north":            {spatial.Rotation{}, func(yaw float64) spatial.Rotation { return spatial.FromEuler(0, 0, yaw-math.Pi/2) }},
		"north, east and down":     {flipped, func(yaw float64) spatial.Rotation { return spatial.FromEuler(0, 0, math.Pi/2-yaw+0.2) }},
		"only the attitude in ENU": {flipped, func(yaw float64) spatial.Rotation { return spatial.FromEuler(0, 0, yaw+1) }},
	} {
		t.Run(name, func(t *testing.T) {
			path := record(t, func(m moment) topics {
				imu := m.imu("imu", c.mount)
				imu.Orientation = quaternion(c.attitude(turn * m.t))
				return topics{"/fix": m.fix(), "/imu": imu}
			})
			d, err := FromBag(t.Context(), path, Options{})
			check(t, err)
			if x := finalState(t, d, path); len(x) != rigid.States || math.Abs(x[rigid.Yaw]-turn*seconds) > 0.03 || math.Abs(x[rigid.Vyaw]-turn) > 0.03 {
				t.Errorf("the state ends as %.2f, with the yaw at %.2f:\n%s", x, turn*seconds, d.YAML())
			}
		})
	}
}

func TestASpeedThatTheFixesDenyIsNamed(t *testing.T) {
	for factor, want := range map[float64]int{1: 0, 1.5: 1} {
		d, err := FromBag(t.Context(), record(t, func(m moment) topics {
			twist := m.odometry().Twist.Twist
			twist.Linear.X *= factor
			return topics{"/wheels": &twist, "/fix": m.fix()}
		}), Options{})
		check(t, err)
		if len(d.Warnings) != want || want > 0 && !strings.Contains(d.Warnings[0], "is 1.5") {
			t.Errorf("a speed %v times too high gives %q", factor, d.Warnings)
		}
	}
}

func TestOldStampsMayBeASlowClock(t *testing.T) {
	for behind, want := range map[int64]int{0.2e9: 0, 5e9: 1} {
		d, err := FromBag(t.Context(), record(t, func(m moment) topics {
			return topics{"/odom": m.odometry(), "/fix": moment{m.t, rosmsg.TimeOf(m.stamp.Nanos() - behind)}.fix()}
		}), Options{})
		check(t, err)
		if len(d.Warnings) != want || want > 0 && !strings.Contains(d.Warnings[0], "sensors.gnss.time_offset to 5.00") {
			t.Errorf("stamps %d ns behind give %q", behind, d.Warnings)
		}
	}
}

func TestASlightTiltDoesNotPutTheTwistInThePosesFrame(t *testing.T) {
	d, err := FromBag(t.Context(), record(t, func(m moment) topics {
		o := m.odometry()
		o.Pose.Pose = rosmsg.Pose{Position: rosmsg.Point{X: m.t}, Orientation: quaternion(spatial.FromEuler(0, 0.01, 0))}
		o.Twist.Twist = rosmsg.Twist{Linear: rosmsg.Vector3{X: 1}}
		return topics{"/odom": o}
	}), Options{})
	check(t, err)
	if !slices.Contains(d.Sensors[0].Measures, "vx") {
		t.Error(d)
	}
}
