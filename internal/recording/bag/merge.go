package bag

import (
	"cmp"
	"container/heap"
	"iter"
	"slices"
)

// A run is a stretch of messages that can be read in order of time: a sqlite3 file, or a chunk of an MCAP file.
type run struct {
	start int64 // no message is earlier
	open  func() (cursor, error)
}

// A cursor reads one run.
type cursor interface {
	// next returns a message that is valid until the next call, or false at the end.
	next() (Message, bool, error)
	close()
}

// merge returns the messages of all runs in order of time, and of runs among equal times.
// A run is opened only when its start is reached, so just those that overlap are open together.
func merge(runs []run) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		m := merger{runs: runs, waiting: make([]int, len(runs))}
		for i := range m.waiting {
			m.waiting[i] = i
		}
		slices.SortStableFunc(m.waiting, func(a, b int) int { return cmp.Compare(runs[a].start, runs[b].start) })
		defer m.close()
		err := m.openDue()
		for err == nil && len(m.heads) > 0 {
			if !yield(m.heads[0].message, nil) {
				return
			}
			if err = m.advance(); err == nil {
				err = m.openDue()
			}
		}
		if err != nil {
			yield(Message{}, err)
		}
	}
}

type merger struct {
	runs    []run
	waiting []int // indices of the runs not yet opened, by start
	heads   heads
}

// openDue opens every run that could hold the next message.
func (m *merger) openDue() error {
	for len(m.waiting) > 0 && (len(m.heads) == 0 || m.runs[m.waiting[0]].start <= m.heads[0].message.Time) {
		index := m.waiting[0]
		m.waiting = m.waiting[1:]
		c, err := m.runs[index].open()
		if err != nil {
			return err
		}
		message, ok, err := c.next()
		if ok {
			heap.Push(&m.heads, head{message, c, index})
			continue
		}
		if c.close(); err != nil {
			return err
		}
	}
	return nil
}

// advance moves past the earliest message.
func (m *merger) advance() error {
	first := &m.heads[0]
	message, ok, err := first.cursor.next()
	if !ok {
		heap.Pop(&m.heads).(head).cursor.close()
		return err
	}
	first.message = message
	heap.Fix(&m.heads, 0)
	return nil
}

func (m *merger) close() {
	for _, h := range m.heads {
		h.cursor.close()
	}
}

// A head is an open run and its next message.
type head struct {
	message Message
	cursor  cursor
	run     int
}

// heads is a heap with the earliest message first.
type heads []head

func (h heads) Len() int      { return len(h) }
func (h heads) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *heads) Push(x any)   { *h = append(*h, x.(head)) }

func (h heads) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(h[i].message.Time, h[j].message.Time), h[i].run-h[j].run) < 0
}

func (h *heads) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
