// Package transport is the interface between a ROS 2 node and the middleware that carries its
// bytes, with the settings that ROS 2 reads from the environment. Names are ROS's own, absolute and
// already remapped. Payloads are CDR, with the encapsulation header.
//
// Package conformance tests that a middleware keeps to it.
package transport

import (
	"errors"
	"fmt"
	"time"
)

// ErrClosed is returned by a transport or an endpoint that has been closed.
var ErrClosed = errors.New("the transport is closed")

// Transport carries the traffic of one node. All methods, and those of its endpoints, are safe for concurrent use.
//
// Callbacks may run on any goroutine, and before the constructor that took them returns.
// They must return quickly and must not call the transport.
type Transport interface {
	// String names the middleware, for the log.
	String() string
	// Join puts the node in the graph. It is called once, before any endpoint is made.
	Join(Node) error

	// NewPublisher and NewSubscription fail if the node already uses the topic with another type.
	NewPublisher(Topic) (Publisher, error)
	NewSubscription(topic Topic, receive func(Message)) (Subscription, error)
	// Serve offers a service until the transport is closed.
	Serve(service Service, receive func(Request)) error
	// NewClient has receive called with each reply, and with the number that Send gave its request.
	NewClient(service Service, receive func(sequence int64, reply []byte)) (Client, error)

	// Publishers lists the publishers on a topic, whatever their type, this node's included.
	Publishers(topic string) []PublisherInfo

	Batcher

	// Close gives the last messages a moment to arrive, closes every endpoint, and leaves the graph.
	Close() error
}

// Batcher lets a node that works at a fixed rate sleep through the messages in between.
type Batcher interface {
	// Batch, while on, allows messages to wait for Poll. They keep their order and their time of arrival.
	// All are delivered at once when half of a subscription's depth is waiting, or a request or a reply comes.
	Batch(on bool)
	// Poll delivers the messages that wait.
	Poll()
}

// Node describes the owner of a transport.
type Node struct {
	Namespace, Name string
	// Distro is the value of ROS_DISTRO, which may be empty.
	Distro string
	// Infof and Warnf reach the node's log. They never block, so callbacks may use them.
	Infof, Warnf func(format string, args ...any)
}

// QoS holds the policies that ROS 2 nodes choose.
type QoS struct {
	Reliable       bool
	TransientLocal bool          // late joiners get the last Depth messages
	Depth          int           // messages kept
	Lifespan       time.Duration // of a publisher's messages; zero is for ever
}

// Topic describes a publisher or a subscription.
type Topic struct {
	Name string
	Type string // such as nav_msgs/msg/Odometry
	QoS  QoS
	// Incompatible, if set, is told the policy that keeps a peer on the topic from matching.
	Incompatible func(policy string)
}

// TypeConflict is the error for a second type on a topic that the node uses.
func TypeConflict(topic, used, wanted string) error {
	return fmt.Errorf("this node already uses %s as %s, so it cannot use it as %s too", topic, used, wanted)
}

// CheckPayload refuses data that has no encapsulation header, or is too large for a middleware.
func CheckPayload(name string, data []byte) error {
	const headerSize, maxSize = 4, 1 << 30
	if len(data) < headerSize || len(data) > maxSize {
		return fmt.Errorf("a payload of %d bytes cannot go on %s", len(data), name)
	}
	return nil
}

// Service describes a server or a client.
type Service struct {
	Name  string
	Type  string // such as std_srvs/srv/Trigger
	Depth int    // requests or replies kept
}

// ID tells publishers apart. Some middlewares give a publisher one ID in the graph and another on its messages.
type ID [16]byte

// Message is one received message. The receiver owns Data, which may end in padding.
type Message struct {
	Data      []byte
	Arrived   int64 // on the wall clock, in nanoseconds
	Publisher ID
	Own       bool // this node published it
}

// PublisherInfo describes a publisher in the graph.
type PublisherInfo struct {
	ID       ID
	Type     string // such as nav_msgs/msg/Odometry
	Reliable bool
	Own      bool // it belongs to this node
}

// A Request passes its payload to handle, and sends the client what that returns. After an
// error the client gets nothing. It may be called once, and not from a callback.
type Request func(handle func(request []byte) (reply []byte, err error)) error

// Publisher sends messages.
type Publisher interface {
	// Publish sends data, which it does not keep. A slow subscriber does not hold it up.
	Publish(data []byte) error
	// Matched counts the subscriptions that a message would reach now.
	Matched() int
	// Close withdraws the publisher. Closing twice is harmless.
	Close() error
}

// Subscription receives messages.
type Subscription interface {
	// Matched counts the publishers that can reach it now.
	Matched() int
	// Lost counts the messages that were sent to it and never arrived.
	Lost() uint64
	// Close returns once no callback is running. Closing twice is harmless.
	Close() error
}

// Client calls a service.
type Client interface {
	// Available reports whether a server would get a request now.
	Available() bool
	// Send returns the request's number.
	Send(request []byte) (sequence int64, err error)
	Close() error
}
