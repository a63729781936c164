//go:build cgo

package dds_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// These tests run the test binary again as a relay node.
const relayVariable = "DDS_TEST_RELAY"

func TestMain(m *testing.M) {
	if os.Getenv(relayVariable) == "" {
		os.Exit(m.Run())
	}
	var tr transport.Transport
	os.Exit(ros.Program{
		Name: "relay", Configure: table.Load,
		Open: func(config transport.Config) (_ transport.Transport, err error) {
			tr, err = dds.Open(config)
			return tr, err
		},
		Run: func(ctx context.Context, n *ros.Node) error {
			if err := errors.Join(relayInNode(n), relayInTransport(tr)); err != nil {
				return err
			}
			n.Spin(ctx)
			return nil
		},
	}.Main())
}

func odometrySpec(topic string) transport.Topic {
	return transport.Topic{Name: "/" + topic, Type: rosmsg.TypeOdometry, QoS: ros.Reliable(100)}
}

// relayInNode decodes and encodes each message on the node's owner, as our nodes do.
func relayInNode(n *ros.Node) error {
	var m rosmsg.Odometry
	pub, err := n.NewPublisher("node/out", &m, ros.Reliable(100))
	if err != nil {
		return err
	}
	_, err = n.Subscribe("node/in", m.TypeName(), ros.Reliable(100), func(in ros.Message) {
		if err := errors.Join(rosmsg.Unmarshal(in.Data, &m), pub.Publish(&m)); err != nil {
			n.Log().Errorf("%v", err)
		}
	})
	return err
}

// relayInTransport is the least that a relay can do: it publishes the bytes from the
// transport's callback. That is safe on Fast DDS, but the interface does not promise it.
func relayInTransport(tr transport.Transport) error {
	w, err := tr.NewPublisher(odometrySpec("bare/out"))
	if err != nil {
		return err
	}
	_, err = tr.NewSubscription(odometrySpec("bare/in"), func(s transport.Message) {
		_ = w.Publish(s.Data) // The sender notices a missing echo.
	})
	return err
}

type relayProcess struct {
	*exec.Cmd
	log rostest.Output
}

func startRelay(t testing.TB, domain *isolate.Domain) *relayProcess {
	t.Helper()
	r := &relayProcess{Cmd: exec.CommandContext(t.Context(), os.Args[0])}
	r.Env, r.Stderr = append(domain.Environ(), relayVariable+"=1"), &r.log
	if err := r.Start(); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *relayProcess) signal(t testing.TB, s os.Signal) {
	t.Helper()
	if err := r.Process.Signal(s); err != nil {
		t.Fatal(err)
	}
}

// stop wants a clean exit.
func (r *relayProcess) stop(t testing.TB, s os.Signal) {
	t.Helper()
	r.signal(t, s)
	if err := r.Wait(); err != nil {
		t.Errorf("after %v: %v\n%s", s, err, &r.log)
	}
}

// connect returns the two ends of the relay once a message has passed through it.
func connect(t *testing.T, domain *isolate.Domain) (*ros.Publisher, *rostest.Inbox[rosmsg.Odometry]) {
	t.Helper()
	n := join(t, domain.Config(), "n")
	inbox := rostest.Collect[rosmsg.Odometry](t, n.Node, "node/out", ros.Reliable(10))
	pub := n.publisher(t, "node/in", &rosmsg.Odometry{}, ros.Reliable(10))
	rostest.Eventually(t, "an echo", func() bool {
		publish(t, pub, &rosmsg.Odometry{})
		return len(inbox.Messages()) > 0
	})
	return pub, inbox
}

// pinger returns a function that sends a message through one of the relays and times its return.
func pinger(t testing.TB, domain *isolate.Domain, relay string) func() time.Duration {
	t.Helper()
	tr, err := dds.Open(domain.Config())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := tr.Close(); err != nil {
			t.Error(err)
		}
	})
	echoes := make(chan time.Time, 1)
	in, out := odometrySpec(relay+"/in"), odometrySpec(relay+"/out")
	w, writerErr := tr.NewPublisher(in)
	r, readerErr := tr.NewSubscription(out, func(transport.Message) { echoes <- time.Now() })
	if err := errors.Join(writerErr, readerErr); err != nil {
		t.Fatal(err)
	}
	rostest.Eventually(t, "the relay", func() bool { return w.Matched() > 0 && r.Matched() > 0 })
	time.Sleep(time.Second) // for the relay to match us in turn
	payload := rosmsg.Marshal(nil, &rosmsg.Odometry{})
	return func() time.Duration {
		start := time.Now()
		if err := w.Publish(payload); err != nil {
			t.Fatal(err)
		}
		select {
		case at := <-echoes:
			return at.Sub(start)
		case <-time.After(rostest.Patience):
			t.Fatal("no echo came")
			return 0
		}
	}
}

func TestANodeLeavesCleanlyOnASignal(t *testing.T) {
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		t.Run(s.String(), func(t *testing.T) {
			t.Parallel()
			domain := rostest.Domain(t)
			relay := startRelay(t, domain)
			_, inbox := connect(t, domain)
			relay.stop(t, s)
			rostest.Eventually(t, "the relay to leave", func() bool { return len(inbox.Publishers()) == 0 })
		})
	}
}

func TestAFrozenSubscriberBlocksNobodyAndReportsItsLoss(t *testing.T) {
	t.Parallel()
	domain := rostest.Domain(t)
	relay := startRelay(t, domain)
	pub, _ := connect(t, domain)
	relay.signal(t, syscall.SIGSTOP)
	large := &rosmsg.Odometry{ChildFrameID: strings.Repeat("x", 30_000)}
	for range 1000 { // far more than its socket holds
		publish(t, pub, large)
	}
	relay.signal(t, syscall.SIGCONT)
	relay.log.Wait(t, "messages were lost on the way here")
	relay.stop(t, syscall.SIGTERM)
}

// BenchmarkRelay sends Odometry at 1 kHz through a relay in another process. It
// reports the median round trip, and the relay's CPU time, start-up included, as a share of one core.
func BenchmarkRelay(b *testing.B) {
	for _, relay := range []string{"bare", "node"} {
		b.Run(relay, func(b *testing.B) {
			domain := rostest.Domain(b)
			process := startRelay(b, domain)
			ping := pinger(b, domain, relay)
			tick := time.NewTicker(time.Millisecond)
			defer tick.Stop()
			var trips []time.Duration
			for b.Loop() {
				<-tick.C
				trips = append(trips, ping())
			}
			slices.Sort(trips)
			process.stop(b, syscall.SIGTERM)
			state := process.ProcessState
			b.ReportMetric(float64(trips[len(trips)/2].Microseconds()), "µs/trip")
			b.ReportMetric(100*(state.UserTime()+state.SystemTime()).Seconds()/(float64(len(trips))*1e-3), "%core")
		})
	}
}
