//go:build ros

package ros

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/nettest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// These two measure time, so no other test runs beside them. Each is a process of its own, which can load one RMW.
func TestOnRMWFastRTPSASlowViewerDelaysNoOtherSubscriber(t *testing.T) {
	testSlowViewer(t, "rmw_fastrtps_cpp")
}

func TestOnRMWCycloneASlowViewerDelaysNoOtherSubscriber(t *testing.T) {
	testSlowViewer(t, "rmw_cyclonedds_cpp")
}

// The nodes have ROS 2's default settings here, multicast included, on hosts of the test's own.
func testSlowViewer(t *testing.T, rmw string) {
	install, setup := needRCL(t, rmw), colconSetup(t)
	if !nettest.Isolate(t, 10*time.Minute) {
		return
	}
	here, far := nettest.Here(t), nettest.NewHost(t)
	nettest.Link(here, far)
	s := newShell(t, setup, "rcl", rmw)
	for _, setting := range []string{
		"RMW_IMPLEMENTATION=" + s.rmw, "ROS_LOCALHOST_ONLY=", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
		"FASTRTPS_DEFAULT_PROFILES_FILE=", "FASTDDS_DEFAULT_PROFILES_FILE=", "CYCLONEDDS_URI=",
	} {
		name, value, _ := strings.Cut(setting, "=")
		s.env = slices.DeleteFunc(s.env, func(old string) bool { return strings.HasPrefix(old, name+"=") })
		s.check(os.Unsetenv(name))
		if value != "" {
			s.env = append(s.env, setting)
			s.check(os.Setenv(name, value))
		}
	}
	const topic = "/odometry/filtered"
	config := s.example("tracking.yaml")
	s.runFilter(config)
	s.start("ready: ", "run", "drkf", "sim_node", "--ros-args", "--params-file", config, "-p", "speed:=10") // 50 Hz
	var viewers []*processtest.Child
	for _, reliability := range []string{"reliable", "best_effort"} {
		echo := far.Enter("ros2", "topic", "echo", "--no-daemon", "--qos-reliability", reliability, "--field", "child_frame_id", topic, rosmsg.TypeOdometry)
		viewers = append(viewers, processtest.Start(t, s.env, "nsenter", echo...))
	}

	listen := func(open transport.Opener, config transport.Config, qos ros.QoS) *rostest.Arrivals {
		local, err := open(config)
		s.check(err)
		t.Cleanup(func() { s.check(local.Close()) })
		s.check(local.Join(transport.Node{Namespace: "/", Name: "local", Infof: t.Logf, Warnf: t.Logf}))
		got := new(rostest.Arrivals)
		spec := transport.Topic{Name: topic, Type: rosmsg.TypeOdometry, QoS: qos}
		_, err = local.NewSubscription(spec, func(m transport.Message) { got.Add(m.Arrived) })
		s.check(err)
		return got
	}
	onFastDDS := listen(dds.Open, transport.Config{Domain: s.domain.ID, Enclave: "/", Multicast: true}, ros.BestEffort(100))
	onRMW := listen(install.Open, s.domain.Config(), ros.Reliable(100))
	for _, viewer := range viewers {
		s.await("a viewer", func() bool { return strings.Contains(viewer.Output.String(), "base_link") })
	}

	here.Run("tc qdisc add dev " + nettest.Device + " root tbf rate 100kbit burst 2k limit 10m")
	s.await("the link to fill the node's sockets", func() bool { return s.packetsWithNoRoom() > 500 })
	onFastDDS.WantSteady(t, "a best-effort subscriber on Fast DDS alone")
	onRMW.WantSteady(t, "a reliable subscriber on the RMW")
}

// packetsWithNoRoom counts the UDP packets of this host that found their socket full.
func (s *shell) packetsWithNoRoom() int {
	counters := testenv.Must(os.ReadFile("/proc/net/snmp"))(s)
	rows := regexp.MustCompile(`(?m)^Udp: .*`).FindAllString(string(counters), 2)
	column := slices.Index(strings.Fields(rows[0]), "SndbufErrors")
	return testenv.Must(strconv.Atoi(strings.Fields(rows[1])[column]))(s)
}
