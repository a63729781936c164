package controller

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/msgs"
)

// integrator is x' = x + u in steps of 0.1 s. With unit weights, its control is half the way to the reference.
const (
	integrator = "model.type:=linear model.A:=[1] model.B:=[1] model.states:=[x] model.dt:=0.1 horizon:=1 "
	period     = 100 * time.Millisecond
)

// rig is the node on a network in memory and on fake time, with a peer that talks to it.
type rig struct {
	*testing.T
	peer        *ros.Node
	log         *rostest.Output
	publishers  map[string]*ros.Publisher
	controls    *rostest.Inbox[rosmsg.Float64MultiArray]
	diagnostics *rostest.Inbox[rosmsg.DiagnosticArray]
	// seen counts the controls that have been looked at.
	seen     int
	shutDown func()
}

func execute(ctx context.Context, network *rostest.Network, rules string, log *rostest.Output) int {
	args := []string{"--ros-args"}
	for rule := range strings.FieldsSeq(rules) {
		args = append(args, "-p", rule)
	}
	return Program(network.Open).Execute(ctx, ros.Process{Args: args, Getenv: func(string) string { return "" }, Stderr: log})
}

func withNode(t *testing.T, rules string, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		var network rostest.Network
		r := &rig{T: t, peer: rostest.NewNode(t, network.Join(), ros.Options{Name: "peer"}), log: new(rostest.Output), publishers: map[string]*ros.Publisher{}}
		rostest.Spin(t, r.peer)
		r.controls = rostest.Collect[rosmsg.Float64MultiArray](t, r.peer, "control", ros.Reliable(1000))
		r.diagnostics = rostest.Collect[rosmsg.DiagnosticArray](t, r.peer, "/diagnostics", ros.Reliable(1000))
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan struct{})
		go func() {
			defer close(done)
			if status := execute(ctx, &network, rules, r.log); status != 0 {
				t.Errorf("the exit status is %d: %s", status, r.log)
			}
		}()
		r.shutDown = func() { cancel(); <-done }
		defer r.shutDown()
		r.log.Wait(t, "ready: ")
		test(r)
	})
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) send(topic string, m rosmsg.Message) { r.sendRaw(topic, m, rosmsg.Marshal(nil, m)) }

func (r *rig) sendRaw(topic string, prototype rosmsg.Message, data []byte) {
	if r.publishers[topic] == nil {
		publisher, err := r.peer.NewPublisher(topic, prototype, ros.Reliable(1))
		r.check(err)
		r.publishers[topic] = publisher
	}
	r.check(r.publishers[topic].PublishRaw(data))
	synctest.Wait()
}

func (r *rig) refer(values ...float64) { r.send("reference", &rosmsg.Float64MultiArray{Data: values}) }

func now() float64 { return seconds(time.Now().UnixNano()) }

func header(at time.Time, frame string) rosmsg.Header {
	return rosmsg.Header{Stamp: rosmsg.TimeOf(at.UnixNano()), FrameID: frame}
}

func estimateOf(x float64) *msgs.StateEstimate {
	return &msgs.StateEstimate{Header: header(time.Now(), "odom"), StateNames: []string{"x"}, State: []float64{x}, Covariance: []float64{1}}
}

func (r *rig) estimate(e *msgs.StateEstimate) { r.send("drkf_node/estimate", e) }

func (r *rig) set(name string, value rosparam.Value) error {
	remote, err := r.peer.RemoteParameters("/mpc_node")
	r.check(err)
	return remote.Set(r.Context(), rosparam.Parameter{Name: name, Value: value})
}

// wantControls checks the values of all the controls since it was last called.
func (r *rig) wantControls(want ...float64) {
	r.Helper()
	synctest.Wait()
	var got []float64
	for _, m := range r.controls.Messages()[r.seen:] {
		got, r.seen = append(got, m.Data...), r.seen+1
	}
	if !floats.EqualApprox(got, want, 1e-5) {
		r.Errorf("the controls are %v, want %v; the log is:\n%s", got, want, r.log)
	}
}

// wantStatus checks the next report's level, and that each text is in its message or is one of its key=value pairs.
func (r *rig) wantStatus(level uint8, texts ...string) {
	r.Helper()
	count := len(r.diagnostics.Messages())
	status := r.diagnostics.Wait(r, count+1)[count].Status[0]
	all := status.Message
	for _, pair := range status.Values {
		all += " " + pair.Key + "=" + pair.Value
	}
	for _, text := range texts {
		if status.Level != level || !strings.Contains(all, text) {
			r.Errorf("the status is %d, %q; want %d and %q", status.Level, all, level, text)
		}
	}
}
