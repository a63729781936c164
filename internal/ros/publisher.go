package ros

import (
	"fmt"
	"sync"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Publisher sends messages of one type on one topic.
type Publisher struct {
	topic, typeName string
	out             transport.Publisher

	mu     sync.Mutex
	buffer []byte
}

// NewPublisher advertises a topic with the type of prototype. The name is resolved and remapped.
func (n *Node) NewPublisher(topic string, prototype rosmsg.Message, qos QoS) (*Publisher, error) {
	spec, err := n.topic(topic, prototype.TypeName(), qos)
	if err != nil {
		return nil, err
	}
	out, err := n.transport.NewPublisher(spec)
	if err != nil {
		return nil, err
	}
	return &Publisher{topic: spec.Name, typeName: prototype.TypeName(), out: out}, nil
}

// Topic returns the topic's absolute name.
func (p *Publisher) Topic() string { return p.topic }

// Subscribers counts the subscriptions that a message would reach now.
func (p *Publisher) Subscribers() int { return p.out.Matched() }

// Publish sends m before it returns, so m may be reused. A slow subscriber does not hold it up.
func (p *Publisher) Publish(m rosmsg.Message) error {
	if m.TypeName() != p.typeName {
		return fmt.Errorf("%s carries %s, not %s", p.topic, p.typeName, m.TypeName())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.buffer = rosmsg.Marshal(p.buffer[:0], m)
	return p.PublishRaw(p.buffer)
}

// PublishRaw sends a message that is already serialized, encapsulation header included.
func (p *Publisher) PublishRaw(data []byte) error { return p.out.Publish(data) }

// Close withdraws the publisher. Node.Close does so too.
func (p *Publisher) Close() error { return p.out.Close() }

// PublisherInfo describes a publisher in the graph.
type PublisherInfo = transport.PublisherInfo

// Publishers lists the publishers on a topic, whatever their type. The name is resolved and remapped.
func (n *Node) Publishers(topic string) ([]PublisherInfo, error) {
	topic, err := n.ResolveTopic(topic)
	if err != nil {
		return nil, err
	}
	return n.transport.Publishers(topic), nil
}
