package bag

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"
)

// An mcapFile is an indexed MCAP file. It is opened anew for each span, so a bag may have any number of files.
type mcapFile struct {
	name, path string
	topics     map[uint16]*Topic // by channel
	spans      []span
}

func (f *mcapFile) runs(p *pass) (runs []run) {
	wanted := map[uint16]*Topic{}
	for id, topic := range f.topics {
		if p.wanted[topic] {
			wanted[id] = topic
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	for i := range f.spans {
		s := &f.spans[i]
		if s.channels == nil || slices.ContainsFunc(s.channels, func(id uint16) bool { return wanted[id] != nil }) {
			runs = append(runs, run{s.start, func() (cursor, error) { return p.load(f, s, wanted) }})
		}
	}
	return runs
}

// An mcapLoader brings spans into memory, and recycles the memory of those that are done.
type mcapLoader struct {
	walker
	spare *batch
	held  int64 // bytes in open batches
}

// errEnough stops the walk of a span short of the damage that ends it.
var errEnough = errors.New("all whole messages were read")

func (l *mcapLoader) load(f *mcapFile, s *span, wanted map[uint16]*Topic) (cursor, error) {
	file, err := os.Open(f.path)
	if err != nil {
		return nil, err
	}
	defer closeInput(file)
	b := cmp.Or(l.spare, &batch{loader: l})
	l.spare = nil
	var seen int64
	err = l.walk(io.NewSectionReader(file, s.offset, s.length), s.length, func(op opcode, body []byte) error {
		if op != opMessage {
			return nil
		}
		m, err := parseMessage(body)
		if topic := wanted[m.channel]; err == nil && topic != nil {
			err = b.add(topic, m)
		}
		if seen++; err == nil && seen == s.whole {
			return errEnough
		}
		return err
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, fmt.Errorf("%s: at byte %d: %w", f.name, s.offset, err)
	}
	slices.SortStableFunc(b.entries, func(a, b entry) int { return cmp.Compare(a.time, b.time) })
	return b, nil
}

// A batch is a cursor over the wanted messages of one span.
type batch struct {
	loader  *mcapLoader
	entries []entry
	data    []byte
	read    int
}

type entry struct {
	topic      *Topic
	time       int64
	start, end int // in the batch's data
}

const entrySize = int(unsafe.Sizeof(entry{}))

func (b *batch) add(topic *Topic, m mcapMessage) error {
	if b.loader.held += int64(len(m.data) + entrySize); b.loader.held > maxHeld {
		return fmt.Errorf("%w: sorting its messages by time takes more than %d MiB; rewrite it with mcap sort",
			errLimit, maxHeld>>20)
	}
	b.entries = append(b.entries, entry{topic, m.logTime, len(b.data), len(b.data) + len(m.data)})
	b.data = append(b.data, m.data...)
	return nil
}

func (b *batch) next() (Message, bool, error) {
	if b.read == len(b.entries) {
		return Message{}, false, nil
	}
	e := b.entries[b.read]
	b.read++
	return Message{e.topic, e.time, b.data[e.start:e.end:e.end]}, true, nil
}

func (b *batch) close() {
	b.loader.held -= int64(len(b.data) + len(b.entries)*entrySize)
	b.entries, b.data, b.read = b.entries[:0], b.data[:0], 0
	b.loader.spare = b
}
