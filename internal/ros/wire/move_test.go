package wire_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/conformance"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestConformanceInMemory(t *testing.T) {
	conformance.Run(t, func(*testing.T) conformance.Network {
		network := new(rostest.Network)
		return func() (transport.Transport, error) { return network.Join(), nil }
	})
}

func wantCountingUp(t *testing.T, what string, points []*rosmsg.Point, count int) {
	t.Helper()
	var got, want []float64
	for _, p := range points {
		got = append(got, p.X)
	}
	for i := range count {
		want = append(want, float64(i))
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %v, want 0 to %d", what, got, count-1)
	}
}

func TestAMoveLosesAndRepeatsNothing(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		tr := w.Join()
		n, peer := rostest.NewLoggedNode(t, tr, ros.Options{Name: "n", Distro: "jazzy"}), join(t, w, "peer")
		rostest.Spin(t, n.Node)
		rostest.Spin(t, peer.Node)
		calls := 0
		n.ServeTrigger(t, "s", func(context.Context) { calls++ })
		heard, said := rostest.Collect[rosmsg.Point](t, n.Node, "in", ros.Reliable(100)), rostest.Collect[rosmsg.Point](t, peer.Node, "out", ros.Reliable(100))
		in, out := testenv.Must(peer.NewPublisher("in", &rosmsg.Point{}, ros.Reliable(1)))(t), testenv.Must(n.NewPublisher("out", &rosmsg.Point{}, ros.Reliable(1)))(t)
		latched := testenv.Must(n.NewPublisher("latched", &rosmsg.Point{}, ros.Latched(2)))(t)

		next := w.Participant()
		go func() {
			if err := tr.Move(next); err != nil {
				t.Error(err)
			}
		}()
		const count = 4
		var madeMeanwhile *rostest.Inbox[rosmsg.Point]
		for i := range count {
			synctest.Wait()
			if i == 0 {
				madeMeanwhile = rostest.Collect[rosmsg.Point](t, n.Node, "in", ros.Reliable(100))
			}
			testenv.Check(t, in.Publish(&rosmsg.Point{X: float64(i)}))
			testenv.Must(peer.Trigger(t.Context(), "s"))(t)
			testenv.Check(t, out.Publish(&rosmsg.Point{X: float64(i)}))
			if i < 2 {
				testenv.Check(t, latched.Publish(&rosmsg.Point{X: float64(i)}))
			}
			time.Sleep(300 * time.Millisecond)
		}
		wantCountingUp(t, "received", heard.Messages(), count)
		wantCountingUp(t, "received by a subscription made in the move", madeMeanwhile.Messages(), count)
		wantCountingUp(t, "latched", rostest.Collect[rosmsg.Point](t, peer.Node, "latched", ros.Latched(5)).Wait(t, 2), 2)
		wantCountingUp(t, "published", said.Messages(), count)
		if calls != count {
			t.Errorf("%d calls ran the handler %d times", count, calls)
		}
		testenv.Check(t, peer.Close())
		tool := newTool(t, w)
		if info, _ := tool.seen(); info.Gid.Data != next.GUID() || len(tool.Peers("rt/in")) != 2 {
			t.Errorf("the announcement is %+v, and the endpoints on /in are %+v", info, tool.Peers("rt/in"))
		}
	})
}
