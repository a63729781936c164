// Package wire makes a bare DDS participant a transport.Transport. It does what ROS 2's RMWs do on DDS:
// it mangles names, announces the node, and routes the replies of services.
package wire

import (
	"sync"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// flushTimeout is how long a participant that leaves waits, in all, for its last messages to be acknowledged.
const flushTimeout = 300 * time.Millisecond

// Transport is one node on DDS.
type Transport struct {
	participant *roaming
	node        transport.Node
	graph       *graph

	workers *parallel.Workers // stopped by Close
	closing sync.Once
}

// New returns a transport that owns p.
func New(p Participant) *Transport {
	t := &Transport{participant: newRoaming(p)}
	t.graph = &graph{participant: t.participant, changed: make(chan struct{}, 1)}
	t.workers = parallel.NewWorkers()
	return t
}

func (t *Transport) String() string { return t.participant.current().String() }

// Join implements transport.Transport.
func (t *Transport) Join(node transport.Node) error {
	t.node = node
	if err := t.graph.join(node); err != nil {
		return err
	}
	t.workers.Go(func() {
		for {
			select {
			case <-t.workers.Done():
				return
			case <-t.graph.changed:
				t.graph.announce()
			}
		}
	})
	return nil
}

// Publishers implements transport.Transport.
func (t *Transport) Publishers(topic string) []transport.PublisherInfo {
	return t.graph.publishers(topic)
}

// Batch implements transport.Batcher.
func (t *Transport) Batch(on bool) { t.participant.batch(on) }

// Poll implements transport.Batcher.
func (t *Transport) Poll() { t.participant.current().Poll() }

// Close implements transport.Transport.
func (t *Transport) Close() (err error) {
	t.closing.Do(func() {
		t.workers.Stop()
		t.graph.leave(time.Now().Add(flushTimeout))
		err = t.participant.close()
	})
	return err
}

// topicEnd is a publisher or a subscription.
type topicEnd struct {
	graph    *graph
	endpoint *endpoint
}

func topicSpec(topic transport.Topic) Spec {
	spec := newSpec(ddsTopic(topic.Name), topic.Type, topic.QoS)
	spec.Incompatible = topic.Incompatible
	return spec
}

// NewPublisher implements transport.Transport.
func (t *Transport) NewPublisher(topic transport.Topic) (transport.Publisher, error) {
	e, err := t.graph.newWriter(topicSpec(topic))
	if err != nil {
		return nil, err
	}
	return topicEnd{t.graph, e}, nil
}

// NewSubscription implements transport.Transport.
func (t *Transport) NewSubscription(topic transport.Topic, receive func(transport.Message)) (transport.Subscription, error) {
	e, err := t.graph.newReader(topicSpec(topic), func(s Sample) {
		receive(transport.Message{Data: s.Data, Arrived: s.Arrived, Publisher: transport.ID(s.ID.GUID), Own: t.participant.owns(s.ID.GUID)})
	})
	if err != nil {
		return nil, err
	}
	return topicEnd{t.graph, e}, nil
}

func (e topicEnd) Publish(data []byte) error {
	_, err := e.endpoint.Write(data, SampleID{})
	return err
}

func (e topicEnd) Matched() int { return len(e.endpoint.Matched()) }
func (e topicEnd) Lost() uint64 { return e.endpoint.Lost() }
func (e topicEnd) Close() error { return e.graph.remove(e.endpoint) }
