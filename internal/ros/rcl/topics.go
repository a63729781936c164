package rcl

// #include "bridge.h"
import "C"

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// leastHistory is how many messages the RMW keeps for a subscription, however short its own queue is.
// They wait there while Go is not scheduled, and it is for the node to shed them, and to say so.
const leastHistory = 100

func (n *node) openTopic(e *endpoint, kind C.bridge_kind, topic transport.Topic, history int) error {
	types, qos := n.install.typeFinder(topic.Type), topic.QoS
	spec := C.bridge_spec{
		kind: kind, support: types.support("message", ""), depth: C.size_t(history),
		reliable: C.bool(qos.Reliable), transient_local: C.bool(qos.TransientLocal), lifespan: C.int64_t(qos.Lifespan),
	}
	if types.err != nil {
		return fmt.Errorf("%s: %w, or set DRKF_MIDDLEWARE=fastdds", topic.Name, types.err)
	}
	e.name, e.typeName = topic.Name, topic.Type
	return n.open(e, spec, qos.Depth, topic.Incompatible)
}

type publisher struct{ endpoint }

func (n *node) NewPublisher(topic transport.Topic) (transport.Publisher, error) {
	p := new(publisher)
	if err := n.openTopic(&p.endpoint, C.BRIDGE_PUBLISHER, topic, topic.QoS.Depth); err != nil {
		return nil, err
	}
	return p, nil
}

// Publish returns the error, if any, with which an earlier message failed to leave the outbox.
func (p *publisher) Publish(data []byte) error {
	return p.send(data, func(data *C.uint8_t, size C.size_t) error {
		faults := C.outbox_post(p.node.outbox, &p.c.sender, data, size)
		if faults.dropped > 0 {
			p.node.self.Warnf("%s: dropping the oldest messages, since the RMW cannot send them in time; is a subscriber on a slow link?", p.name)
		}
		return failure(faults.error)
	})
}

type subscription struct {
	endpoint
	lost uint64 // as the RMW last told, guarded by mu
}

func (n *node) NewSubscription(topic transport.Topic, receive func(transport.Message)) (transport.Subscription, error) {
	s := new(subscription)
	s.receive = func(data []byte, arrived int64) {
		id := idOf(&s.c.gid.data)
		_, own := n.own.Load(id)
		receive(transport.Message{Data: data, Arrived: arrived, Publisher: id, Own: own})
	}
	if err := n.openTopic(&s.endpoint, C.BRIDGE_SUBSCRIPTION, topic, max(topic.QoS.Depth, leastHistory)); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *subscription) Lost() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.c != nil {
		s.lost = max(s.lost, uint64(C.bridge_lost(s.c)))
	}
	return s.lost + s.overwritten.Load()
}
