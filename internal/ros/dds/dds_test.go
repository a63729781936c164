//go:build cgo

package dds_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

func TestReliableMessagesArriveInOrderAsTheyGrow(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	talker, listener := join(t, config, "talker"), join(t, config, "listener")
	inbox := rostest.Collect[rosmsg.Float64MultiArray](t, listener.Node, "data", ros.Reliable(1000))
	pub := talker.publisher(t, "data", &rosmsg.Float64MultiArray{}, ros.Reliable(1000))
	awaitSubscriber(t, pub)

	const count = 500 // more than Fast DDS's default limit on a history
	for i := range count {
		publish(t, pub, &rosmsg.Float64MultiArray{Data: make([]float64, i)})
	}
	for i, m := range inbox.Wait(t, count) {
		if len(m.Data) != i {
			t.Fatalf("message %d has %d values", i, len(m.Data))
		}
	}
	if got := inbox.Counts(); got != (ros.Counts{Received: count}) {
		t.Errorf("counts are %+v", got)
	}
}

func TestLateJoinersLoseNothing(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	talker := join(t, config, "talker")
	latched := talker.publisher(t, "latched", &rosmsg.PointStamped{}, ros.Latched(1))
	stream := talker.publisher(t, "stream", &rosmsg.PointStamped{}, ros.Reliable(10))
	for x := range 3 {
		publish(t, latched, &rosmsg.PointStamped{Point: rosmsg.Point{X: float64(x)}})
		publish(t, stream, &rosmsg.PointStamped{})
	}

	listener := join(t, config, "listener")
	if got := rostest.Collect[rosmsg.PointStamped](t, listener.Node, "latched", ros.Latched(1)).Wait(t, 1); got[0].Point.X != 2 {
		t.Errorf("the latched message is %+v, want the last", got[0])
	}
	inbox := rostest.Collect[rosmsg.PointStamped](t, listener.Node, "stream", ros.BestEffort(10))
	rostest.Eventually(t, "the stream", func() bool {
		publish(t, stream, &rosmsg.PointStamped{})
		return len(inbox.Messages()) > 0
	})
	if lost := inbox.Counts().Lost; lost != 0 {
		t.Errorf("%d messages from before the subscription count as lost", lost)
	}
}

func TestMismatchesAreExplained(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	talker, listener := join(t, config, "talker"), join(t, config, "listener")
	talker.publisher(t, "lossy", &rosmsg.PointStamped{}, ros.BestEffort(5))
	other := talker.publisher(t, "other", &rosmsg.Odometry{}, ros.Reliable(5))
	lossyInbox := rostest.Collect[rosmsg.PointStamped](t, listener.Node, "lossy", ros.Reliable(5))
	otherInbox := rostest.Collect[rosmsg.PointStamped](t, listener.Node, "other", ros.Reliable(5))

	awaitProblem := func(s *ros.Subscription, want string) {
		t.Helper()
		rostest.Eventually(t, want, func() bool { return strings.Contains(s.Problem(), want) })
	}
	awaitProblem(lossyInbox.Subscription, "/lossy is published best effort")
	listener.log.Wait(t, "/lossy: another node's reliability QoS is incompatible")
	talker.log.Wait(t, "/lossy: another node's reliability QoS is incompatible")
	awaitProblem(otherInbox.Subscription, "/other is published as nav_msgs/msg/Odometry")
	if err := other.Close(); err != nil {
		t.Fatal(err)
	}
	awaitProblem(otherInbox.Subscription, "/other has no publisher")
}

func TestATopicChangesTypeOnlyOnceClosed(t *testing.T) {
	t.Parallel()
	node := join(t, rostest.Domain(t).Config(), "node")
	first := node.publisher(t, "cmd_vel", &rosmsg.Twist{}, ros.Reliable(1))
	if _, err := node.NewPublisher("cmd_vel", &rosmsg.TwistStamped{}, ros.Reliable(1)); err == nil || !strings.Contains(err.Error(), "already uses") {
		t.Fatalf("a second type gave %v", err)
	}
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	inbox := rostest.Collect[rosmsg.TwistStamped](t, node.Node, "cmd_vel", ros.Reliable(1))
	second := node.publisher(t, "cmd_vel", &rosmsg.TwistStamped{}, ros.Reliable(1))
	awaitSubscriber(t, second)
	publish(t, second, &rosmsg.TwistStamped{})
	inbox.Wait(t, 1)
	if got := inbox.Publishers(); len(got) != 1 || !got[0].Own {
		t.Errorf("publishers are %+v, want our own alone", got)
	}
}

func TestFreshClientsGetTheirFirstReply(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	server := join(t, config, "server")
	for i := range 8 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			want := float64(i + 2)
			if err := join(t, config, "client").remote(t, "/server").Set(rostest.Context(t), gain(want)); err != nil {
				t.Fatal(err)
			}
			if got := server.Parameters().Real("gain"); got != want {
				t.Errorf("gain is %v, want %v", got, want)
			}
		})
	}
}

func TestDiscoveryOutlastsManyParticipantsInOneProcess(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	for range 33 { // one more than the ports that are announced to
		tr, err := dds.Open(config)
		if err == nil {
			err = tr.Close()
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	join(t, config, "server")
	if err := join(t, config, "client").remote(t, "/server").Set(rostest.Context(t), gain(2)); err != nil {
		t.Error(err)
	}
}

func TestRangeOffMeetsNobody(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	alone := transport.Config{Domain: config.Domain, Enclave: "/", Loopback: true, Alone: true}
	hermit := rostest.Collect[rosmsg.PointStamped](t, join(t, alone, "hermit").Node, "news", ros.Latched(1))
	publish(t, join(t, config, "talker").publisher(t, "news", &rosmsg.PointStamped{}, ros.Latched(1)), &rosmsg.PointStamped{})
	rostest.Collect[rosmsg.PointStamped](t, join(t, config, "witness").Node, "news", ros.Latched(1)).Wait(t, 1)
	time.Sleep(time.Second)
	if got := hermit.Publishers(); len(got) > 0 {
		t.Errorf("the lone node discovered %+v", got)
	}
}

func TestCloseWhileWriting(t *testing.T) {
	t.Parallel()
	tr, err := dds.Open(rostest.Domain(t).Config())
	if err != nil {
		t.Fatal(err)
	}
	spec := transport.Spec{Topic: "bytes", Type: "Bytes", QoS: ros.Reliable(10)}
	received := make(chan struct{})
	first := sync.OnceFunc(func() { close(received) })
	_, readerErr := tr.NewReader(spec, func(transport.Sample) { first() })
	w, writerErr := tr.NewWriter(spec)
	if err := errors.Join(readerErr, writerErr); err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write([]byte{0}, transport.SampleID{}); err == nil {
		t.Error("a payload with no header was written")
	}
	stopped := make(chan error)
	go func() {
		var err error
		for err == nil {
			_, err = w.Write([]byte{0, 1, 0, 0, 7}, transport.SampleID{})
		}
		stopped <- err
	}()
	<-received
	if err := errors.Join(tr.Close(), tr.Close(), w.Close()); err != nil {
		t.Error(err)
	}
	if err := <-stopped; !errors.Is(err, transport.ErrClosed) {
		t.Errorf("the write after Close gave %v", err)
	}
	if _, err := tr.NewWriter(spec); !errors.Is(err, transport.ErrClosed) {
		t.Errorf("NewWriter after Close gave %v", err)
	}
}
