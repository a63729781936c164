package estimator_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// benchFile fuses nine values of an IMU and four of odometry into all 15 states, with the default radii.
const benchFile = `drkf_node:
  ros__parameters:
    model: {type: rigid_body}
    sensors:
      wheels: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx, vy, vz, vyaw]}
      imu:
        topic: imu
        type: sensor_msgs/msg/Imu
        measures: [roll, pitch, yaw, vroll, vpitch, vyaw, ax, ay, az]
`

const (
	imuPeriod   = 5 * time.Millisecond
	imuPerOdom  = 4
	relayMarker = "DRKF_TEST_RELAY"
)

// BenchmarkFootprint gives the CPU and memory of the node's process under a 200 Hz IMU and 50 Hz odometry.
// An operation is one IMU period: use -benchtime 4000x.
func BenchmarkFootprint(b *testing.B) {
	for _, c := range []struct{ name, rules string }{{"50Hz", "frequency:=50"}, {"each", ""}, {"planar", "frequency:=50 two_d_mode:=true"}} {
		b.Run(c.name, func(b *testing.B) {
			domain := rostest.Domain(b)
			child := processtest.StartNode(b, domain.Environ(), "drkf_node", arguments(b, benchFile, c.rules)[1:]...)
			robot := newBenchRobot(b, ddsPeer(b, domain), "")
			start, used := time.Now(), cpuSeconds(b, child.PID())
			runRobots(b, robot)
			b.ReportMetric(100*(cpuSeconds(b, child.PID())-used)/time.Since(start).Seconds(), "%core")
			b.ReportMetric(procValue(b, child.PID(), "status", "VmHWM:", 0)/1000, "MB")
			b.ReportMetric(float64(len(robot.answered(b)))/time.Since(start).Seconds(), "estimates/s")
		})
	}
}

// BenchmarkDelay gives the median time from publishing a measurement to receiving its estimate. It sends the same
// messages, in turn, to a process that answers each with a ready-made estimate. Use -benchtime 4000x.
func BenchmarkDelay(b *testing.B) {
	const linear = "model.type:=constant_acceleration model.axes:=[x,y] model.process_noise_density:=1 theta_w:=0.03 theta_v:=0.03 " +
		"sensors.wheels.measures:=[vx,vy] sensors.imu.measures:=[ax,ay]"
	for _, c := range []struct{ name, rules string }{{"spatial", ""}, {"planar", "two_d_mode:=true"}, {"zero_radii", "radii:=zero"}, {"linear", linear}} {
		b.Run(c.name, func(b *testing.B) {
			domain := rostest.Domain(b)
			processtest.StartNode(b, domain.Environ(), "drkf_node", arguments(b, benchFile, c.rules)[1:]...)
			processtest.Start(b, append(domain.Environ(), relayMarker+"=1"), os.Args[0], "--ros-args", "-r", "__ns:=/relay")
			peer := ddsPeer(b, domain)
			robots := []*benchRobot{newBenchRobot(b, peer, ""), newBenchRobot(b, peer, "relay/")}
			runRobots(b, robots...)
			filter, relay := robots[0].medianDelay(b), robots[1].medianDelay(b)
			b.ReportMetric(filter/1e3, "node-µs")
			b.ReportMetric(relay/1e3, "relay-µs")
			b.ReportMetric(filter/relay, "ratio")
		})
	}
}

// relay is the bare relay, which the test binary becomes when relayMarker is set.
var relay = ros.Program{
	Name: "relay", Open: dds.Open, Configure: new(rosparam.Table).Load,
	Run: func(ctx context.Context, node *ros.Node) error {
		const stampAt, stampEnd = 4, 12 // in any message that starts with a header
		answer := rosmsg.Marshal(nil, odometry(0))
		publisher, err := node.NewPublisher("odometry/filtered", new(rosmsg.Odometry), ros.Reliable(100))
		for topic, m := range map[string]rosmsg.Message{"imu": new(rosmsg.Imu), "odom": new(rosmsg.Odometry)} {
			if err != nil {
				return err
			}
			_, err = node.Subscribe(topic, m.TypeName(), ros.BestEffort(100), func(m ros.Message) {
				copy(answer[stampAt:], m.Data[stampAt:stampEnd])
				_ = publisher.PublishRaw(answer) // The benchmark counts the answers.
			})
		}
		if err == nil {
			node.Spin(ctx)
		}
		return err
	},
}

// benchRobot drives a wavy path, and times the estimates that come back.
type benchRobot struct {
	peer        *ros.Node
	imu, wheels *ros.Publisher
	random      *rand.Rand
	steps       int
	delays      []float64 // in nanoseconds; the peer's owner holds them
}

func newBenchRobot(b *testing.B, peer *ros.Node, prefix string) *benchRobot {
	r := &benchRobot{peer: peer, random: rand.New(rand.NewPCG(1, 1))}
	r.imu = must(peer.NewPublisher(prefix+"imu", new(rosmsg.Imu), ros.BestEffort(10)))(b)
	r.wheels = must(peer.NewPublisher(prefix+"odom", new(rosmsg.Odometry), ros.BestEffort(10)))(b)
	var estimate rosmsg.Odometry
	answers := must(peer.Subscribe(prefix+"odometry/filtered", estimate.TypeName(), ros.Reliable(1000), func(m ros.Message) {
		if rosmsg.Unmarshal(m.Data, &estimate) == nil {
			r.delays = append(r.delays, float64(m.Received-estimate.Header.Stamp.Nanos()))
		}
	}))(b)
	rostest.Eventually(b, "discovery", func() bool { return r.imu.Subscribers()*r.wheels.Subscribers() > 0 && answers.Problem() == "" })
	return r
}

// runRobots steps the robots in turn, each once an IMU period. It catches up after a stall, so the mean rate holds.
func runRobots(b *testing.B, robots ...*benchRobot) {
	for due := time.Now(); b.Loop(); {
		for _, robot := range robots {
			due = due.Add(imuPeriod / time.Duration(len(robots)))
			time.Sleep(time.Until(due))
			robot.step(b)
		}
	}
}

func (r *benchRobot) step(b *testing.B) {
	t, noise := float64(r.steps)*imuPeriod.Seconds(), func() float64 { return 0.01 * r.random.NormFloat64() }
	imu := gyro("base_link", 0.5*math.Cos(t)+noise())
	imu.Orientation, imu.LinearAcceleration = yawed(0.5*math.Sin(t)+noise()), rosmsg.Vector3{X: noise(), Y: noise(), Z: noise()}
	check(b, r.imu.Publish(imu))
	if r.steps++; r.steps%imuPerOdom == 0 {
		time.Sleep(imuPeriod / 4)
		wheels := odometry(1 + noise())
		wheels.Twist.Twist.Angular.Z = 0.5*math.Cos(t) + noise()
		check(b, r.wheels.Publish(wheels))
	}
}

// answered returns the delays so far, sorted.
func (r *benchRobot) answered(b *testing.B) (delays []float64) {
	check(b, r.peer.Do(b.Context(), func() { delays = slices.Sorted(slices.Values(r.delays)) }))
	return delays
}

func (r *benchRobot) medianDelay(b *testing.B) float64 {
	delays := r.answered(b)
	if len(delays) < max(r.steps, 1) {
		b.Skipf("only %d estimates came in %d IMU periods", len(delays), r.steps)
	}
	return delays[len(delays)/2]
}

func cpuSeconds(b *testing.B, pid int) float64 {
	const userTicks, systemTicks, ticksPerSecond = 11, 12, 100 // fields after the name, in proc_pid_stat(5)
	return (procValue(b, pid, "stat", ")", userTicks) + procValue(b, pid, "stat", ")", systemTicks)) / ticksPerSecond
}

// procValue returns one of the fields that follow a label in a file of /proc.
func procValue(b *testing.B, pid int, file, label string, field int) float64 {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file)))(b)), label)
	return must(strconv.ParseFloat(strings.Fields(rest)[field], 64))(b)
}
