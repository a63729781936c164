package wire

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
	participant *roaming
	node        transport.Node
	gidSize     atomic.Int32 // zero until known
	changed     chan struct{}
	writer      *endpoint

	mu      sync.Mutex
	members []*endpoint
}

func (g *graph) join(node transport.Node) (err error) {
	g.node = node
	g.gidSize.Store(gidSizes[node.Distro])
	qos := transport.QoS{Reliable: true, TransientLocal: true, Depth: 1}
	spec := newSpec(discoveryTopic, new(rosmsg.ParticipantEntitiesInfo).TypeName(), qos)
	if g.writer, err = g.participant.add(spec, nil); err != nil {
		return err
	}
	g.touch()
	_, err = g.participant.add(spec, g.learn)
	return err
}

// touch asks for a new announcement.
func (g *graph) touch() {
	select {
	case g.changed <- struct{}{}:
	default:
	}
}

// learn takes the Gid size from a peer's announcement. It is a callback of the participant.
func (g *graph) learn(s Sample) {
	info, size, err := rosmsg.UnmarshalEntities(s.Data)
	if err != nil || !s.ID.GUID.SameParticipant(info.Gid.Data) {
		return
	}
	if g.gidSize.CompareAndSwap(0, int32(size)) {
		g.touch()
	} else if ours := g.gidSize.Load(); ours != int32(size) {
		g.node.Warnf("another node describes the graph as %s does, and this one as %s does, so ROS's tools may fail to list nodes; "+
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
	self := rosmsg.NodeEntitiesInfo{NodeNamespace: g.node.Namespace, NodeName: g.node.Name}
	for _, m := range g.snapshot() {
		if gid := (rosmsg.Gid{Data: m.GUID()}); m.isWriter() {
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
	info := rosmsg.ParticipantEntitiesInfo{Gid: rosmsg.Gid{Data: g.participant.GUID()}, NodeEntitiesInfoSeq: nodes}
	if _, err := g.writer.Write(rosmsg.Marshal(nil, rosmsg.WithGidSize(&info, size)), SampleID{}); err != nil {
		g.node.Warnf("cannot announce the node: %v", err)
	}
}

// leave withdraws the node, and waits until the deadline for its last messages to arrive.
func (g *graph) leave(deadline time.Time) {
	g.publish()
	for _, m := range g.snapshot() {
		if m.isWriter() {
			m.Flush(time.Until(deadline))
		}
	}
}

func (g *graph) snapshot() []*endpoint {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.members)
}

func (g *graph) newWriter(spec Spec) (*endpoint, error) { return g.newReader(spec, nil) }

func (g *graph) newReader(spec Spec, receive func(Sample)) (*endpoint, error) {
	e, err := g.participant.add(spec, receive)
	if err != nil {
		return nil, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.members = append(g.members, e)
	g.touch()
	return e, nil
}

// remove closes an endpoint.
func (g *graph) remove(e *endpoint) error {
	g.mu.Lock()
	g.members = slices.DeleteFunc(g.members, func(m *endpoint) bool { return m == e })
	g.mu.Unlock()
	g.touch()
	return e.Close()
}

func (g *graph) publishers(topic string) (found []transport.PublisherInfo) {
	for _, p := range g.participant.Peers(ddsTopic(topic)) {
		if p.Writer {
			found = append(found, transport.PublisherInfo{ID: transport.ID(p.GUID), Type: rosType(p.Type), Reliable: p.Reliable})
		}
	}
	for _, m := range g.snapshot() {
		if m.isWriter() && m.spec.Topic == ddsTopic(topic) {
			found = append(found, transport.PublisherInfo{ID: transport.ID(m.GUID()), Type: rosType(m.spec.Type), Reliable: m.spec.QoS.Reliable, Own: true})
		}
	}
	slices.SortFunc(found, func(a, b transport.PublisherInfo) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	return found
}
