// Package rostest helps to test nodes: an in-memory network, and real DDS on a private domain.
package rostest

import (
	"encoding/binary"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/ros/wire"
)

// Network is a DDS domain in memory. Endpoints match by DDS's rules, discovery is
// instant, nothing is lost, and a sample has reached its readers when Write returns, unless they batch.
// It has no goroutines, so it works under testing/synctest. The zero value is ready.
type Network struct {
	mu           sync.Mutex
	participants uint32
	entities     uint32
	endpoints    []*endpoint
}

// InMemory runs a test on a new network and on synctest's clock, so that waits take no time.
func InMemory(t *testing.T, test func(*testing.T, *Network)) {
	synctest.Test(t, func(t *testing.T) { test(t, new(Network)) })
}

// Open adds a node's transport. It is a transport.Opener, and ignores its argument.
func (n *Network) Open(transport.Config) (transport.Transport, error) { return n.Join(), nil }

// Join adds a node's transport.
func (n *Network) Join() *wire.Transport { return wire.New(n.Participant()) }

// Participant adds a bare participant with Fast DDS's vendor id.
func (n *Network) Participant() wire.Participant { return n.ParticipantOf([2]byte{0x01, 0x0f}) }

// ParticipantOf adds a bare participant with the given vendor id.
func (n *Network) ParticipantOf(vendor [2]byte) wire.Participant {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.participants++
	p := &participant{network: n, guid: wire.GUID{vendor[0], vendor[1]}}
	binary.BigEndian.PutUint32(p.guid[8:], n.participants)
	return p
}

type participant struct {
	network *Network
	guid    wire.GUID
	closed  bool

	batching bool
	held     []heldSample
}

// heldSample waits for the end of a batch.
type heldSample struct {
	wire.Sample
	to *endpoint
}

type endpoint struct {
	*participant
	id       wire.GUID
	spec     wire.Spec
	receive  func(wire.Sample) // nil for a writer
	sequence int64
	history  []wire.Sample
	waiting  int // of its participant's held samples
}

func (p *participant) GUID() wire.GUID { return p.guid }
func (p *participant) String() string  { return "a network in memory" }

func (p *participant) Batch(on bool) {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	if p.batching = on; !on {
		p.release()
	}
}

func (p *participant) Poll() {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	p.release()
}

func (p *participant) release() {
	for _, s := range p.held {
		s.to.waiting = 0
		if slices.Contains(p.network.endpoints, s.to) {
			s.to.receive(s.Sample)
		}
	}
	p.held = nil
}

func (p *participant) NewWriter(spec wire.Spec) (wire.Writer, error) {
	return p.add(spec, nil)
}

func (p *participant) NewReader(spec wire.Spec, receive func(wire.Sample)) (wire.Reader, error) {
	return p.add(spec, receive)
}

func (p *participant) add(spec wire.Spec, receive func(wire.Sample)) (*endpoint, error) {
	n := p.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if p.closed {
		return nil, transport.ErrClosed
	}
	for _, other := range n.endpoints {
		if err := spec.Conflict(other.spec); err != nil && other.participant == p {
			return nil, err
		}
	}
	n.entities++
	e := &endpoint{participant: p, id: p.guid, spec: spec, receive: receive}
	binary.BigEndian.PutUint32(e.id[12:], n.entities)
	n.endpoints = append(n.endpoints, e)
	for _, other := range n.endpoints {
		e.meet(other)
	}
	return e, nil
}

// meet reports a QoS mismatch to both sides, or gives a late joiner its history.
func (e *endpoint) meet(other *endpoint) {
	switch paired, policy := e.pairs(other); {
	case !paired:
	case policy != "":
		for _, side := range []*endpoint{e, other} {
			if side.spec.Incompatible != nil {
				side.spec.Incompatible(policy)
			}
		}
	case e.spec.QoS.TransientLocal:
		for _, s := range other.history {
			e.deliver(s)
		}
	}
}

// pairs reports whether two endpoints are a writer and a reader of one topic and
// type and, if their QoS keeps them apart, names the policy.
func (e *endpoint) pairs(other *endpoint) (paired bool, policy string) {
	writer, reader := e, other
	if writer.receive != nil {
		writer, reader = other, e
	}
	w, r := writer.spec, reader.spec
	switch {
	case writer.receive != nil || reader.receive == nil || w.Topic != r.Topic || w.Type != r.Type:
		return false, ""
	case r.QoS.Reliable && !w.QoS.Reliable:
		return true, "reliability"
	case r.QoS.TransientLocal && !w.QoS.TransientLocal:
		return true, "durability"
	}
	return true, ""
}

func (e *endpoint) matches(other *endpoint) bool {
	paired, policy := e.pairs(other)
	return paired && policy == ""
}

func (e *endpoint) deliver(s wire.Sample) {
	s.Data, s.Arrived = slices.Clone(s.Data), time.Now().UnixNano()
	e.held = append(e.held, heldSample{s, e})
	if e.waiting++; !e.batching || e.spec.Urgent || e.waiting >= e.spec.QoS.Depth/2 {
		e.release()
	}
}

func (p *participant) Peers(topic string) (peers []wire.Peer) {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	for _, e := range p.network.endpoints {
		if e.participant != p && e.spec.Topic == topic {
			peers = append(peers, wire.Peer{
				GUID: e.id, Writer: e.receive == nil, Topic: topic, Type: e.spec.Type, Reliable: e.spec.QoS.Reliable, UserData: e.spec.UserData,
			})
		}
	}
	return peers
}

func (p *participant) Close() error {
	p.network.mu.Lock()
	defer p.network.mu.Unlock()
	p.closed = true
	p.network.endpoints = slices.DeleteFunc(p.network.endpoints, func(e *endpoint) bool { return e.participant == p })
	return nil
}

func (e *endpoint) Close() error {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	e.network.endpoints = slices.DeleteFunc(e.network.endpoints, func(other *endpoint) bool { return other == e })
	return nil
}

func (e *endpoint) Matched() (matched []wire.GUID) {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	for _, other := range e.network.endpoints {
		if e.matches(other) {
			matched = append(matched, other.id)
		}
	}
	return matched
}

func (e *endpoint) Write(data []byte, related wire.SampleID) (int64, error) {
	if err := transport.CheckPayload(e.spec.Topic, data); err != nil {
		return 0, err
	}
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	if !slices.Contains(e.network.endpoints, e) {
		return 0, transport.ErrClosed
	}
	e.sequence++
	s := wire.Sample{Data: data, ID: wire.SampleID{GUID: e.id, Sequence: e.sequence}, Related: related}
	if e.spec.QoS.TransientLocal {
		s.Data = slices.Clone(data)
		e.history = append(e.history, s)
		e.history = e.history[max(len(e.history)-e.spec.QoS.Depth, 0):]
	}
	for _, other := range e.network.endpoints {
		if e.matches(other) {
			other.deliver(s)
		}
	}
	return e.sequence, nil
}

func (e *endpoint) GUID() wire.GUID     { return e.id }
func (e *endpoint) Lost() uint64        { return 0 }
func (e *endpoint) Heartbeat() error    { return nil }
func (e *endpoint) Flush(time.Duration) {}
