package ros

import (
	"fmt"
	"sync"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Publisher sends messages of one type on one topic.
type Publisher struct {
	node            *Node
	topic, typeName string
	writer          transport.Writer

	mu     sync.Mutex
	buffer []byte
}

// NewPublisher advertises a topic with the type of prototype. The name is resolved and remapped.
func (n *Node) NewPublisher(topic string, prototype rosmsg.Message, qos QoS) (*Publisher, error) {
	spec, topic, err := n.topicSpec(topic, prototype.TypeName(), qos)
	if err != nil {
		return nil, err
	}
	w, err := n.graph.newWriter(spec)
	if err != nil {
		return nil, err
	}
	return &Publisher{node: n, topic: topic, typeName: prototype.TypeName(), writer: w}, nil
}

// topicSpec describes an endpoint on a topic, and returns the topic's absolute name.
func (n *Node) topicSpec(topic, typeName string, qos QoS) (transport.Spec, string, error) {
	topic, err := n.ResolveTopic(topic)
	if err != nil {
		return transport.Spec{}, "", err
	}
	spec, err := n.spec(topic, ddsTopic(topic), typeName, qos)
	return spec, topic, err
}

// Topic returns the topic's absolute name.
func (p *Publisher) Topic() string { return p.topic }

// Subscribers counts the subscriptions that a message would reach now.
func (p *Publisher) Subscribers() int { return len(p.writer.Matched()) }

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
func (p *Publisher) PublishRaw(data []byte) error {
	_, err := p.writer.Write(data, transport.SampleID{})
	return err
}

// Close withdraws the publisher. Node.Close does so too.
func (p *Publisher) Close() error { return p.node.graph.remove(p.writer) }
