package ros

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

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
	call, s, m := n.queue.pop()
	switch {
	case call != nil:
		call()
	case s != nil:
		s.callback(m)
	default:
		return false
	}
	return true
}

// Spin dispatches until ctx is done or the node is closed.
func (n *Node) Spin(ctx context.Context) {
	for {
		select {
		case <-n.Ready():
			n.Dispatch()
		case <-ctx.Done():
			return
		case <-n.ctx.Done():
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
	case <-n.ctx.Done():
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
// turns has one entry for each waiting message, in order of arrival. A
// subscription that sheds its oldest message keeps that message's turn, so under
// overload every subscription is still served, however short its queue.
type dispatchQueue struct {
	ready chan struct{}

	mu    sync.Mutex
	calls fifo[func()]
	turns fifo[*Subscription]
	all   []*Subscription
}

func (q *dispatchQueue) push(s *Subscription, m Message) {
	q.mu.Lock()
	s.received++
	if s.waiting.size == s.spec.QoS.Depth {
		s.waiting.pop()
		s.shed++
	} else {
		q.turns.push(s)
	}
	s.waiting.push(m)
	q.mu.Unlock()
	wake(q.ready)
}

func (q *dispatchQueue) pushCall(call func()) {
	q.mu.Lock()
	q.calls.push(call)
	q.mu.Unlock()
	wake(q.ready)
}

func (q *dispatchQueue) pop() (call func(), s *Subscription, m Message) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.calls.size > 0 {
		call = q.calls.pop()
	} else if q.turns.size > 0 {
		s = q.turns.pop()
		m = s.waiting.pop()
	}
	if q.calls.size+q.turns.size > 0 {
		wake(q.ready)
	}
	return call, s, m
}

func (q *dispatchQueue) add(s *Subscription) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.all = append(q.all, s)
}

func (q *dispatchQueue) remove(s *Subscription) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.all = slices.DeleteFunc(q.all, func(other *Subscription) bool { return other == s })
	s.waiting = fifo[Message]{}
	for range q.turns.size {
		if turn := q.turns.pop(); turn != s {
			q.turns.push(turn)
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

// pop needs size > 0.
func (f *fifo[T]) pop() T {
	var zero T
	item := f.ring[f.head]
	f.ring[f.head] = zero
	f.head = (f.head + 1) % len(f.ring)
	f.size--
	return item
}
