package bag

import (
	"errors"
	"fmt"
	"io"
)

// spanSize is the size at which a stretch of messages outside chunks is ended, so that it can be sorted in memory.
const spanSize = 1 << 20

// scan fills x by reading the data section, up to byte end. After an error, x covers the messages before it.
func (x *mcapIndex) scan(w *walker, file io.ReaderAt, end int64) error {
	s := scanner{mcapIndex: x, counts: map[uint16]int64{}}
	s.open.offset = int64(len(mcapMagic))
	length := max(end-s.open.offset, 0)
	w.file.reset(io.NewSectionReader(file, s.open.offset, length), length)
	position := func() int64 { return end - w.file.left }
	for op := opHeader; w.file.left > 0 && op != opDataEnd && op != opFooter; {
		at := position()
		if w.file.nextIs(opChunk) || op == opChunk || at-s.open.offset >= spanSize {
			s.endSpan(at)
		}
		var err error
		if op, err = w.step(s.visit); err != nil {
			if !errors.Is(err, errChecksum) { // which casts doubt on the whole chunk
				s.open.whole = s.seen
				s.endSpan(end)
			}
			return fmt.Errorf("at byte %d: %w", at, err)
		}
	}
	s.endSpan(position())
	return nil
}

// A scanner cuts a file that has no index into spans.
type scanner struct {
	*mcapIndex
	open   span             // the span being read
	seen   int64            // its messages
	counts map[uint16]int64 // the same by channel
}

func (s *scanner) visit(op opcode, body []byte) error {
	if op != opMessage {
		return s.define(op, body)
	}
	m, err := parseMessage(body)
	if err != nil {
		return err
	}
	if s.channels[m.channel] == nil {
		return fmt.Errorf("a message is on channel %d, which no record defines", m.channel)
	}
	if s.seen == 0 || m.logTime < s.open.start {
		s.open.start = m.logTime
	}
	s.seen++
	s.counts[m.channel]++
	return nil
}

// endSpan ends the open span at a byte of the file, and starts the next there.
func (s *scanner) endSpan(at int64) {
	for id, n := range s.counts {
		s.channels[id].Count += n
		s.open.channels = append(s.open.channels, id)
	}
	if s.seen > 0 {
		s.open.length = at - s.open.offset
		s.spans = append(s.spans, s.open)
		clear(s.counts)
	}
	s.open, s.seen = span{offset: at}, 0
}
