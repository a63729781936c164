package ros_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

const pointType = "geometry_msgs/msg/Point"

// numbers publishes numbers on a topic, and has the node append those it receives to got.
func numbers(t *testing.T, n rostest.LoggedNode, topic string, depth int, got *[]float64) (send func(...float64), s *ros.Subscription) {
	pub := testenv.Must(n.NewPublisher(topic, &rosmsg.Point{}, ros.Reliable(1)))(t)
	s = testenv.Must(n.Subscribe(topic, pointType, ros.Reliable(depth), func(m ros.Message) {
		var p rosmsg.Point
		testenv.Check(t, rosmsg.Unmarshal(m.Data, &p))
		*got = append(*got, p.X)
	}))(t)
	return func(xs ...float64) {
		for _, x := range xs {
			testenv.Check(t, pub.Publish(&rosmsg.Point{X: x}))
		}
	}, s
}

func wantNumbers(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDispatchKeepsTheOrderOfArrivalAcrossTopics(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		a, _ := numbers(t, n, "a", 10, &got)
		b, _ := numbers(t, n, "b", 10, &got)
		a(1, 2)
		n.Dispatch()
		b(3)
		a(4, 5, 6)
		b(7)
		for len(n.Ready()) > 0 {
			<-n.Ready()
			n.Dispatch()
		}
		wantNumbers(t, got, 1, 2, 3, 4, 5, 6, 7)
	})
}

func TestAFullQueueShedsTheOldestAndSaysSo(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		send, sub := numbers(t, n, "a", 2, &got)
		send(1, 2, 3, 4, 5)
		drain(n)
		wantNumbers(t, got, 4, 5)
		if c := sub.Counts(); c != (ros.Counts{Received: 5, Shed: 3}) {
			t.Errorf("counts are %+v", c)
		}
		time.Sleep(time.Minute)
		n.WantLogged(t, "it shed the oldest 3", 1)
	})
}

func TestABatchShedsNothingThatWouldOtherwiseBeKept(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		send, _ := numbers(t, n, "a", 4, &got)
		n.Batch(true)
		if send(1, 2); len(n.Ready()) > 0 {
			t.Error("a queue that is half empty woke the owner")
		}
		if send(3); len(n.Ready()) == 0 {
			t.Error("a queue that is nearly full did not wake the owner")
		}
		send(4, 5, 6, 7) // as many as may come while the owner is slow to wake
		n.DispatchBatch(time.Second)
		wantNumbers(t, got, 1, 2, 3, 4, 5, 6, 7)
		if len(n.Ready()) > 0 {
			t.Error("the owner is woken again with nothing to do")
		}
	})
}

func TestABatchTakesWhatComesDuringItAndThenACall(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		send, _ := numbers(t, n, "a", 10, &got)
		testenv.Must(n.Subscribe("a", pointType, ros.Reliable(10), func(ros.Message) {
			if len(got) == 1 {
				send(2)
			}
		}))(t)
		n.Batch(true)
		send(1)
		go func() { _ = n.Do(t.Context(), func() { got = append(got, 3) }) }()
		<-n.Ready()
		n.DispatchBatch(time.Second)
		wantNumbers(t, got, 1, 2, 3)
	})
}

func TestAFloodDoesNotProlongABatch(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		send, _ := numbers(t, n, "a", 10, &got)
		testenv.Must(n.Subscribe("a", pointType, ros.Reliable(10), func(ros.Message) {
			time.Sleep(time.Millisecond)
			send(0)
		}))(t)
		n.Batch(true)
		send(0)
		if n.DispatchBatch(5 * time.Millisecond); len(got) != 5 {
			t.Errorf("%d messages of 1 ms were taken in 5 ms", len(got))
		}
	})
}

func TestABatchWakesNobodyUnlessItLeavesWork(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		send, _ := numbers(t, n, "a", 10, &got)
		testenv.Must(n.Subscribe("a", pointType, ros.Reliable(10), func(ros.Message) {
			time.Sleep(time.Millisecond)
			if len(n.Ready()) > 0 {
				t.Error("the batch woke the owner")
			}
		}))(t)
		n.Batch(true)
		send(1, 2, 3)
		n.DispatchBatch(2 * time.Millisecond)
		if len(got) != 2 || len(n.Ready()) == 0 {
			t.Errorf("the batch took %v, and Ready has %d", got, len(n.Ready()))
		}
	})
}

func TestOverloadDoesNotStarveAShortQueue(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, long, short := join(t, w, "n", ""), []float64{}, []float64{}
		sendLong, _ := numbers(t, n, "long", 20, &long)
		sendShort, _ := numbers(t, n, "short", 2, &short)
		for range 220 {
			sendLong(0, 0, 0, 0, 0)
			sendShort(0, 0, 0, 0, 0)
			n.Dispatch()
		}
		if len(short) < 15 {
			t.Errorf("the short queue got %d turns and the long one %d", len(short), len(long))
		}
	})
}

func TestOverloadKeepsTheOrderOfArrivalAndSparesASlowTopic(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		sendFast, fast := numbers(t, n, "fast", 20, &got)
		sendMedium, medium := numbers(t, n, "medium", 20, &got)
		sendSlow, slow := numbers(t, n, "slow", 20, &got)
		const sent, perDispatch = 5000, 10
		for i := range sent {
			switch {
			case i%100 == 1:
				sendSlow(float64(i))
			case i%5 == 0:
				sendMedium(float64(i))
			default:
				sendFast(float64(i))
			}
			if i%perDispatch == 0 {
				n.Dispatch()
			}
		}
		drain(n)
		if !slices.IsSorted(got) || got[len(got)-1] != sent-1 {
			t.Errorf("dispatched %v", got)
		}
		served := func(s *ros.Subscription) int { return int(s.Counts().Received - s.Counts().Shed) }
		if served(slow) != sent/100 || min(served(fast), served(medium)) < len(got)/3 || served(fast)+served(medium)+served(slow) != len(got) {
			t.Errorf("of %d, fast has %d, medium %d and slow %d", len(got), served(fast), served(medium), served(slow))
		}
	})
}

func TestClosingASubscriptionDiscardsOnlyItsMessages(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		a, sub := numbers(t, n, "a", 10, &got)
		b, _ := numbers(t, n, "b", 10, &got)
		b(1)
		a(2)
		b(3)
		testenv.Check(t, errors.Join(sub.Close(), sub.Close()))
		a(4)
		drain(n)
		wantNumbers(t, got, 1, 3)
	})
}

func TestDoGoesAheadOfMessagesOrNotAtAll(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, got := join(t, w, "n", ""), []float64{}
		send, _ := numbers(t, n, "a", 10, &got)
		send(1)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := n.Do(ctx, func() { got = append(got, -1) }); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("Do with nobody dispatching gave %v", err)
		}
		done := make(chan error)
		go func() { done <- n.Do(t.Context(), func() { got = append(got, 0) }) }()
		synctest.Wait()
		drain(n)
		testenv.Check(t, <-done)
		wantNumbers(t, got, 0, 1)
		testenv.Check(t, n.Close())
		if err := n.Do(t.Context(), func() {}); err == nil {
			t.Error("Do on a closed node succeeded")
		}
	})
}

func TestMessagesAndTheGraphTellOurOwnPublishers(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, other := join(t, w, "n", "-r a:=b"), join(t, w, "other", "")
		var got []ros.Message
		testenv.Must(n.Subscribe("a", "geometry_msgs/Point", ros.BestEffort(5), func(m ros.Message) { got = append(got, m) }))(t)
		testenv.Check(t, testenv.Must(n.NewPublisher("a", &rosmsg.Point{}, ros.Reliable(1)))(t).Publish(&rosmsg.Point{}))
		testenv.Check(t, testenv.Must(other.NewPublisher("b", &rosmsg.Point{}, ros.BestEffort(1)))(t).Publish(&rosmsg.Point{}))
		drain(n)
		if len(got) != 2 || !got[0].Own || got[1].Own || got[0].Received != time.Now().UnixNano() {
			t.Fatalf("the messages are %+v", got)
		}
		want := []ros.PublisherInfo{{ID: got[0].Publisher, Type: pointType, Reliable: true, Own: true}, {ID: got[1].Publisher, Type: pointType}}
		if publishers := testenv.Must(n.Publishers("a"))(t); !slices.Equal(publishers, want) {
			t.Errorf("the publishers are %+v, want %+v", publishers, want)
		}
	})
}

func TestProblemNamesTheCause(t *testing.T) {
	for want, c := range map[string]struct {
		prototype rosmsg.Message
		qos       ros.QoS
	}{
		"/a has no publisher":                         {},
		"/a is published as nav_msgs/msg/Odometry":    {&rosmsg.Odometry{}, ros.Latched(1)},
		"/a is published best effort":                 {&rosmsg.Point{}, ros.BestEffort(1)},
		"/a has a publisher whose QoS does not match": {&rosmsg.Point{}, ros.Reliable(1)},
		"": {&rosmsg.Point{}, ros.Latched(1)},
	} {
		rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
			sub := testenv.Must(join(t, w, "n", "").Subscribe("a", pointType, ros.Latched(1), func(ros.Message) {}))(t)
			if c.prototype != nil {
				testenv.Must(join(t, w, "other", "").NewPublisher("a", c.prototype, c.qos))(t)
			}
			if got := sub.Problem(); !strings.HasPrefix(got, want) || (got == "") != (want == "") {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestMisuseIsAnError(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n := join(t, w, "n", "")
		if err := testenv.Must(n.NewPublisher("a", &rosmsg.Point{}, ros.Reliable(1)))(t).Publish(&rosmsg.Twist{}); err == nil {
			t.Error("a message of another type was published")
		}
		if _, err := n.Subscribe("b", pointType, ros.Reliable(0), nil); err == nil {
			t.Error("a depth of zero was taken")
		}
		if _, err := n.Subscribe("b", "Point", ros.Reliable(1), nil); err == nil {
			t.Error("a type with no package was taken")
		}
	})
}
