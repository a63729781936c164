package inbox

/*
#include <stdlib.h>
#include "queue.h"
*/
import "C"

import (
	"fmt"
	"iter"
	"os"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Record is what one call of a slot's post function left.
type Record struct {
	Data    []byte // valid until the callback returns
	Arrived int64  // on the wall clock, in nanoseconds
	Last    bool   // the slot has no later record in this delivery
}

// Inbox delivers records in the order of their posting, one at a time.
type Inbox struct {
	bell *os.File
	pump sync.WaitGroup

	// mu is held during a delivery.
	mu     sync.Mutex
	queue  *C.inbox_queue // nil once closed
	slots  map[C.uint64_t]*Slot
	nextID C.uint64_t
}

// New starts an inbox.
func New() (*Inbox, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("cannot make an eventfd: %w", err)
	}
	b := &Inbox{bell: os.NewFile(uintptr(fd), "inbox"), slots: map[C.uint64_t]*Slot{}}
	bell, err := b.bell.SyscallConn()
	if err != nil {
		return nil, err
	}
	b.queue = C.queue_new(C.int(fd))
	b.pump.Go(func() {
		// The poller is edge-triggered, so each write wakes it and the counter need not be read.
		_ = bell.Read(func(uintptr) bool { // It ends with an error when the inbox closes.
			b.Poll()
			return false
		})
	})
	return b, nil
}

// Batch, while on, lets records wait for Poll, until a slot is half full.
func (b *Inbox) Batch(on bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.queue != nil {
		C.queue_batch(b.queue, C.bool(on))
	}
}

// Poll delivers the records that wait.
func (b *Inbox) Poll() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.queue == nil {
		return
	}
	buffer := C.queue_swap(b.queue)
	for slot, header := range b.records(buffer) {
		slot.last = header
	}
	for slot, header := range b.records(buffer) {
		data := unsafe.Slice((*byte)(unsafe.Pointer(header)), C.sizeof_queue_record+header.size)[C.sizeof_queue_record:]
		slot.receive(Record{Data: data, Arrived: int64(header.arrived), Last: slot.last == header})
	}
}

// records skips those whose slots have been closed.
func (b *Inbox) records(buffer C.queue_buffer) iter.Seq2[*Slot, *C.queue_record] {
	return func(yield func(*Slot, *C.queue_record) bool) {
		for offset := 0; offset < int(buffer.size); {
			header := (*C.queue_record)(unsafe.Add(unsafe.Pointer(buffer.data), offset))
			offset += C.sizeof_queue_record + (int(header.size)+7)/8*8
			if slot := b.slots[header.slot]; slot != nil && !yield(slot, header) {
				return
			}
		}
	}
}

// Close ends the inbox, after its slots have been closed.
func (b *Inbox) Close() {
	b.mu.Lock()
	queue := b.queue
	b.queue = nil
	b.mu.Unlock()
	_ = b.bell.Close() // It fails only if already closed.
	b.pump.Wait()
	if queue != nil {
		C.queue_free(queue)
	}
}

// Slot is where one endpoint's records are posted.
type Slot struct {
	inbox   *Inbox
	receive func(Record)
	last    *C.queue_record

	mu      sync.Mutex
	c       *C.queue_slot // nil once closed
	dropped uint64
}

// NewSlot has receive called with the slot's records. It must not call the inbox or its slots.
// depth is how many records the receiver can queue, and so bounds a batch.
func (b *Inbox) NewSlot(depth int, receive func(Record)) *Slot {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.nextID++
	s := &Slot{inbox: b, receive: receive, c: C.queue_new_slot(b.queue, b.nextID, C.uint64_t(max(depth/2, 1)))}
	b.slots[b.nextID] = s
	return s
}

// Pointer returns the inbox_slot of slot.h. It is valid until Close.
func (s *Slot) Pointer() unsafe.Pointer { return unsafe.Pointer(s.c) }

// Dropped counts the records for which the inbox had no room.
func (s *Slot) Dropped() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.c != nil {
		s.dropped = atomic.LoadUint64((*uint64)(unsafe.Pointer(&s.c.dropped)))
	}
	return s.dropped
}

// Close discards the slot's records, and returns once its callback is not running. Nothing may post to it any more.
func (s *Slot) Close() {
	s.inbox.mu.Lock()
	defer s.inbox.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.c != nil {
		delete(s.inbox.slots, s.c.id)
		C.free(unsafe.Pointer(s.c))
		s.c = nil
	}
}
