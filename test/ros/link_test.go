//go:build ros

package ros

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv/nettest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

var backlog = regexp.MustCompile(`backlog \S+ (\d+)p`)

// The nodes have ROS 2's default settings here, multicast included, on hosts of the test's own.
// It measures time, so no other test runs beside it.
func TestOnRCLAViewerOnASlowLinkDelaysNoOtherSubscriber(t *testing.T) {
	install, setup := needRCL(t, rmws[0]), colconSetup(t)
	if !nettest.Isolate(t, 10*time.Minute) {
		return
	}
	here, far := nettest.Here(t), nettest.NewHost(t)
	nettest.Link(here, far)
	s := newShell(t, setup, "rcl", rmws[0])
	for _, setting := range []string{
		"RMW_IMPLEMENTATION=" + s.rmw, "ROS_LOCALHOST_ONLY=", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
		"FASTRTPS_DEFAULT_PROFILES_FILE=", "FASTDDS_DEFAULT_PROFILES_FILE=",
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
	viewer := processtest.Start(t, s.env, "nsenter", far.Enter("ros2", "topic", "hz", topic)...)

	listen := func(open transport.Opener, config transport.Config) *arrivals {
		local, err := open(config)
		s.check(err)
		t.Cleanup(func() { s.check(local.Close()) })
		s.check(local.Join(transport.Node{Namespace: "/", Name: "local", Infof: t.Logf, Warnf: t.Logf}))
		got := new(arrivals)
		_, err = local.NewSubscription(transport.Topic{Name: topic, Type: rosmsg.TypeOdometry, QoS: transport.QoS{Depth: 100}}, got.add)
		s.check(err)
		return got
	}
	byUDP := listen(dds.Open, transport.Config{Domain: s.domain.ID, Enclave: "/", Multicast: true})
	bySharedMemory := listen(install.Open, s.domain.Config())
	s.await("the viewer", func() bool { return strings.Contains(viewer.Output.String(), "average rate") })

	here.Run("tc qdisc add dev " + nettest.Device + " root tbf rate 100kbit burst 2k limit 10m")
	s.await("the link to fill the node's socket", func() bool {
		packets, _ := strconv.Atoi(backlog.FindStringSubmatch(here.Run("tc -s qdisc show dev " + nettest.Device))[1])
		return packets > 80
	})
	// A busy machine may spoil one stretch. A blocked socket spoils every one.
	const span = 2 * time.Second
	time.Sleep(span)
	for way, got := range map[string]*arrivals{"UDP": byUDP, "shared memory": bySharedMemory} {
		s.await("45 Hz with no gap over 100 ms, by "+way, func() bool {
			rate, gap := got.over(span)
			return rate >= 45 && gap <= 100*time.Millisecond
		})
	}
}

type arrivals struct {
	mu    sync.Mutex
	times []time.Time
}

func (a *arrivals) add(m transport.Message) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.times = append(a.times, time.Unix(0, m.Arrived))
}

// over returns the rate and the longest gap in the last stretch of time.
func (a *arrivals) over(span time.Duration) (rate float64, gap time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	for i, later := len(a.times)-1, now; i >= 0 && now.Sub(later) < span; i-- {
		gap, later = max(gap, later.Sub(a.times[i])), a.times[i]
		rate += 1 / span.Seconds()
	}
	return rate, gap
}
