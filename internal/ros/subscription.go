package ros

import (
	"fmt"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Message is one received message.
type Message struct {
	// Data is the serialized message, for rosmsg.Unmarshal. The callback may keep it.
	Data []byte
	// Received is the node's clock when the message arrived, in nanoseconds.
	Received int64
	// Publisher tells the publishers of a topic apart.
	Publisher transport.ID
	// Own is true if this node published it.
	Own bool
}

// Counts says what became of a subscription's messages since it was made.
type Counts struct {
	Received uint64 // arrived, including those then shed
	Shed     uint64 // dropped before Dispatch reached them, because the queue overflowed
	Lost     uint64 // sent, but never arrived
}

// Subscription queues one topic's messages for Dispatch.
type Subscription struct {
	node     *Node
	topic    string
	spec     transport.Topic
	in       transport.Subscription
	callback func(Message)

	// Guarded by node.queue.mu.
	waiting        fifo[arrival]
	received, shed uint64
	swamped        bool // it has shed since the node last had nothing waiting

	reported Counts // by Node.watch
}

// Subscribe has Dispatch pass the topic's messages to callback. The name is
// resolved and remapped; typeName is such as nav_msgs/msg/Odometry.
//
// A node uses a topic with one type at a time. To take either of two types, see
// which is there with Publishers, and close one subscription before making the other.
func (n *Node) Subscribe(topic, typeName string, qos QoS, callback func(Message)) (*Subscription, error) {
	spec, err := n.topic(topic, typeName, qos)
	if err != nil {
		return nil, err
	}
	s := &Subscription{node: n, topic: spec.Name, spec: spec, callback: callback}
	spec.QoS.Depth = s.batchDepth()
	s.in, err = n.transport.NewSubscription(spec, func(m transport.Message) {
		n.queue.push(s, Message{Data: m.Data, Received: n.clock.at(m.Arrived), Publisher: m.Publisher, Own: m.Own})
	})
	if err != nil {
		return nil, err
	}
	n.queue.add(s)
	return s, nil
}

// batchDepth has room for what a batch holds back, and then for as many messages as could wait without one.
func (s *Subscription) batchDepth() int { return 2*s.spec.QoS.Depth - 1 }

// Topic returns the topic's absolute name.
func (s *Subscription) Topic() string { return s.topic }

// Counts returns the totals so far.
func (s *Subscription) Counts() Counts {
	lost := s.in.Lost()
	s.node.queue.mu.Lock()
	defer s.node.queue.mu.Unlock()
	return Counts{Received: s.received, Shed: s.shed, Lost: lost}
}

// Publishers lists the publishers on the topic, whatever their type.
func (s *Subscription) Publishers() []PublisherInfo { return s.node.transport.Publishers(s.topic) }

// Problem says, in words for the user, why no publisher can reach the
// subscription. It is empty if one can. Discovery takes up to a few seconds.
func (s *Subscription) Problem() string {
	if s.in.Matched() > 0 {
		return ""
	}
	want := s.spec.Type
	var others []string
	for _, p := range s.Publishers() {
		switch {
		case p.Type != want:
			others = append(others, p.Type)
		case s.spec.QoS.Reliable && !p.Reliable:
			return fmt.Sprintf("%s is published best effort, which a reliable subscription cannot hear; subscribe best effort", s.topic)
		default:
			return fmt.Sprintf("%[1]s has a publisher whose QoS does not match ours; see `ros2 topic info -v %[1]s`", s.topic)
		}
	}
	if len(others) == 0 {
		return fmt.Sprintf("%s has no publisher; check the name with `ros2 topic list`, and ROS_DOMAIN_ID", s.topic)
	}
	slices.Sort(others)
	return fmt.Sprintf("%s is published as %s, not as %s", s.topic, strings.Join(slices.Compact(others), " and "), want)
}

// Close ends the subscription and discards its waiting messages. Node.Close does so too.
func (s *Subscription) Close() error {
	err := s.in.Close()
	s.node.queue.remove(s)
	return err
}

// reportLosses warns of messages lost or shed since it last did.
func (s *Subscription) reportLosses() {
	now := s.Counts()
	if lost := now.Lost - s.reported.Lost; lost > 0 {
		if log := s.node.log.Every(repeatPeriod, "lost "+s.topic); log != nil {
			log.Warnf("%s: %d messages were lost on the way here, %d in all", s.topic, lost, now.Lost)
			s.reported.Lost = now.Lost
		}
	}
	// A depth of one asks for the latest message only.
	if shed := now.Shed - s.reported.Shed; shed > 0 && s.spec.QoS.Depth > 1 {
		if log := s.node.log.Every(repeatPeriod, "shed "+s.topic); log != nil {
			log.Warnf("%s: messages came faster than the node could take them; it shed the oldest %d, %d in all (the queue holds %d)",
				s.topic, shed, now.Shed, s.spec.QoS.Depth)
			s.reported.Shed = now.Shed
		}
	}
}
