package bag

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
)

// maxCount is beyond any true count of messages, and low enough for sums not to overflow.
const maxCount = 1 << 40

// readSummary fills x from the summary section, and reports whether that, being optional in every part, told all.
func (x *mcapIndex) readSummary(w *walker, file *io.SectionReader, footer []byte) (complete bool, err error) {
	f := fields{rest: footer[recordHeaderSize:]}
	start, _, wantCRC := f.uint64(), f.uint64(), f.uint32()
	end := file.Size() - footerSize - int64(len(mcapMagic))
	if start == 0 {
		return false, nil
	}
	if start > uint64(end) {
		return false, fmt.Errorf("it is said to start at byte %d, past the end", start)
	}
	s := summary{mcapIndex: x, dataEnd: start}
	crc := crc32.NewIEEE()
	section := io.NewSectionReader(file, int64(start), end-int64(start))
	if err := w.walk(io.TeeReader(section, crc), section.Size(), s.visit); err != nil {
		return false, err
	}
	if wantCRC != 0 && crc32.Update(crc.Sum32(), crc32.IEEETable, footer[:footerSize-crcSize]) != wantCRC {
		return false, errChecksum
	}
	if err := s.checkChunksApart(); err != nil {
		return false, err
	}
	return s.complete(), nil
}

// A summary collects the records of the summary section.
type summary struct {
	*mcapIndex
	dataEnd  uint64
	messages uint64
	chunks   uint32
	counts   map[uint16]uint64
	channel  [][]byte // records, held back because groups come in any order and they refer to schemas
}

func (s *summary) visit(op opcode, body []byte) error {
	f := fields{rest: body}
	switch op {
	case opChannel:
		s.channel = append(s.channel, slices.Clone(body))
		return nil
	case opChunkIndex:
		start, _, offset, length := f.uint64(), f.uint64(), f.uint64(), f.uint64()
		if offset > s.dataEnd || length > s.dataEnd-offset {
			return fmt.Errorf("it puts a chunk of %d bytes at byte %d, past the end", length, offset)
		}
		chunk := span{offset: int64(offset), length: int64(length), start: int64(start)}
		f.channelMap(func(id uint16, _ uint64) { chunk.channels = append(chunk.channels, id) })
		s.spans = append(s.spans, chunk)
		return f.check("chunk index")
	case opStatistics:
		s.messages = f.uint64()
		f.take(2 + 4 + 4 + 4) // counts of schemas, channels, attachments and metadata
		s.chunks = f.uint32()
		f.take(8 + 8) // first and last time
		s.counts = map[uint16]uint64{}
		f.channelMap(func(id uint16, n uint64) { s.counts[id] = n })
		return f.check("statistics")
	}
	return s.define(op, body)
}

// checkChunksApart puts the chunks in the order of the file, and refuses an index that would read bytes twice.
func (s *summary) checkChunksApart() error {
	slices.SortFunc(s.spans, func(a, b span) int { return cmp.Compare(a.offset, b.offset) })
	var end int64
	for _, chunk := range s.spans {
		if chunk.offset < end {
			return fmt.Errorf("two of its chunks share byte %d", chunk.offset)
		}
		end = chunk.offset + chunk.length
	}
	return nil
}

// complete settles the channels and their counts, and reports whether they and the chunks account for the file.
func (s *summary) complete() bool {
	for _, body := range s.channel {
		if s.define(opChannel, body) != nil {
			return false
		}
	}
	var counted uint64
	for id, topic := range s.channels {
		if topic.Type == "" || s.counts[id] > maxCount {
			return false
		}
		topic.Count = int64(s.counts[id])
		counted += s.counts[id]
	}
	return s.chunks > 0 && int(s.chunks) == len(s.spans) && counted == s.messages
}
