package bag

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
)

// A span is a stretch of an MCAP file that is loaded as one: a chunk, or some messages outside chunks.
type span struct {
	offset, length int64
	start          int64    // the earliest time in it
	channels       []uint16 // those with messages in it; nil if not known
	whole          int64    // if damage ends the span: the number of messages before it
}

// An mcapIndex tells what an MCAP file holds, and where.
type mcapIndex struct {
	schemas  map[uint16]Topic // Type and Schema
	channels map[uint16]*Topic
	spans    []span
}

func newMCAPIndex() *mcapIndex {
	return &mcapIndex{schemas: map[uint16]Topic{}, channels: map[uint16]*Topic{}}
}

// openMCAP indexes the file at path, which the user knows by name.
//
// A file that ends in the magic was closed properly, so damage in it is an error. Any other was cut off, and
// counts up to the first damage.
func openMCAP(c *catalog, name, path string) (storage, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer closeInput(file)
	index, err := indexMCAP(io.NewSectionReader(file, 0, fileSize(path)), func(warning string) {
		c.warnf("%s: %s", name, warning)
	})
	if err != nil {
		return nil, err
	}
	f := &mcapFile{name: name, path: path, spans: index.spans, topics: map[uint16]*Topic{}}
	for _, id := range slices.Sorted(maps.Keys(index.channels)) {
		f.topics[id] = c.addTopic(*index.channels[id])
	}
	return f, nil
}

func indexMCAP(file *io.SectionReader, warn func(string)) (*mcapIndex, error) {
	var w walker
	defer w.close()
	footer, closed := readFooter(file)
	if closed {
		index := newMCAPIndex()
		complete, err := index.readSummary(&w, file, footer)
		if complete {
			return index, nil
		}
		if err != nil {
			warn(fmt.Sprintf("its index is damaged (%v); reading the file without it", err))
		}
		index = newMCAPIndex()
		return index, index.scan(&w, file, file.Size()-int64(len(mcapMagic)))
	}
	index := newMCAPIndex()
	err := index.scan(&w, file, writtenSize(file))
	if errors.Is(err, errLimit) {
		return nil, err
	}
	if err == nil {
		err = errors.New("it has no footer")
	}
	warn(fmt.Sprintf("the recording was cut off (%v); reading the whole messages before that", err))
	return index, nil
}

// readFooter returns the footer record, if the file ends as it should.
func readFooter(file *io.SectionReader) ([]byte, bool) {
	tail := make([]byte, footerSize+len(mcapMagic))
	if _, err := file.ReadAt(tail, file.Size()-int64(len(tail))); err != nil {
		return nil, false
	}
	return tail[:footerSize], opcode(tail[0]) == opFooter && string(tail[footerSize:]) == mcapMagic
}

// writtenSize returns the size of a file without the blocks of zeros that a file system leaves where it had
// grown the file but not yet stored the data. Otherwise a message that ends among them would pass for whole.
func writtenSize(file *io.SectionReader) int64 {
	const blockSize, sectorSize = 4096, 512
	block := make([]byte, blockSize)
	size := file.Size()
	for size > 0 {
		start := (size - 1) / blockSize * blockSize
		if n, _ := file.ReadAt(block, start); n == 0 || !isZero(block[:n]) {
			break
		}
		size = start
	}
	if file.Size()-size < sectorSize { // so few zeros are more likely a message's own
		return file.Size()
	}
	return size
}

// define takes in a schema or a channel, and ignores other records.
func (x *mcapIndex) define(op opcode, body []byte) error {
	f := fields{rest: body}
	switch op {
	case opSchema:
		id, name, encoding, text := f.uint16(), f.string(), f.string(), f.string()
		if encoding != encodingSchema {
			text = ""
		}
		x.schemas[id] = Topic{Type: name, Schema: text}
		return f.check("schema")
	case opChannel:
		id, topic := f.uint16(), x.schemas[f.uint16()]
		topic.Name, topic.Encoding = f.string(), f.string()
		if !f.short && x.channels[id] == nil {
			x.channels[id] = &topic
		}
		return f.check("channel")
	}
	return nil
}
