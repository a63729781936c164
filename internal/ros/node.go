package ros

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

const (
	// watchPeriod is how often the node looks for a silent clock and for lost messages.
	watchPeriod = 500 * time.Millisecond
	// repeatPeriod is how often it repeats a warning about a fault that persists.
	repeatPeriod = 10 * time.Second
)

// QoS chooses how a topic's messages travel. For a subscription, Depth is the
// number of messages that may wait for Dispatch before the oldest is shed.
type QoS = transport.QoS

// Reliable resends lost messages. A reliable subscription hears only reliable publishers.
func Reliable(depth int) QoS { return QoS{Reliable: true, Depth: depth} }

// BestEffort does not resend. A best-effort subscription hears every publisher.
func BestEffort(depth int) QoS { return QoS{Depth: depth} }

// Latched is reliable and gives late joiners the last messages, as /tf_static does.
func Latched(depth int) QoS { return QoS{Reliable: true, TransientLocal: true, Depth: depth} }

// maxDepth bounds a queue's memory.
const maxDepth = 100_000

// Options describe a node. Only Name is required.
type Options struct {
	// Name is the node's name before remapping.
	Name string
	Args Args
	// Distro is the value of ROS_DISTRO. If it is empty or unknown, the node learns
	// the distro's graph format from the first peer that shows it.
	Distro string
	// Parameters is the starting set. Its use_sim_time drives the clock.
	Parameters *rosparam.Set
	// Console receives the log.
	Console io.Writer
	// KernelTimers makes tickers punctual and cheap, but hides them from testing/synctest.
	KernelTimers bool
	// LogMiddleware has the log begin with a line that names the transport.
	LogMiddleware bool
}

// Node is a member of the ROS 2 graph.
type Node struct {
	name      Name
	args      Args
	transport transport.Transport
	log       *Logger
	clock     *Clock
	queue     dispatchQueue

	parameters atomic.Pointer[rosparam.Set]

	// notices carries log lines from the transport's callbacks, which may not publish.
	notices chan notice

	workers *parallel.Workers // stopped by Close
	closing sync.Once
}

// NewNode joins the graph through t. The node owns t, and closes it even on failure.
func NewNode(t transport.Transport, opts Options) (*Node, error) {
	n := &Node{name: opts.Args.NodeName(opts.Name), args: opts.Args, transport: t, notices: make(chan notice, 64)}
	n.workers = parallel.NewWorkers()
	n.queue.ready = make(chan struct{}, 1)
	n.log = &Logger{name: n.name.logger(), level: opts.Args.level(n.name.logger()), quietUntil: map[string]time.Time{}}
	if !opts.Args.noConsole {
		n.log.console = opts.Console
	}
	n.clock = &Clock{node: n, kernelTimers: opts.KernelTimers, tickers: map[*Ticker]struct{}{}}
	if err := n.start(opts); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Node) start(opts Options) (err error) {
	if !tokenPattern.MatchString(n.name.Node) {
		return fmt.Errorf("%q is not a valid node name", n.name.Node)
	}
	self := transport.Node{Namespace: n.name.Namespace, Name: n.name.Node, Distro: opts.Distro, Warnf: n.notice}
	self.Infof = func(format string, args ...any) { n.post(Info, format, args) }
	if err := n.transport.Join(self); err != nil {
		return err
	}
	if !opts.Args.noRosout {
		qos := Latched(1000)
		qos.Lifespan = 10 * time.Second
		if n.log.rosout, err = n.NewPublisher("/rosout", &rosmsg.Log{}, qos); err != nil {
			return err
		}
	}
	if opts.LogMiddleware {
		n.log.Infof("middleware: %s", n.transport)
	}
	if opts.Parameters != nil {
		n.parameters.Store(opts.Parameters)
		if err := n.clock.setSimulated(opts.Parameters.Bool(rosparam.UseSimTime.Name)); err != nil {
			return err
		}
	}
	n.workers.Go(n.watch)
	return nil
}

// Name returns the node's name after remapping.
func (n *Node) Name() Name { return n.name }

// Log returns the node's logger.
func (n *Node) Log() *Logger { return n.log }

// Clock returns the node's clock.
func (n *Node) Clock() *Clock { return n.clock }

// ResolveTopic returns a topic's absolute name after remapping.
func (n *Node) ResolveTopic(topic string) (string, error) { return n.args.ResolveTopic(n.name, topic) }

// Close cancels and awaits running handlers, lets the last messages out, and
// leaves the graph. It must not be called from a handler.
func (n *Node) Close() (err error) {
	n.closing.Do(func() {
		n.workers.Stop()
		err = n.transport.Close()
	})
	return err
}

// watch does the node's own background work.
func (n *Node) watch() {
	tick := time.NewTicker(watchPeriod)
	defer tick.Stop()
	for {
		select {
		case <-n.workers.Done():
			return
		case line := <-n.notices:
			n.log.Every(repeatPeriod, line.text).logf(line.level, "%s", line.text)
		case <-tick.C:
			n.clock.watch()
			for _, s := range n.queue.subscriptions() {
				s.reportLosses()
			}
		}
	}
}

type notice struct {
	level Level
	text  string
}

// notice logs a warning without blocking or calling the transport.
func (n *Node) notice(format string, args ...any) { n.post(Warn, format, args) }

func (n *Node) post(level Level, format string, args []any) {
	select {
	case n.notices <- notice{level, fmt.Sprintf(format, args...)}:
	default:
	}
}

// topic describes an endpoint on a topic, whose name it resolves and remaps.
func (n *Node) topic(name, typeName string, qos QoS) (transport.Topic, error) {
	name, err := n.ResolveTopic(name)
	if err != nil {
		return transport.Topic{}, err
	}
	if qos.Depth < 1 || qos.Depth > maxDepth {
		return transport.Topic{}, fmt.Errorf("%s: the queue depth is %d; it takes 1 to %d", name, qos.Depth, maxDepth)
	}
	if typeName, err = fullType(typeName); err != nil {
		return transport.Topic{}, fmt.Errorf("%s: %w", name, err)
	}
	return transport.Topic{
		Name: name, Type: typeName, QoS: qos,
		Incompatible: func(policy string) {
			n.notice("%[1]s: another node's %[2]s QoS is incompatible with ours, so no messages pass between us; "+
				"compare them with `ros2 topic info -v %[1]s`", name, policy)
		},
	}, nil
}

// wake rouses the receiver of a channel with a buffer of one, and never blocks.
func wake(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
