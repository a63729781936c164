// Package cyclonetest builds and drives a ROS 2 peer on Cyclone DDS. The peer
// shares no code with this module, so it is an independent check of the wire.
package cyclonetest

import (
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

//go:embed testdata
var sources embed.FS

// Program is the path of a compiled peer.
type Program string

// Build compiles the peer. Without Cyclone DDS's tools it skips the test.
func Build(t testing.TB) Program {
	t.Helper()
	if _, err := exec.LookPath("idlc"); err != nil {
		t.Skip("the Cyclone DDS peer needs idlc: install cyclonedds-dev and cyclonedds-tools")
	}
	dir := t.TempDir()
	files, err := fs.Sub(sources, "testdata")
	if err == nil {
		err = os.CopyFS(dir, files)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range [][]string{
		{"idlc", "-t", "-x", "final", "-f", "case-sensitive", "ros.idl"},
		{"cc", "-Wall", "-Wextra", "-o", "peer", "peer.c", "ros.c", "-lddsc"},
	} {
		cmd := exec.Command(step[0], step[1:]...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", step, err, out)
		}
	}
	return Program(filepath.Join(dir, "peer"))
}

// Start builds a peer and runs it until the test ends. env is an isolate.Domain's Environ.
func Start(t testing.TB, env []string) *Peer {
	t.Helper()
	return Build(t).Start(t, env)
}

// Peer is a running peer. Its methods take absolute names, must be called from the
// test's goroutine, and fail the test if what they wait for does not happen.
type Peer struct {
	t      testing.TB
	input  io.Writer
	stderr rostest.Output

	mu     sync.Mutex
	events map[string][]event // by key
	ended  error
}

// event is a line of the peer's output.
type event struct {
	Key                             string
	Sec                             int32
	Nanosec                         uint32
	Frame, Child, Reason            string
	Pose                            [7]float64
	Twist                           [6]float64
	PoseCovariance, TwistCovariance [36]float64
	Data                            []float64
	Successful                      bool
}

// Start runs the program until the test ends.
func (program Program) Start(t testing.TB, env []string) *Peer {
	t.Helper()
	p := &Peer{t: t, events: map[string][]event{}}
	cmd := exec.Command(string(program))
	cmd.Env, cmd.Stderr = env, &p.stderr
	input, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	p.input = input
	var reading sync.WaitGroup
	reading.Go(func() { p.read(output) })
	t.Cleanup(func() {
		closeErr := input.Close()
		reading.Wait()
		if err := cmd.Wait(); err != nil || closeErr != nil {
			t.Errorf("the Cyclone peer failed: %v, %v\n%s", err, closeErr, &p.stderr)
		}
	})
	return p
}

func (p *Peer) read(output io.Reader) {
	for decoder := json.NewDecoder(output); ; {
		var e event
		err := decoder.Decode(&e)
		p.mu.Lock()
		p.ended, p.events[e.Key] = err, append(p.events[e.Key], e)
		p.mu.Unlock()
		if err != nil {
			_, _ = io.Copy(io.Discard, output) // The peer must not block on its output; p.ended reports the fault.
			return
		}
	}
}

func (p *Peer) send(words ...any) {
	p.t.Helper()
	line := strings.TrimSuffix(fmt.Sprintf(strings.Repeat("%v\t", len(words)), words...), "\t")
	if _, err := fmt.Fprintln(p.input, line); err != nil {
		p.t.Fatalf("the Cyclone peer has gone: %v\n%s", err, &p.stderr)
	}
}

// wait returns the events with a key once there are at least count.
func (p *Peer) wait(key string, count int) (events []event) {
	p.t.Helper()
	rostest.Eventually(p.t, fmt.Sprintf("%d of %q from the Cyclone peer", count, key), func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		if events = p.events[key]; len(events) < count && p.ended != nil {
			p.t.Fatalf("the Cyclone peer's output ended before %q: %v\n%s", key, p.ended, &p.stderr)
		}
		return len(events) >= count
	})
	return events
}

// ask sends a command and returns the next event with a key.
func (p *Peer) ask(key string, words ...any) event {
	p.t.Helper()
	before := len(p.wait(key, 0))
	p.send(words...)
	return p.wait(key, before+1)[before]
}

// WaitForNode returns once the node with that full name has announced itself with Humble's Gids.
func (p *Peer) WaitForNode(name string) {
	p.t.Helper()
	p.wait("node "+name, 1)
}

// Advertise makes a reliable PointStamped publisher, and returns once it has found a subscription.
func (p *Peer) Advertise(topic string) {
	p.t.Helper()
	p.ask("matched "+topic, "advertise", topic)
}

// PublishPoint publishes on an advertised topic.
func (p *Peer) PublishPoint(topic string, m *rosmsg.PointStamped) {
	p.t.Helper()
	p.send("point", topic, m.Header.Stamp.Sec, m.Header.Stamp.Nanosec, m.Header.FrameID, m.Point.X, m.Point.Y, m.Point.Z)
}

// SubscribeOdometry subscribes reliably, and returns once it has found a publisher.
// As with any Cyclone reader, messages sent before that publisher's first heartbeat may be skipped.
func (p *Peer) SubscribeOdometry(topic string) {
	p.t.Helper()
	p.ask("matched "+topic, "odometry", topic)
}

// SubscribeArray is SubscribeOdometry for Float64MultiArray.
func (p *Peer) SubscribeArray(topic string) {
	p.t.Helper()
	p.ask("matched "+topic, "array", topic)
}

// Odometry returns all the topic's messages once there are at least count.
func (p *Peer) Odometry(topic string, count int) (messages []rosmsg.Odometry) {
	p.t.Helper()
	for _, e := range p.wait("odometry "+topic, count) {
		m := rosmsg.Odometry{ChildFrameID: e.Child}
		m.Header = rosmsg.Header{Stamp: rosmsg.Time{Sec: e.Sec, Nanosec: e.Nanosec}, FrameID: e.Frame}
		m.Pose.Pose.Position = rosmsg.Point{X: e.Pose[0], Y: e.Pose[1], Z: e.Pose[2]}
		m.Pose.Pose.Orientation = rosmsg.Quaternion{X: e.Pose[3], Y: e.Pose[4], Z: e.Pose[5], W: e.Pose[6]}
		m.Twist.Twist.Linear = rosmsg.Vector3{X: e.Twist[0], Y: e.Twist[1], Z: e.Twist[2]}
		m.Twist.Twist.Angular = rosmsg.Vector3{X: e.Twist[3], Y: e.Twist[4], Z: e.Twist[5]}
		m.Pose.Covariance, m.Twist.Covariance = e.PoseCovariance, e.TwistCovariance
		messages = append(messages, m)
	}
	return messages
}

// Arrays returns the data of all the topic's messages once there are at least count.
func (p *Peer) Arrays(topic string, count int) (arrays [][]float64) {
	p.t.Helper()
	for _, e := range p.wait("array "+topic, count) {
		arrays = append(arrays, e.Data)
	}
	return arrays
}

// SetParameter calls a node's set_parameters from a new client. The value is a scalar or a list of doubles.
func (p *Peer) SetParameter(node, name string, v rosparam.Value) (successful bool, reason string) {
	p.t.Helper()
	words := []any{"set", node, name, uint8(v.Type)}
	switch v.Type {
	case rosparam.Bool:
		words = append(words, v.Bool)
	case rosparam.Integer:
		words = append(words, v.Integer)
	case rosparam.String:
		words = append(words, v.String)
	default:
		for _, x := range v.Reals() {
			words = append(words, x)
		}
	}
	e := p.ask("result "+node, words...)
	return e.Successful, e.Reason
}
