package ros

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

const discoveryTopic = "ros_discovery_info"

// gidSizes holds the distros whose Gid size is known. Nothing is inferred from
// other names: ROS 1 and Debian's own packages also set ROS_DISTRO.
var gidSizes = map[string]int32{
	"foxy": rosmsg.GidSizeHumble, "galactic": rosmsg.GidSizeHumble, "humble": rosmsg.GidSizeHumble,
	"iron": rosmsg.GidSizeIron, "jazzy": rosmsg.GidSizeIron, "kilted": rosmsg.GidSizeIron,
	"lyrical": rosmsg.GidSizeIron, "rolling": rosmsg.GidSizeIron,
}

// graph keeps the node's endpoints, and tells ROS's tools which node they belong to.
//
// An announcement with the wrong Gid size breaks the tools of whoever reads it,
// so none is made until the size is known. Topics and services do not depend on it.
type graph struct {
	node    *Node
	gidSize atomic.Int32 // zero until known
	changed chan struct{}
	writer  transport.Writer

	mu      sync.Mutex
	members []member
}

type member struct {
	endpoint transport.Endpoint
	spec     transport.Spec
	writer   transport.Writer // nil for a reader
}

func newGraph(n *Node, distro string) *graph {
	g := &graph{node: n, changed: make(chan struct{}, 1)}
	g.gidSize.Store(gidSizes[distro])
	return g
}

func (g *graph) join() error {
	spec, err := g.node.spec(discoveryTopic, discoveryTopic, new(rosmsg.ParticipantEntitiesInfo).TypeName(), Latched(1))
	if err != nil {
		return err
	}
	if g.writer, err = g.node.transport.NewWriter(spec); err != nil {
		return err
	}
	wake(g.changed)
	_, err = g.node.transport.NewReader(spec, g.learn)
	return err
}

// learn takes the Gid size from a peer's announcement. It runs on a thread of the middleware.
func (g *graph) learn(s transport.Sample) {
	info, size, err := rosmsg.UnmarshalEntities(s.Data)
	if err != nil || !s.ID.GUID.SameParticipant(info.Gid.Data) {
		return
	}
	if g.gidSize.CompareAndSwap(0, int32(size)) {
		wake(g.changed)
	} else if ours := g.gidSize.Load(); ours != int32(size) {
		g.node.notice("another node describes the graph as %s does, and this one as %s does, so ROS's tools may fail to list nodes; "+
			"check ROS_DISTRO, and give each distro its own ROS_DOMAIN_ID", distrosOf(int32(size)), distrosOf(ours))
	}
}

func distrosOf(gidSize int32) string {
	if gidSize == rosmsg.GidSizeHumble {
		return "Humble"
	}
	return "Iron or later"
}

func (g *graph) announce() {
	self := rosmsg.NodeEntitiesInfo{NodeNamespace: g.node.name.Namespace, NodeName: g.node.name.Node}
	for _, m := range g.snapshot() {
		if gid := (rosmsg.Gid{Data: m.endpoint.GUID()}); m.writer != nil {
			self.WriterGidSeq = append(self.WriterGidSeq, gid)
		} else {
			self.ReaderGidSeq = append(self.ReaderGidSeq, gid)
		}
	}
	g.publish(self)
}

func (g *graph) publish(nodes ...rosmsg.NodeEntitiesInfo) {
	size := int(g.gidSize.Load())
	if size == 0 || g.writer == nil {
		return
	}
	info := rosmsg.ParticipantEntitiesInfo{Gid: rosmsg.Gid{Data: g.node.transport.GUID()}, NodeEntitiesInfoSeq: nodes}
	if _, err := g.writer.Write(rosmsg.Marshal(nil, rosmsg.WithGidSize(&info, size)), transport.SampleID{}); err != nil {
		g.node.log.Errorf("cannot announce the node: %v", err)
	}
}

// leave withdraws the node, and waits until the deadline for its last messages to arrive.
func (g *graph) leave(deadline time.Time) {
	g.publish()
	for _, m := range g.snapshot() {
		if m.writer != nil {
			m.writer.Flush(time.Until(deadline))
		}
	}
}

func (g *graph) snapshot() []member {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.members)
}

func (g *graph) newWriter(spec transport.Spec) (transport.Writer, error) {
	w, err := g.node.transport.NewWriter(spec)
	if err != nil {
		return nil, err
	}
	g.add(member{endpoint: w, spec: spec, writer: w})
	return w, nil
}

func (g *graph) newReader(spec transport.Spec, receive func(transport.Sample)) (transport.Reader, error) {
	r, err := g.node.transport.NewReader(spec, receive)
	if err != nil {
		return nil, err
	}
	g.add(member{endpoint: r, spec: spec})
	return r, nil
}

func (g *graph) add(m member) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.members = append(g.members, m)
	wake(g.changed)
}

// remove closes an endpoint.
func (g *graph) remove(e transport.Endpoint) error {
	g.mu.Lock()
	g.members = slices.DeleteFunc(g.members, func(m member) bool { return m.endpoint == e })
	g.mu.Unlock()
	wake(g.changed)
	return e.Close()
}

// PublisherInfo describes a publisher in the graph.
type PublisherInfo struct {
	ID       transport.GUID
	Type     string // such as nav_msgs/msg/Odometry
	Reliable bool
	Own      bool // it belongs to this node
}

// Publishers lists the publishers on a topic, whatever their type. The name is resolved and remapped.
func (n *Node) Publishers(topic string) ([]PublisherInfo, error) {
	topic, err := n.ResolveTopic(topic)
	if err != nil {
		return nil, err
	}
	return n.graph.publishers(topic), nil
}

func (g *graph) publishers(topic string) (found []PublisherInfo) {
	for _, p := range g.node.transport.Peers(ddsTopic(topic)) {
		if p.Writer {
			found = append(found, PublisherInfo{ID: p.GUID, Type: rosType(p.Type), Reliable: p.Reliable})
		}
	}
	for _, m := range g.snapshot() {
		if m.writer != nil && m.spec.Topic == ddsTopic(topic) {
			found = append(found, PublisherInfo{ID: m.writer.GUID(), Type: rosType(m.spec.Type), Reliable: m.spec.QoS.Reliable, Own: true})
		}
	}
	slices.SortFunc(found, func(a, b PublisherInfo) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	return found
}
