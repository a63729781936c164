package wire

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

const (
	// moveTimeout is how long a move waits for the old participant's peers to find the new one.
	moveTimeout = 5 * time.Second
	// moveSettle is the time that they then get to match it on their side, and to see a heartbeat.
	moveSettle = 500 * time.Millisecond
	movePoll   = 20 * time.Millisecond
)

// Move carries the node over to another participant, and closes the old one. A participant uses only the
// addresses that it started with, so this is how a node reaches a network that came up later.
//
// Both run side by side until the peers know the new one, so they see no gap, and only latched messages twice.
// After an error the node is where it was. Either way the transport owns next. Calls must not overlap.
func (t *Transport) Move(next Participant) error {
	r := t.participant
	if err := r.beginMove(next); err != nil {
		return errors.Join(err, next.Close())
	}
	for deadline := time.Now().Add(moveTimeout); !r.twinsMatched() && time.Now().Before(deadline) && parallel.Sleep(t.workers, movePoll); {
	}
	parallel.Sleep(t.workers, moveSettle)
	old, writers := r.finishMove()
	t.graph.touch()
	deadline := time.Now().Add(flushTimeout)
	for _, w := range writers {
		w.Flush(time.Until(deadline))
	}
	old.Poll()
	err := old.Close()
	r.endOverlap()
	return err
}

// roaming is a participant that can be exchanged for another, with endpoints that outlive the exchange.
type roaming struct {
	// past lists every participant that the node has had, since their samples may still be about.
	past atomic.Pointer[[]GUID]
	now  atomic.Pointer[Participant]

	// mu orders the creation, closing and moving of endpoints. Callbacks never take it.
	mu        sync.Mutex
	next      Participant // nil except in a move
	endpoints []*endpoint
	batching  bool
	closed    bool
}

func newRoaming(p Participant) *roaming {
	r := new(roaming)
	r.now.Store(&p)
	r.past.Store(&[]GUID{p.GUID()})
	return r
}

func (r *roaming) current() Participant { return *r.now.Load() }
func (r *roaming) GUID() GUID           { return r.current().GUID() }
func (r *roaming) owns(g GUID) bool     { return slices.ContainsFunc(*r.past.Load(), g.SameParticipant) }

// Peers lists other nodes' endpoints on a topic.
func (r *roaming) Peers(topic string) []Peer {
	return slices.DeleteFunc(r.current().Peers(topic), func(p Peer) bool { return r.owns(p.GUID) })
}

func (r *roaming) batch(on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.batching = on
	r.current().Batch(on)
}

func (r *roaming) close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	return r.current().Close()
}

// add makes a reader, or a writer if receive is nil.
func (r *roaming) add(spec Spec, receive func(Sample)) (*endpoint, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e := &endpoint{roaming: r, spec: spec, receive: receive, overlap: r.next != nil}
	now, err := e.createOn(r.current())
	if err != nil {
		return nil, err
	}
	e.now.Store(now)
	if r.next != nil {
		if e.twin, err = e.createOn(r.next); err != nil {
			return nil, errors.Join(err, now.Close())
		}
	}
	r.endpoints = append(r.endpoints, e)
	return e, nil
}

// beginMove gives each endpoint a twin on next.
func (r *roaming) beginMove(next Participant) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return transport.ErrClosed
	}
	past := append(slices.Clone(*r.past.Load()), next.GUID())
	r.past.Store(&past)
	twins := make([]*instance, len(r.endpoints))
	for i, e := range r.endpoints {
		e.setOverlap(true)
		twin, err := e.createOn(next)
		if err != nil {
			for _, e := range r.endpoints {
				e.setOverlap(false)
			}
			return err
		}
		twins[i] = twin
	}
	for i, e := range r.endpoints {
		e.twin = twins[i]
	}
	r.next = next
	return nil
}

func (r *roaming) twinsMatched() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.endpoints {
		matched := e.twin.Matched()
		for _, peer := range e.Matched() {
			if !r.owns(peer) && !slices.Contains(matched, peer) {
				return false
			}
		}
	}
	return true
}

// finishMove puts the twins in charge, and returns the old participant and its writers.
func (r *roaming) finishMove() (old Participant, writers []Writer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old, next := r.current(), r.next
	r.next = nil
	if r.closed {
		return next, nil
	}
	for _, e := range r.endpoints {
		if was := e.handOver(); was.writer != nil {
			writers = append(writers, was.writer)
		}
	}
	r.now.Store(&next)
	next.Batch(r.batching)
	return old, writers
}

func (r *roaming) endOverlap() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.endpoints {
		e.setOverlap(false)
	}
}
