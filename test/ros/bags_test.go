//go:build ros

package ros

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rcl"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
	"github.com/drkf-ros/drkf/msgs"
)

func TestRecordThenReplayAndPlay(t *testing.T) {
	underEach(t, func(s *shell) {
		const topic, fixes = "/uwb/position", 200
		config, path, peer := s.example("fixed_radii.yaml"), filepath.Join(s.TempDir(), "run"), s.peer()
		estimates := rostest.Collect[msgs.StateEstimate](s, peer, "/drkf_node/estimate", ros.Reliable(1000))
		filter := s.runFilter(config, "-p", "sensors.uwb.reliability:=reliable")
		tag, err := peer.NewPublisher(topic, new(rosmsg.PointStamped), ros.Reliable(1000))
		s.check(err)
		recorder := s.start("All requested topics are subscribed", "bag", "record", "-o", path, topic, "/odometry/filtered", "/drkf_node/estimate")
		s.await("both subscribers", func() bool { return tag.Subscribers() == 2 })

		// Fixes that the filter drops stand at both ends, since a recorder or a player may miss its first and last few.
		for k := -100; k < fixes+100; k++ {
			m := rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(time.Now().UnixNano())}}
			if m.Point = (rosmsg.Point{X: float64(k) / 50, Y: rand.Float64()}); k < 0 || k >= fixes {
				m.Point = rosmsg.Point{X: math.NaN(), Y: math.NaN()}
			}
			s.check(tag.Publish(&m))
			time.Sleep(20 * time.Millisecond)
		}
		live := estimates.Wait(s, fixes)
		s.check(recorder.Stop(syscall.SIGINT))
		s.check(filter.Stop(syscall.SIGINT))
		s.ros2("bag info "+path, "nav_msgs/msg/Odometry | Count: "+strconv.Itoa(fixes), "drkf/msg/StateEstimate | Count: "+strconv.Itoa(fixes))
		replayed := processtest.Replay(s, config, path)
		processtest.WantReplayed(s, replayed, live)

		s.runFilter(config, "-p", "sensors.uwb.reliability:=reliable", "-p", "use_sim_time:=true")
		s.play(path, "--topics", topic)
		processtest.WantReplayed(s, replayed, estimates.Wait(s, 2*fixes)[fixes:])
	})
}

// play plays a bag to its end, after a pause for discovery.
func (s *shell) play(path string, args ...string) {
	args = append([]string{"bag", "play", path, "--clock", "400", "--delay", "5", "--disable-keyboard-controls", "--wait-for-all-acked", "5000"}, args...)
	processtest.Run(s, s.env, "ros2", args...)
}

// robot is one of robot_localization's test recordings, with the end point that its own tests expect.
type robot struct {
	name, node     string
	lastStamp      float64 // of the bag, in seconds
	end            rosmsg.Point
	tolerance      float64
	odometry, imus int
}

func TestAJackalEndsWhereEKFNodeDoes(t *testing.T) {
	data := testenv.Data(t, "robots")
	underEach(t, func(s *shell) {
		s.playRobot(data, robot{"jackal", "test_ekf_localization_node_bag2_ekf", 108.781, rosmsg.Point{X: 1.0206, Y: 3.4292, Z: 0.7419}, 0.1383, 3060, 3061},
			"-p", "frequency:=0.0") // On a busy machine the node lags /clock, and an output on a tick would be a long prediction.
	})
}

// This bag is four times as long, so it is played once, on rcl where the distro allows.
func TestAHuskyEndsWhereEKFNodeDoes(t *testing.T) {
	data := testenv.Data(t, "robots")
	t.Parallel()
	middleware := "fastdds"
	if _, err := rcl.Find(os.Getenv("AMENT_PREFIX_PATH"), rmws[0]); err == nil {
		middleware = "rcl"
	}
	newShell(t, colconSetup(t), middleware, rmws[0]).playRobot(data,
		robot{"husky", "test_ekf_localization_node_bag1_ekf", 1432235893.333, rosmsg.Point{X: -40.0454, Y: -76.9988, Z: -2.6974}, 1.0452, 3952, 11865})
}

func (s *shell) playRobot(data string, r robot, args ...string) {
	peer := s.peer()
	// The bags play five times too fast, so the node is made safe from lost and resent messages. The files are otherwise as they came.
	args = append(args, "-r", "__node:="+r.node, "-p", "history_length:=3.0")
	for _, sensor := range []string{"odom0", "imu0"} {
		args = append(args, "-p", "sensors."+sensor+".reliability:=reliable", "-p", "sensors."+sensor+".queue_size:=5000")
	}
	poses := rostest.Collect[rosmsg.Odometry](s, peer, "/odometry/filtered", ros.Reliable(10000))
	reports := rostest.Collect[rosmsg.DiagnosticArray](s, peer, "/diagnostics", ros.Reliable(10))
	filter := s.runFilter(filepath.Join(data, r.name+".yaml"), args...)
	s.play(filepath.Join(data, r.name), "--rate", "5", "--qos-profile-overrides-path", testenv.Path("test/ros/testdata/robots_qos.yaml"))

	for sensor, count := range map[string]int{"odom0": r.odometry, "imu0": r.imus} {
		s.await(fmt.Sprint("all ", count, " messages of ", sensor), func() bool {
			all := reports.Wait(s, 1)
			return slices.ContainsFunc(all[len(all)-1].Status, func(status rosmsg.DiagnosticStatus) bool {
				return status.Name == r.node+": sensor "+sensor && slices.Contains(status.Values, rosmsg.KeyValue{Key: "received", Value: strconv.Itoa(count)})
			})
		})
	}
	if strings.Contains(filter.Output.String(), "set use_sim_time to true") {
		s.Errorf("%s: the node does not follow /clock", r.name)
	}
	after := func(m *rosmsg.Odometry) float64 { return float64(m.Header.Stamp.Nanos())/1e9 - r.lastStamp }
	var path []*rosmsg.Odometry
	s.await("the last estimates", func() bool {
		path = poses.Wait(s, 1)
		return after(path[len(path)-1]) > -0.1
	})
	// The player's clock runs on past the last message, and the node predicts along with it.
	if beyond := slices.IndexFunc(path, func(m *rosmsg.Odometry) bool { return after(m) > 0 }); beyond > 0 {
		path = path[:beyond]
	}
	end := path[len(path)-1].Pose.Pose.Position
	miss := math.Hypot(math.Hypot(end.X-r.end.X, end.Y-r.end.Y), end.Z-r.end.Z)
	s.Logf("%s: %d estimates end %.4f m from the expected point; the tolerance is %g m", r.name, len(path), miss, r.tolerance)
	if !(miss <= r.tolerance) {
		s.Errorf("%s ends at %v", r.name, end)
	}
	s.check(errors.Join(filter.Stop(syscall.SIGINT), poses.Close(), reports.Close()))
}
