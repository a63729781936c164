package estimator_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/nodes/estimator"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/msgs"
)

// tagFile filters position fixes, with a nominal deviation of 0.1 m.
const tagFile = `drkf_node:
  ros__parameters:
    model:
      type: constant_velocity
      axes: ["x", "y"]
      dt: 0.1
      process_noise_density: 1.0
    sensors:
      tag:
        topic: tag
        type: geometry_msgs/msg/PointStamped
        measures: ["x", "y"]
        covariance: 0.01
`

// robotFile is a planar robot with wheel odometry and a gyro.
const robotFile = `drkf_node:
  ros__parameters:
    two_d_mode: true
    radii: zero
    model: {type: rigid_body}
    sensors:
      wheels: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx, vy]}
      imu: {topic: imu, type: sensor_msgs/msg/Imu, measures: [vyaw]}
`

const period = 100 * time.Millisecond

// rig is drkf_node and a peer that plays the rest of the robot, on a network in memory and in fake time.
type rig struct {
	*testing.T
	peer        *ros.Node
	publishers  map[string]*ros.Publisher
	log         *rostest.Output
	parameters  *ros.RemoteParameters
	estimates   *rostest.Inbox[msgs.StateEstimate]
	diagnostics *rostest.Inbox[rosmsg.DiagnosticArray]
}

// withNode runs a test on a node with the given file and -p rules, which spaces separate.
func withNode(t *testing.T, file, rules string, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var network rostest.Network
		r := &rig{T: t, peer: rostest.NewNode(t, network.Join(), ros.Options{Name: "peer"}), publishers: map[string]*ros.Publisher{}, log: new(rostest.Output)}
		rostest.Spin(t, r.peer)
		r.estimates = collect[msgs.StateEstimate](r, "drkf_node/estimate")
		r.diagnostics = collect[rosmsg.DiagnosticArray](r, "/diagnostics")
		r.parameters = must(r.peer.RemoteParameters("/drkf_node"))(t)
		exit, args := make(chan int, 1), arguments(t, file, rules)
		go func() { exit <- execute(t.Context(), &network, r.log, args) }()
		t.Cleanup(func() {
			if status := <-exit; status != 0 || t.Failed() {
				t.Errorf("the node exited with status %d, and logged:\n%s", status, r.log)
			}
		})
		r.log.Wait(t, "ready: ")
		test(r)
	})
}

func execute(ctx context.Context, network *rostest.Network, log *rostest.Output, args []string) int {
	return estimator.Program(network.Open).Execute(ctx, ros.Process{Args: args, Getenv: func(string) string { return "" }, Stdout: log, Stderr: log})
}

func arguments(t testing.TB, file, rules string) []string {
	path := filepath.Join(t.TempDir(), "robot.yaml")
	check(t, os.WriteFile(path, []byte(file), 0o600))
	args := []string{"--ros-args", "--params-file", path}
	for rule := range strings.FieldsSeq(rules) {
		args = append(args, "-p", rule)
	}
	return args
}

// wantRefused checks that the node does not start, and says all the given things.
func wantRefused(t *testing.T, file, rules string, texts ...string) {
	t.Helper()
	log := new(rostest.Output)
	if status := execute(rostest.Context(t), new(rostest.Network), log, arguments(t, file, rules)); status != 2 {
		t.Errorf("the exit status is %d, not 2", status)
	}
	wantText(t, log.String(), texts...)
}

func wantText(t testing.TB, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("%q is missing from: %s", text, got)
		}
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return v
	}
}

func collect[T any, P interface {
	*T
	rosmsg.Message
}](r *rig, topic string) *rostest.Inbox[T] {
	return rostest.Collect[T, P](r.T, r.peer, topic, ros.Reliable(100_000))
}

// advertise returns the peer's publisher on a topic, which takes the given QoS if it is new.
func (r *rig) advertise(topic string, m rosmsg.Message, qos ros.QoS) *ros.Publisher {
	if r.publishers[topic] == nil {
		r.publishers[topic] = must(r.peer.NewPublisher(topic, m, qos))(r)
	}
	return r.publishers[topic]
}

// send publishes a message, and returns once all its effects are over.
func (r *rig) send(topic string, m rosmsg.Message) {
	check(r, r.advertise(topic, m, ros.Latched(1)).Publish(m))
	synctest.Wait()
}

func (r *rig) call(service string, request, response rosmsg.Message) {
	client := must(r.peer.NewClient(service, request, response))(r)
	check(r, client.Call(rostest.Context(r), request, response))
	check(r, client.Close())
	synctest.Wait()
}

func (r *rig) set(name string, value rosparam.Value) error {
	return r.parameters.Set(rostest.Context(r), rosparam.Parameter{Name: name, Value: value})
}

// every calls f once a step for a length of time, with the seconds since it began.
func every(step, length time.Duration, f func(t float64)) {
	for elapsed := time.Duration(0); elapsed < length; elapsed += step {
		f(elapsed.Seconds())
		wait(step)
	}
}

func wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func header(stamp time.Time, frame string) rosmsg.Header {
	return rosmsg.Header{Stamp: rosmsg.TimeOf(stamp.UnixNano()), FrameID: frame}
}

func fixAt(stamp time.Time, x, y float64) *rosmsg.PointStamped {
	return &rosmsg.PointStamped{Header: header(stamp, "odom"), Point: rosmsg.Point{X: x, Y: y}}
}

func (r *rig) fix(x, y float64) { r.send("tag", fixAt(time.Now(), x, y)) }

// walk sends exact fixes of a tag that moves from the origin along x at 1 m/s.
func (r *rig) walk(length time.Duration) { every(period, length, func(t float64) { r.fix(t, 0) }) }

func odometry(speed float64) *rosmsg.Odometry {
	m := &rosmsg.Odometry{Header: header(time.Now(), "odom"), ChildFrameID: "base_link"}
	m.Pose.Pose.Orientation.W, m.Twist.Twist.Linear.X = 1, speed
	for i := range 6 {
		m.Pose.Covariance[7*i], m.Twist.Covariance[7*i] = 1e-4, 1e-4
	}
	return m
}

func gyro(frame string, rate float64) *rosmsg.Imu {
	diagonal := [9]float64{0: 1e-4, 4: 1e-4, 8: 1e-4}
	return &rosmsg.Imu{
		Header: header(time.Now(), frame), Orientation: rosmsg.Quaternion{W: 1}, AngularVelocity: rosmsg.Vector3{Z: rate},
		OrientationCovariance: diagonal, AngularVelocityCovariance: diagonal, LinearAccelerationCovariance: diagonal,
	}
}

// drive sends robotFile's sensors as the robot goes straight at 1 m/s.
func (r *rig) drive(length time.Duration) {
	every(period, length, func(float64) {
		r.send("odom", odometry(1))
		r.send("imu", gyro("base_link", 0))
	})
}

func yawed(angle float64) rosmsg.Quaternion {
	return rosmsg.Quaternion{Z: math.Sin(angle / 2), W: math.Cos(angle / 2)}
}

func link(parent, child string, x float64, rotation rosmsg.Quaternion) *rosmsg.TFMessage {
	return &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{{
		Header: header(time.Now(), parent), ChildFrameID: child, Transform: rosmsg.Transform{Translation: rosmsg.Vector3{X: x}, Rotation: rotation},
	}}}
}

func last[T any](r *rig, inbox *rostest.Inbox[T]) *T {
	r.Helper()
	all := inbox.Messages()
	if len(all) == 0 {
		r.Fatalf("nothing came on %s", inbox.Topic())
	}
	return all[len(all)-1]
}

// state returns one state of the latest estimate.
func (r *rig) state(name string) float64 {
	r.Helper()
	e := last(r, r.estimates)
	for i, state := range e.StateNames {
		if state == name {
			return e.State[i]
		}
	}
	return math.NaN()
}

func (r *rig) wantNear(what string, got, want, tolerance float64) {
	r.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		r.Errorf("%s is %g, not within %g of %g", what, got, tolerance, want)
	}
}

func (r *rig) wantState(name string, want, tolerance float64) {
	r.Helper()
	r.wantNear(name, r.state(name), want, tolerance)
}

// wantEstimates checks how many estimates have come, and that their stamps strictly increase.
func (r *rig) wantEstimates(least, most int) {
	r.Helper()
	all := r.estimates.Messages()
	if len(all) < least || len(all) > most {
		r.Errorf("%d estimates came, not %d to %d", len(all), least, most)
	}
	for i := 1; i < len(all); i++ {
		if step := all[i].Header.Stamp.Nanos() - all[i-1].Header.Stamp.Nanos(); step <= 0 {
			r.Fatalf("estimate %d is stamped %d ns after the one before", i, step)
		}
	}
}

func (r *rig) wantLogged(text string, times int) {
	r.Helper()
	if got := strings.Count(r.log.String(), text); got != times {
		r.Errorf("the log has %q %d times, not %d", text, got, times)
	}
}

func statusOf(report *rosmsg.DiagnosticArray, part string) (s rosmsg.DiagnosticStatus) {
	for _, s = range report.Status {
		if s.Name == "drkf_node: "+part {
			return s
		}
	}
	return rosmsg.DiagnosticStatus{Level: rosmsg.DiagnosticStale}
}

func (r *rig) wantStatus(part string, level uint8, texts ...string) {
	r.Helper()
	s := statusOf(last(r, r.diagnostics), part)
	if s.Level != level {
		r.Errorf("%s is at level %d, not %d: %s", part, s.Level, level, s.Message)
	}
	wantText(r, s.Message, texts...)
}

// figure returns a number from the latest diagnostics, or NaN.
func (r *rig) figure(part, key string) float64 {
	r.Helper()
	for _, v := range statusOf(last(r, r.diagnostics), part).Values {
		if v.Key == key {
			return must(strconv.ParseFloat(v.Value, 64))(r)
		}
	}
	return math.NaN()
}

// wantCounts waits for the next diagnostics, and checks counts in them.
func (r *rig) wantCounts(part string, counts map[string]float64) {
	r.Helper()
	wait(time.Second)
	for key, want := range counts {
		r.wantNear(part+" "+key, r.figure(part, key), want, 0)
	}
}
