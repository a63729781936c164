package dds

// #include "shim.h"
import "C"

import (
	"cmp"
	"fmt"
	"maps"
	"runtime/cgo"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/drkf-ros/drkf/internal/ros/inbox"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/ros/wire"
)

// endpoint is a wire.Writer or a wire.Reader.
type endpoint struct {
	participant *participant
	spec        wire.Spec
	slot        *inbox.Slot // nil for a writer
	guid        wire.GUID
	handle      cgo.Handle
	lost        atomic.Uint64

	// use keeps c alive during a call. Callbacks never take it.
	use sync.RWMutex
	c   *C.shim_endpoint // nil once closed

	matchedMu sync.Mutex
	matched   map[wire.GUID]struct{}
}

func (p *participant) NewWriter(spec wire.Spec) (wire.Writer, error) {
	e, err := p.create(spec, nil)
	if err != nil {
		return nil, err // A nil *endpoint would make an interface that is not nil.
	}
	return e, nil
}

func (p *participant) NewReader(spec wire.Spec, receive func(wire.Sample)) (wire.Reader, error) {
	e, err := p.create(spec, receive)
	if err != nil {
		return nil, err
	}
	return e, nil
}

func (p *participant) create(spec wire.Spec, receive func(wire.Sample)) (*endpoint, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.c == nil {
		return nil, transport.ErrClosed
	}
	for other := range p.endpoints {
		if err := spec.Conflict(other.spec); err != nil {
			return nil, err
		}
	}
	var mem arena
	defer mem.free()
	c := C.shim_spec{
		topic: mem.text(spec.Topic), _type: mem.text(spec.Type), user_data: mem.text(spec.UserData),
		writer: receive == nil, reliable: C.bool(spec.QoS.Reliable), transient_local: C.bool(spec.QoS.TransientLocal),
		manual_heartbeat: C.bool(spec.ManualHeartbeat),
		depth:            C.int32_t(max(spec.QoS.Depth, 1)), lifespan_ns: C.int64_t(spec.QoS.Lifespan),
	}
	e := &endpoint{participant: p, spec: spec, matched: map[wire.GUID]struct{}{}}
	e.handle = cgo.NewHandle(e)
	if receive != nil {
		depth := spec.QoS.Depth
		if spec.Urgent {
			depth = 1
		}
		e.slot = p.inbox.NewSlot(depth, func(r inbox.Record) { receive(sampleOf(r)) })
		c.slot = e.slot.Pointer()
	}
	var guid C.shim_guid
	if e.c = C.shim_create(p.c, &c, C.uintptr_t(e.handle), &guid); e.c == nil {
		e.release()
		return nil, fmt.Errorf("cannot use DDS topic %s; under SROS 2, check that the enclave's permissions allow it, and were made for this ROS_DOMAIN_ID", spec.Topic)
	}
	e.guid = goGUID(guid)
	p.endpoints[e] = struct{}{}
	return e, nil
}

// destroy needs p.mu.
func (p *participant) destroy(e *endpoint) error {
	e.use.Lock()
	defer e.use.Unlock()
	if e.c == nil {
		return nil
	}
	destroyed := C.shim_destroy(p.c, e.c)
	e.c = nil
	delete(p.endpoints, e)
	if !destroyed {
		return fmt.Errorf("cannot close the endpoint on DDS topic %s", e.spec.Topic)
	}
	e.release()
	return nil
}

// release frees what Fast DDS's threads use, once they no longer can.
func (e *endpoint) release() {
	e.handle.Delete()
	if e.slot != nil {
		e.slot.Close()
	}
}

func (e *endpoint) Close() error {
	e.participant.mu.Lock()
	defer e.participant.mu.Unlock()
	return e.participant.destroy(e)
}

func (e *endpoint) GUID() wire.GUID { return e.guid }

func (e *endpoint) Lost() uint64 { return e.lost.Load() + e.slot.Dropped() }

func (e *endpoint) Matched() []wire.GUID {
	e.matchedMu.Lock()
	defer e.matchedMu.Unlock()
	return slices.Collect(maps.Keys(e.matched))
}

func (e *endpoint) Write(data []byte, related wire.SampleID) (int64, error) {
	if err := transport.CheckPayload(e.spec.Topic, data); err != nil {
		return 0, err
	}
	e.use.RLock()
	defer e.use.RUnlock()
	if e.c == nil {
		return 0, transport.ErrClosed
	}
	id := C.shim_sample_id{guid: *(*C.shim_guid)(unsafe.Pointer(&related.GUID)), sequence: C.int64_t(related.Sequence)}
	sequence := C.shim_write(e.c, (*C.uint8_t)(&data[0]), C.uint32_t(len(data)), id)
	if sequence < 0 {
		return 0, fmt.Errorf("cannot write %d bytes on DDS topic %s", len(data), e.spec.Topic)
	}
	return int64(sequence), nil
}

func (e *endpoint) Heartbeat() error {
	e.use.RLock()
	defer e.use.RUnlock()
	if e.c == nil {
		return transport.ErrClosed
	}
	if !C.shim_heartbeat(e.c) {
		return fmt.Errorf("cannot send a heartbeat on DDS topic %s", e.spec.Topic)
	}
	return nil
}

func (e *endpoint) Flush(timeout time.Duration) {
	e.use.RLock()
	defer e.use.RUnlock()
	if e.c != nil && timeout > 0 {
		C.shim_flush(e.c, C.int64_t(timeout))
	}
}

func endpointOf(owner C.uintptr_t) *endpoint { return cgo.Handle(owner).Value().(*endpoint) }

// sampleOf reads a record that the shim has posted: two sample ids, and then the payload.
func sampleOf(r inbox.Record) wire.Sample {
	var ids [2]C.shim_sample_id
	read := copy(unsafe.Slice((*byte)(unsafe.Pointer(&ids)), unsafe.Sizeof(ids)), r.Data)
	return wire.Sample{
		Data: slices.Clone(r.Data[read:]), Arrived: r.Arrived,
		ID:      wire.SampleID{GUID: goGUID(ids[0].guid), Sequence: int64(ids[0].sequence)},
		Related: wire.SampleID{GUID: goGUID(ids[1].guid), Sequence: int64(ids[1].sequence)},
	}
}

//export goMatched
func goMatched(owner C.uintptr_t, guid C.shim_guid, matched C.bool) {
	e := endpointOf(owner)
	e.matchedMu.Lock()
	defer e.matchedMu.Unlock()
	if matched {
		e.matched[goGUID(guid)] = struct{}{}
	} else {
		delete(e.matched, goGUID(guid))
	}
}

//export goLost
func goLost(owner C.uintptr_t, count C.int32_t) {
	endpointOf(owner).lost.Add(uint64(max(count, 0)))
}

// policyNames is keyed by the QosPolicyId of the DDS specification.
var policyNames = map[C.uint32_t]string{
	2: "durability", 4: "deadline", 5: "latency budget", 6: "ownership", 8: "liveliness", 11: "reliability",
}

//export goIncompatible
func goIncompatible(owner C.uintptr_t, policy C.uint32_t) {
	if report := endpointOf(owner).spec.Incompatible; report != nil {
		report(cmp.Or(policyNames[policy], fmt.Sprintf("policy %d", policy)))
	}
}
