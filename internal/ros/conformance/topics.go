package conformance

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

func arrays(name string, qos transport.QoS) transport.Topic {
	return transport.Topic{Name: name, Type: rosmsg.TypeFloat64MultiArray, QoS: qos}
}

func array(values ...float64) []byte {
	return rosmsg.Marshal(nil, &rosmsg.Float64MultiArray{Data: values})
}

func (n node) advertise(topic transport.Topic) transport.Publisher {
	n.s.Helper()
	p, err := n.NewPublisher(topic)
	n.s.check(err)
	return p
}

// listen adds the topic's messages to a list, but for the empty arrays with which connect probes.
func (n node) listen(topic transport.Topic, to *list[transport.Message]) *listener {
	n.s.Helper()
	l := new(listener)
	var err error
	l.Subscription, err = n.NewSubscription(topic, func(m transport.Message) {
		var content rosmsg.Float64MultiArray
		if rosmsg.Unmarshal(m.Data, &content) == nil && len(content.Data) == 0 {
			l.probes.add(m)
		} else {
			to.add(m)
		}
	})
	n.s.check(err)
	return l
}

type listener struct {
	transport.Subscription
	probes list[transport.Message]
}

// connect returns once messages pass. Each side matches in its own time, and what is sent before both have may be lost.
func (s *suite) connect(p transport.Publisher, l *listener) {
	s.Helper()
	before := len(l.probes.all())
	s.await("a first message", func() bool {
		s.check(p.Publish(array()))
		return len(l.probes.all()) > before && p.Matched() > 0 && l.Matched() > 0
	})
}

func (s *suite) wantFirstValues(messages []transport.Message, want ...float64) {
	s.Helper()
	var got []float64
	for _, m := range messages {
		var content rosmsg.Float64MultiArray
		s.decode(m.Data, &content)
		got = append(got, content.Data[0])
	}
	if !slices.Equal(got, want) {
		s.Errorf("got %v, want %v", got, want)
	}
}

func reliableMessagesArriveInOrder(s *suite) {
	topic, got := arrays("/data", ros.Reliable(1000)), new(list[transport.Message])
	p, l := s.join().advertise(topic), s.join().listen(topic, got)
	s.connect(p, l)
	var sizes []int
	for size := 1; size < 500; size++ { // more than Fast DDS's default limit on a history
		sizes = append(sizes, size)
	}
	sizes = append(sizes, 20_000) // more than one datagram
	for _, size := range sizes {
		s.check(p.Publish(array(make([]float64, size)...)))
	}
	for i, m := range got.wait(s, len(sizes)) {
		var content rosmsg.Float64MultiArray
		if s.decode(m.Data, &content); len(content.Data) != sizes[i] || m.Own {
			s.Fatalf("message %d has %d values, and Own is %v", i, len(content.Data), m.Own)
		}
	}
}

func lateJoinersGetOnlyWhatIsLatched(s *suite) {
	talker := s.join()
	latched, stream := talker.advertise(arrays("/latched", ros.Latched(2))), talker.advertise(arrays("/stream", ros.Reliable(10)))
	for x := range 3 {
		s.check(errors.Join(stream.Publish(array(float64(x))), latched.Publish(array(float64(x)))))
	}
	// Publish may return before the message has left.
	witnessed := new(list[transport.Message])
	talker.listen(arrays("/latched", ros.Latched(10)), witnessed)
	s.await("the last message", func() bool {
		return slices.ContainsFunc(witnessed.all(), func(m transport.Message) bool { return bytes.HasPrefix(m.Data, array(2)) })
	})
	late, kept, streamed := s.join(), new(list[transport.Message]), new(list[transport.Message])
	late.listen(arrays("/latched", ros.Latched(10)), kept)
	s.wantFirstValues(kept.wait(s, 2), 1, 2)

	l := late.listen(arrays("/stream", ros.BestEffort(10)), streamed)
	s.connect(stream, l)
	s.wantFirstValues(streamed.all())
	if lost := l.Lost(); lost != 0 {
		s.Errorf("%d messages from before the subscription count as lost", lost)
	}
}

func ownMessagesComeOnceAndAreMarked(s *suite) {
	n, topic, got := s.join(), arrays("/shared", ros.Reliable(100)), new(list[transport.Message])
	l, own, other := n.listen(topic, got), n.advertise(topic), s.join().advertise(topic)
	for _, p := range []transport.Publisher{own, other} {
		s.await("each publisher's first message", func() bool {
			s.check(p.Publish(array()))
			return slices.ContainsFunc(l.probes.all(), func(m transport.Message) bool { return m.Own == (p == own) })
		})
	}
	for i, p := range []transport.Publisher{own, other, own} {
		s.check(p.Publish(array(float64(i))))
		got.wait(s, i+1)
	}
	m := got.all()
	s.wantFirstValues(m, 0, 1, 2)
	if !m[0].Own || m[1].Own || m[0].Publisher == m[1].Publisher || m[0].Publisher != m[2].Publisher {
		s.Errorf("the messages are %+v", m)
	}
	s.await("one publisher of each node", func() bool {
		found := n.Publishers(topic.Name)
		return len(found) == 2 && found[0].Own != found[1].Own && found[0].ID != found[1].ID
	})
}

func mismatchesAreReported(s *suite) {
	talker, n := s.join(), s.join()
	var offered, requested list[string]
	lossy, reliable := arrays("/lossy", ros.BestEffort(5)), arrays("/lossy", ros.Reliable(5))
	lossy.Incompatible, reliable.Incompatible = offered.add, requested.add
	p, l := talker.advertise(lossy), n.listen(reliable, nil)
	if a, b := offered.wait(s, 1)[0], requested.wait(s, 1)[0]; a != "reliability" || b != a || p.Matched()+l.Matched() > 0 {
		s.Errorf("the policies are %q and %q, with %d and %d matches", a, b, p.Matched(), l.Matched())
	}

	other := talker.advertise(transport.Topic{Name: "/other", Type: rosmsg.TypeOdometry, QoS: ros.Reliable(5)})
	for topic, want := range map[string]transport.PublisherInfo{"/lossy": {Type: lossy.Type}, "/other": {Type: rosmsg.TypeOdometry, Reliable: true}} {
		s.await("the publisher of "+topic, func() bool {
			found := n.Publishers(topic)
			return len(found) == 1 && found[0].Type == want.Type && found[0].Reliable == want.Reliable && !found[0].Own
		})
	}
	s.check(other.Close())
	s.await("the publisher to go", func() bool { return len(n.Publishers("/other")) == 0 })
}

func aTopicChangesTypeOnlyOnceClosed(s *suite) {
	n, second := s.join(), arrays("/cmd_vel", ros.Reliable(1))
	first, err := n.NewSubscription(transport.Topic{Name: second.Name, Type: rosmsg.TypeTwist, QoS: second.QoS}, func(transport.Message) {})
	s.check(err)
	if p, err := n.NewPublisher(second); p != nil || err == nil || !strings.Contains(err.Error(), "already uses /cmd_vel as "+rosmsg.TypeTwist) {
		s.Fatalf("a second type gave %v and %v", p, err)
	}
	s.check(errors.Join(first.Close(), first.Close()))
	s.connect(s.join().advertise(second), n.listen(second, nil))
}

func aBatchKeepsOrderAndTimes(s *suite) {
	talker, n, witness := s.join(), s.join(), s.join()
	got, witnessed := new(list[transport.Message]), new(list[transport.Message])
	var publishers []transport.Publisher
	for _, name := range []string{"/a", "/b"} {
		topic := arrays(name, ros.Reliable(1000))
		p := talker.advertise(topic)
		s.connect(p, n.listen(topic, got))
		s.connect(p, witness.listen(topic, witnessed))
		publishers = append(publishers, p)
	}
	n.Batch(true)
	var sent []int64
	for i := range 4 {
		sent = append(sent, time.Now().UnixNano())
		s.check(publishers[i%2].Publish(array(float64(i))))
		witnessed.wait(s, i+1)
		time.Sleep(20 * time.Millisecond)
	}
	polled := time.Now().UnixNano()
	s.await("the batch", func() bool {
		n.Poll()
		return len(got.all()) == len(sent)
	})
	s.wantFirstValues(got.all(), 0, 1, 2, 3)
	for i, m := range got.all() {
		if m.Arrived < sent[i] || i == 0 && m.Arrived > polled {
			s.Errorf("message %d was sent at %d, arrived at %d, and was polled for at %d", i, sent[i], m.Arrived, polled)
		}
	}
}

func aBatchEndsBeforeAQueueIsFull(s *suite) {
	const depth = 10
	n, got := s.join(), new(list[transport.Message])
	p := s.join().advertise(arrays("/data", ros.Reliable(1000)))
	s.connect(p, n.listen(arrays("/data", ros.Reliable(depth)), got))
	n.Batch(true)
	for i := range depth {
		s.check(p.Publish(array(float64(i))))
	}
	got.wait(s, depth/2)
	s.check(p.Publish(array(depth)))
	n.Batch(false)
	got.wait(s, depth+1)
}

func closeWhilePublishing(s *suite) {
	n, topic := s.join(), arrays("/data", ros.Reliable(10))
	l, p := n.listen(topic, nil), n.advertise(topic)
	if err := p.Publish([]byte{0}); err == nil {
		s.Error("a payload with no header was published")
	}
	stopped := make(chan error)
	go func() {
		var err error
		for err == nil {
			err = p.Publish(array())
		}
		stopped <- err
	}()
	l.probes.wait(s, 1)
	s.check(errors.Join(n.Close(), n.Close(), p.Close(), l.Close()))
	if err := <-stopped; !errors.Is(err, transport.ErrClosed) {
		s.Errorf("Publish after Close gave %v", err)
	}
	if p, err := n.NewPublisher(topic); p != nil || !errors.Is(err, transport.ErrClosed) {
		s.Errorf("NewPublisher after Close gave %v and %v", p, err)
	}
	n.Batch(true)
	n.Poll()
}
