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

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

const (
	encapsulationSize = 4
	maxPayloadSize    = 1 << 30
)

// endpoint is a transport.Writer or a transport.Reader.
type endpoint struct {
	participant *participant
	spec        transport.Spec
	receive     func(transport.Sample) // nil for a writer
	guid        transport.GUID
	handle      cgo.Handle
	lost        atomic.Uint64

	// use keeps c alive during a call. Callbacks never take it.
	use sync.RWMutex
	c   *C.shim_endpoint // nil once closed

	matchedMu sync.Mutex
	matched   map[transport.GUID]struct{}
}

func (p *participant) NewWriter(spec transport.Spec) (transport.Writer, error) {
	return p.create(spec, nil)
}

func (p *participant) NewReader(spec transport.Spec, receive func(transport.Sample)) (transport.Reader, error) {
	return p.create(spec, receive)
}

func (p *participant) create(spec transport.Spec, receive func(transport.Sample)) (*endpoint, error) {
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
	e := &endpoint{participant: p, spec: spec, receive: receive, matched: map[transport.GUID]struct{}{}}
	e.handle = cgo.NewHandle(e)
	var guid C.shim_guid
	if e.c = C.shim_create(p.c, &c, C.uintptr_t(e.handle), &guid); e.c == nil {
		e.handle.Delete()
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
	e.handle.Delete()
	return nil
}

func (e *endpoint) Close() error {
	e.participant.mu.Lock()
	defer e.participant.mu.Unlock()
	return e.participant.destroy(e)
}

func (e *endpoint) GUID() transport.GUID { return e.guid }

func (e *endpoint) Lost() uint64 { return e.lost.Load() }

func (e *endpoint) Matched() []transport.GUID {
	e.matchedMu.Lock()
	defer e.matchedMu.Unlock()
	return slices.Collect(maps.Keys(e.matched))
}

func (e *endpoint) Write(data []byte, related transport.SampleID) (int64, error) {
	if len(data) < encapsulationSize || len(data) > maxPayloadSize {
		return 0, fmt.Errorf("a payload of %d bytes cannot go on DDS topic %s", len(data), e.spec.Topic)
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

//export goSample
func goSample(owner C.uintptr_t, data *C.uint8_t, size C.uint32_t, id, related C.shim_sample_id) {
	e := endpointOf(owner)
	if size > maxPayloadSize {
		e.lost.Add(1)
		return
	}
	e.receive(transport.Sample{
		Data:    C.GoBytes(unsafe.Pointer(data), C.int(size)),
		ID:      transport.SampleID{GUID: goGUID(id.guid), Sequence: int64(id.sequence)},
		Related: transport.SampleID{GUID: goGUID(related.guid), Sequence: int64(related.sequence)},
	})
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
