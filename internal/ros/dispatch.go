package ros

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Ready receives a value when there is work for Dispatch. The owner's loop is:
//
//	select {
//	case <-node.Ready():
//		node.Dispatch()
//	case ...:
//	}
func (n *Node) Ready() <-chan struct{} { return n.queue.ready }

// Dispatch runs one waiting function from Do, or else the callback of the message
// that came first, and reports whether there was either. It does one at a time so
// that a flood of input cannot starve the other cases of the owner's select.
func (n *Node) Dispatch() bool {
	if call := n.queue.popCall(); call != nil {
		call()
		return true
	}
	next := n.queue.popMessage()
	if next.to != nil {
		next.to.callback(next.Message)
	}
	return next.to != nil
}

// Batch, while on, lets messages wait in the middleware until DispatchBatch, so that an owner which works at
// a fixed rate is not woken for each. They keep their order and their Received time. Ready still fires before a
// subscription's depth is reached, and its queue has that much more room, so nothing is shed that otherwise would not be.
func (n *Node) Batch(on bool) {
	n.queue.mu.Lock()
	n.queue.batching = on
	n.queue.mu.Unlock()
	n.transport.Batch(on)
}

// DispatchBatch dispatches messages until none is left, and then one function from Do, which must not overtake
// those that only the batch held back. It goes on to that once the limit has passed, so that a flood of input
// cannot starve the owner's other work.
func (n *Node) DispatchBatch(limit time.Duration) {
	n.queue.setDraining(true)
	defer n.queue.setDraining(false)
	n.transport.Poll()
	for start, polled := time.Now(), true; ; {
		next := n.queue.popMessage()
		if next.to != nil {
			next.to.callback(next.Message)
		}
		if time.Since(start) >= limit || next.to == nil && polled {
			break
		}
		// Messages that came during the batch would otherwise wait for a whole period.
		if polled = next.to == nil; polled {
			n.transport.Poll()
		}
	}
	if call := n.queue.popCall(); call != nil {
		call()
	}
}

// Spin dispatches until ctx is done or the node is closed.
func (n *Node) Spin(ctx context.Context) {
	for {
		select {
		case <-n.Ready():
			n.Dispatch()
		case <-ctx.Done():
			return
		case <-n.workers.Done():
			return
		}
	}
}

// Do has Dispatch run f, ahead of any waiting message, and returns once it has.
// After an error, f has not run and never will.
func (n *Node) Do(ctx context.Context, f func()) error {
	var claimed atomic.Bool
	done := make(chan struct{})
	n.queue.pushCall(func() {
		if claimed.CompareAndSwap(false, true) {
			defer close(done)
			f()
		}
	})
	var err error
	select {
	case <-done:
	case <-ctx.Done():
		err = ctx.Err()
	case <-n.workers.Done():
		err = transport.ErrClosed
	}
	if claimed.CompareAndSwap(false, true) {
		return err
	}
	<-done
	return nil
}

// dispatchQueue holds the work that waits for the owner.
//
// Messages are dispatched in order of arrival, under overload too: a filter that is given one
// out of order must replay its history, just when it has no time to. They go in rounds, so that
// a subscription whose queue covers only the latest moments is served as often as any other.
type dispatchQueue struct {
	ready chan struct{}

	mu       sync.Mutex
	batching bool
	draining bool // DispatchBatch is running, so messages need wake nobody
	calls    fifo[func()]
	round    fifo[arrival] // past shedding
	arrivals uint64
	all      []*Subscription
}

// arrival is a message, with its place among those of all the subscriptions.
type arrival struct {
	Message
	to    *Subscription
	place uint64
}

func (q *dispatchQueue) push(s *Subscription, m Message) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s.received++
	room := s.spec.QoS.Depth
	if q.batching && !s.swamped {
		room = s.batchDepth()
	}
	for s.waiting.size >= room {
		s.shedOldest()
	}
	q.arrivals++
	s.waiting.push(arrival{m, s, q.arrivals})
	if !q.draining {
		wake(q.ready)
	}
}

func (q *dispatchQueue) setDraining(on bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.draining = on
	q.signal()
}

func (s *Subscription) shedOldest() {
	s.waiting.pop()
	s.shed++
	s.swamped = true
}

func (q *dispatchQueue) pushCall(call func()) {
	q.mu.Lock()
	q.calls.push(call)
	q.mu.Unlock()
	wake(q.ready)
}

func (q *dispatchQueue) popCall() (call func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.calls.size > 0 {
		call = q.calls.pop()
		q.signal()
	}
	return call
}

func (q *dispatchQueue) popMessage() (next arrival) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.round.size > 0 || q.planRound() {
		next = q.round.pop()
	}
	q.signal()
	return next
}

// signal leaves a value in ready if there is work, and none if there is not.
func (q *dispatchQueue) signal() {
	if q.calls.size+q.round.size > 0 || q.first() != nil {
		if !q.draining {
			wake(q.ready)
		}
		return
	}
	select {
	case <-q.ready:
	default:
	}
	for _, s := range q.all {
		s.swamped = false
	}
}

// planRound reports whether any message waits. A round is the oldest message, unless some subscriptions
// are swamped. Then it reaches far enough to have one message of each of those, which shed any before it.
func (q *dispatchQueue) planRound() bool {
	s := q.first()
	if s == nil {
		return false
	}
	last := s.waiting.at(0).place
	for _, other := range q.all {
		if other.swamped && other.waiting.size > 0 {
			last = max(last, other.waiting.at(0).place)
		}
	}
	for ; s != nil && s.waiting.at(0).place <= last; s = q.first() {
		if s.swamped && s.waiting.size > 1 && s.waiting.at(1).place <= last {
			s.shedOldest()
		} else {
			q.round.push(s.waiting.pop())
		}
	}
	return true
}

// first returns the subscription whose message has waited longest, or nil if none waits.
func (q *dispatchQueue) first() (first *Subscription) {
	for _, s := range q.all {
		if s.waiting.size > 0 && (first == nil || s.waiting.at(0).place < first.waiting.at(0).place) {
			first = s
		}
	}
	return first
}

func (q *dispatchQueue) add(s *Subscription) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.all = append(q.all, s)
	if s.waiting.size > 0 {
		wake(q.ready)
	}
}

func (q *dispatchQueue) remove(s *Subscription) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.all = slices.DeleteFunc(q.all, func(other *Subscription) bool { return other == s })
	s.waiting = fifo[arrival]{}
	for range q.round.size {
		if next := q.round.pop(); next.to != s {
			q.round.push(next)
		}
	}
}

func (q *dispatchQueue) subscriptions() []*Subscription {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.Clone(q.all)
}

// fifo is a ring buffer that grows.
type fifo[T any] struct {
	ring       []T
	head, size int
}

func (f *fifo[T]) push(item T) {
	if f.size == len(f.ring) {
		f.ring = slices.Concat(f.ring[f.head:], f.ring[:f.head], make([]T, f.size+1))
		f.head = 0
	}
	f.ring[(f.head+f.size)%len(f.ring)] = item
	f.size++
}

// at returns the item that has i before it.
func (f *fifo[T]) at(i int) *T { return &f.ring[(f.head+i)%len(f.ring)] }

// pop needs size > 0.
func (f *fifo[T]) pop() T {
	var zero T
	item := f.ring[f.head]
	f.ring[f.head] = zero
	f.head = (f.head + 1) % len(f.ring)
	f.size--
	return item
}
