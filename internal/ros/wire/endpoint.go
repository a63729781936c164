package wire

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// endpoint is a writer or a reader on whichever participant the node has now.
type endpoint struct {
	roaming *roaming
	spec    Spec
	receive func(Sample) // nil for a writer

	now        atomic.Pointer[instance]
	twin       *instance // on the next participant, in a move; guarded by roaming.mu
	lostBefore atomic.Uint64

	mu      sync.Mutex
	overlap bool                  // two readers may both get a sample
	seen    map[SampleID]struct{} // the samples of the latest overlap
	latched [][]byte              // what a writer's twin must offer to late joiners
	closed  bool
}

// instance is an endpoint on one participant. One of writer and reader is nil.
type instance struct {
	Endpoint
	writer Writer
	reader Reader
}

func (e *endpoint) isWriter() bool { return e.receive == nil }

func (e *endpoint) createOn(p Participant) (*instance, error) {
	if e.isWriter() {
		w, err := p.NewWriter(e.spec)
		return &instance{Endpoint: w, writer: w}, err
	}
	r, err := p.NewReader(e.spec, e.deliver)
	return &instance{Endpoint: r, reader: r}, err
}

func (e *endpoint) deliver(s Sample) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if _, repeated := e.seen[s.ID]; repeated || e.closed {
		return
	}
	if e.overlap {
		if e.seen == nil {
			e.seen = map[SampleID]struct{}{}
		}
		e.seen[s.ID] = struct{}{}
	}
	e.receive(s)
}

// setOverlap keeps the samples of an overlap that ends, since the new reader may yet be resent one of them.
func (e *endpoint) setOverlap(on bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.overlap = on; on {
		e.seen = nil
	}
}

// handOver needs roaming.mu. It returns the instance that the twin replaces.
func (e *endpoint) handOver() *instance {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, data := range e.latched {
		_, _ = e.twin.writer.Write(data, SampleID{}) // The old writer took the same bytes.
	}
	old := e.now.Swap(e.twin)
	e.twin = nil
	if old.reader != nil {
		e.lostBefore.Add(old.reader.Lost())
	}
	return old
}

// outlivesMoves reports whether the writer's history should. An announcement names its own
// participant, and messages with a lifespan, as the log's are, would be taken for news.
func (e *endpoint) outlivesMoves() bool {
	return e.spec.QoS.TransientLocal && e.spec.QoS.Lifespan == 0 && e.spec.Topic != discoveryTopic
}

func (e *endpoint) Write(data []byte, related SampleID) (int64, error) {
	if !e.outlivesMoves() {
		return e.now.Load().writer.Write(data, related)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	sequence, err := e.now.Load().writer.Write(data, related)
	if err == nil {
		e.latched = append(e.latched, slices.Clone(data))
		e.latched = slices.Delete(e.latched, 0, max(len(e.latched)-e.spec.QoS.Depth, 0))
	}
	return sequence, err
}

func (e *endpoint) GUID() GUID                  { return e.now.Load().GUID() }
func (e *endpoint) Matched() []GUID             { return e.now.Load().Matched() }
func (e *endpoint) Heartbeat() error            { return e.now.Load().writer.Heartbeat() }
func (e *endpoint) Flush(timeout time.Duration) { e.now.Load().writer.Flush(timeout) }
func (e *endpoint) Lost() uint64                { return e.lostBefore.Load() + e.now.Load().reader.Lost() }

func (e *endpoint) Close() error {
	e.mu.Lock()
	e.closed = true // The participant before a move may have a reader for a moment longer.
	e.mu.Unlock()

	r := e.roaming
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endpoints = slices.DeleteFunc(r.endpoints, func(other *endpoint) bool { return other == e })
	err := e.now.Load().Close()
	if e.twin != nil {
		err = errors.Join(err, e.twin.Close())
	}
	return err
}
