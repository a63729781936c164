package rcl

// #include <stdlib.h>
// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/drkf-ros/drkf/internal/ros/inbox"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// endpoint is a publisher, a subscription, a service or a client.
type endpoint struct {
	node           *node
	kind           C.bridge_kind
	name, typeName string
	slots          []*inbox.Slot

	// mu is held for reading during a call into rcl. Deliveries need not hold it, since they end before c does.
	mu sync.RWMutex
	c  *C.bridge_endpoint // nil once closed

	// These belong to the deliveries.
	receive          func(data []byte, arrived int64)
	emptied          int64 // when a take last found nothing
	announced, depth int   // arrivals in this delivery, and how many the RMW keeps
	overwritten      atomic.Uint64
}

// open makes the endpoint in rcl. In a batch, the node is woken once half of batch arrivals wait.
func (n *node) open(e *endpoint, spec C.bridge_spec, batch int, incompatible func(policy string)) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.c == nil {
		return transport.ErrClosed
	}
	e.node, e.kind, e.depth = n, spec.kind, int(spec.depth)
	for _, other := range n.endpoints {
		if e.isTopic() && other.isTopic() && other.name == e.name && other.typeName != e.typeName {
			return transport.TypeConflict(e.name, other.typeName, e.typeName)
		}
	}
	if e.receive != nil {
		spec.arrivals = e.newSlot(batch, e.deliver)
	}
	if incompatible != nil {
		spec.mismatches = e.newSlot(1, func(inbox.Record) { incompatible(policyName(C.bridge_mismatch(e.c))) })
	}
	spec.name = C.CString(e.name)
	defer C.free(unsafe.Pointer(spec.name))
	e.c = (*C.bridge_endpoint)(C.calloc(1, C.sizeof_bridge_endpoint))
	if err := failure(C.bridge_create(e.c, n.c, spec)); err != nil {
		e.closeSlots()
		C.free(unsafe.Pointer(e.c))
		return fmt.Errorf("cannot use %s: %w", e.name, err)
	}
	if e.kind == C.BRIDGE_PUBLISHER {
		n.own.Store(idOf(&e.c.gid.data), nil)
	}
	if err := failure(C.bridge_listen(e.c, true)); err != nil {
		return errors.Join(fmt.Errorf("the RMW cannot announce arrivals on %s: %w", e.name, err), e.destroy(time.Now()))
	}
	n.endpoints = append(n.endpoints, e)
	return nil
}

func (e *endpoint) isTopic() bool {
	return e.kind == C.BRIDGE_PUBLISHER || e.kind == C.BRIDGE_SUBSCRIPTION
}

func (e *endpoint) newSlot(depth int, receive func(inbox.Record)) *C.inbox_slot {
	slot := e.node.NewSlot(depth, receive)
	e.slots = append(e.slots, slot)
	return (*C.inbox_slot)(slot.Pointer())
}

func (e *endpoint) closeSlots() {
	for _, slot := range e.slots {
		slot.Close()
	}
}

func policyName(policy C.uint) string {
	switch policy {
	case C.ROS_POLICY_RELIABILITY:
		return "reliability"
	case C.ROS_POLICY_DURABILITY:
		return "durability"
	case C.ROS_POLICY_DEADLINE:
		return "deadline"
	case C.ROS_POLICY_LIVELINESS:
		return "liveliness"
	default:
		return "requested or offered"
	}
}

// deliver takes one message for each arrival that the RMW announced, which keeps the order among topics. After the last it
// takes whatever else is there, so that nothing is left behind if an RMW announces two messages as one.
func (e *endpoint) deliver(arrival inbox.Record) {
	// An arrival from before the queue was last empty has been taken already.
	if arrival.Arrived >= e.emptied {
		e.announced++
		e.take(arrival.Arrived)
	}
	if !arrival.Last {
		return
	}
	e.overwritten.Add(uint64(max(e.announced-e.depth, 0)))
	e.announced = 0
	for range e.depth {
		now := time.Now().UnixNano()
		if !e.take(now) {
			e.emptied = now
			return
		}
	}
}

// take reports whether there was anything to take.
func (e *endpoint) take(arrived int64) bool {
	if err := failure(C.bridge_take(e.c)); err != nil {
		e.node.self.Warnf("%s: dropped a message that the RMW cannot read: %v", e.name, err)
		return true
	}
	if e.c.took {
		e.receive(C.GoBytes(unsafe.Pointer(e.c.payload.buffer), C.int(e.c.payload.buffer_length)), arrived)
	}
	return bool(e.c.took)
}

// send checks a payload, and passes it to f unless the endpoint is closed.
func (e *endpoint) send(data []byte, f func(*C.uint8_t, C.size_t) error) error {
	if err := transport.CheckPayload(e.name, data); err != nil {
		return err
	}
	e.mu.RLock()
	defer e.mu.RUnlock()
	if e.c == nil {
		return transport.ErrClosed
	}
	if err := f((*C.uint8_t)(&data[0]), C.size_t(len(data))); err != nil {
		return fmt.Errorf("cannot send on %s: %w", e.name, err)
	}
	return nil
}

func (e *endpoint) Matched() int {
	e.mu.RLock()
	defer e.mu.RUnlock()
	if e.c == nil {
		return 0
	}
	return int(C.bridge_matched(e.c))
}

func (e *endpoint) Close() error {
	n := e.node
	n.mu.Lock()
	defer n.mu.Unlock()
	i := slices.Index(n.endpoints, e)
	if i < 0 {
		return nil
	}
	n.endpoints = slices.Delete(n.endpoints, i, i+1)
	return e.destroy(time.Now().Add(linger))
}

// destroy gives a publisher's messages until the deadline to arrive.
func (e *endpoint) destroy(deadline time.Time) error {
	silenceErr := failure(C.bridge_listen(e.c, false))
	e.closeSlots()
	e.mu.Lock()
	c := e.c
	e.c = nil
	e.mu.Unlock()
	if e.kind == C.BRIDGE_PUBLISHER {
		left := func() C.int64_t { return C.int64_t(max(time.Until(deadline), 0)) }
		C.outbox_finish(e.node.outbox, &c.sender, left())
		C.bridge_await_acknowledgements(c, left())
	}
	defer C.free(unsafe.Pointer(c))
	return errors.Join(silenceErr, failure(C.bridge_destroy(c)))
}
