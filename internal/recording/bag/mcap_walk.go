package bag

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

var errChecksum = errors.New("a checksum does not match")

// A lexer cuts a stream of known length into records.
type lexer struct {
	in    *bufio.Reader
	left  int64
	large bytes.Buffer // for a body that exceeds in's buffer
}

func (l *lexer) reset(in io.Reader, length int64) {
	if l.in == nil {
		l.in = bufio.NewReaderSize(nil, 64<<10)
	}
	l.in.Reset(in)
	l.left = length
}

// claim accounts for n bytes that are about to be read.
func (l *lexer) claim(n uint64) error {
	if n > uint64(l.left) {
		return fmt.Errorf("a record needs %d bytes, but %d remain", n, l.left)
	}
	l.left -= int64(n)
	return nil
}

// read returns the next n bytes, valid until the next call.
func (l *lexer) read(n uint64) ([]byte, error) {
	if err := l.claim(n); err != nil {
		return nil, err
	}
	if n <= uint64(l.in.Size()) {
		b, err := l.in.Peek(int(n))
		_, _ = l.in.Discard(len(b)) // buffered, so it cannot fail
		return b, noEOF(err)
	}
	if err := checkRecordSize(n); err != nil {
		return nil, err
	}
	l.large.Reset()
	_, err := io.CopyN(&l.large, l.in, int64(n))
	return l.large.Bytes(), noEOF(err)
}

func (l *lexer) skip(n uint64) error {
	if err := l.claim(n); err != nil {
		return err
	}
	_, err := io.CopyN(io.Discard, l.in, int64(n))
	return noEOF(err)
}

// noEOF is for reads of bytes that were promised.
func noEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (l *lexer) nextIs(op opcode) bool {
	b, err := l.in.Peek(1)
	return err == nil && opcode(b[0]) == op
}

func (l *lexer) header() (opcode, uint64, error) {
	b, err := l.read(recordHeaderSize)
	if err != nil {
		return 0, 0, err
	}
	if b[0] == 0 {
		return 0, 0, errors.New("a record has opcode 0")
	}
	return opcode(b[0]), (&fields{rest: b[1:]}).uint64(), nil
}

// A visitor receives the records that we have a use for. The body is valid during the call.
type visitor func(op opcode, body []byte) error

func (l *lexer) visit(op opcode, length uint64, visit visitor) error {
	switch op {
	case opSchema, opChannel, opMessage, opChunkIndex, opStatistics:
		body, err := l.read(length)
		if err != nil {
			return err
		}
		return visit(op, body)
	case opChunk: // Those of the file do not come here. Skipping this one would lose its messages in silence.
		return errors.New("a chunk cannot hold another chunk")
	}
	return l.skip(length)
}

// A walker reads the records of a stretch of a file, and those inside its chunks.
type walker struct {
	file, chunk lexer
	unpacker
}

// step reads one record of the file. A chunk's records are visited in its place.
func (w *walker) step(visit visitor) (opcode, error) {
	op, length, err := w.file.header()
	switch {
	case err != nil:
		return op, err
	case op == opChunk:
		return op, w.walkChunk(length, visit)
	}
	return op, w.file.visit(op, length, visit)
}

// walk visits all the records in the next length bytes of in.
func (w *walker) walk(in io.Reader, length int64, visit visitor) (err error) {
	for w.file.reset(in, length); err == nil && w.file.left > 0; {
		_, err = w.step(visit)
	}
	return err
}

type chunkHeader struct {
	size, packedSize uint64
	crc              uint32
	compression      string
}

func (l *lexer) chunkHeader() (h chunkHeader, err error) {
	const fixedSize, maxName = 8 + 8 + 8 + 4 + 4, 64
	b, err := l.read(fixedSize)
	if err != nil {
		return h, err
	}
	f := fields{rest: b[16:]} // after the times
	h.size, h.crc = f.uint64(), f.uint32()
	nameSize := f.number(4)
	if nameSize > maxName {
		return h, fmt.Errorf("a chunk's compression has a name of %d bytes", nameSize)
	}
	if f.rest, err = l.read(nameSize + 8); err != nil {
		return h, err
	}
	h.compression, h.packedSize = string(f.take(nameSize)), f.uint64()
	return h, nil
}

func (w *walker) walkChunk(length uint64, visit visitor) error {
	before := w.file.left
	h, err := w.file.chunkHeader()
	if err != nil {
		return err
	}
	headerSize := uint64(before - w.file.left)
	if length > uint64(before) {
		return w.walkCutChunk(h, visit)
	}
	if length < headerSize || h.packedSize > length-headerSize {
		return fmt.Errorf("a chunk of %d bytes claims to hold %d", length, h.packedSize)
	}
	w.packed += int64(h.packedSize)
	if err := w.spend(h.size); err != nil {
		return err
	}
	packed := &io.LimitedReader{R: w.file.in, N: int64(h.packedSize)}
	crc, err := w.walkContent(h, packed, visit)
	if err != nil {
		return err
	}
	if h.crc != 0 && crc != h.crc {
		return errChecksum
	}
	read := h.packedSize - uint64(packed.N)
	w.file.left -= int64(read)
	return w.file.skip(length - headerSize - read)
}

// walkCutChunk visits the whole records of a chunk that the file ends in, and returns an error to say so.
// The header's sizes are no guide, as some writers fill them in afterwards.
func (w *walker) walkCutChunk(h chunkHeader, visit visitor) error {
	w.packed += w.file.left
	h.size = uint64(w.room())
	if _, err := w.walkContent(h, w.file.in, visit); errors.Is(err, errLimit) || errors.Is(err, errEnough) {
		return err
	}
	return errors.New("a chunk runs past the end of the file")
}

// walkContent visits the records of a chunk, and returns their checksum.
func (w *walker) walkContent(h chunkHeader, packed io.Reader, visit visitor) (uint32, error) {
	content, err := w.decompress(h.compression, packed)
	if err != nil {
		return 0, err
	}
	crc := crc32.NewIEEE()
	w.chunk.reset(io.TeeReader(io.LimitReader(content, int64(h.size)), crc), int64(h.size))
	for w.chunk.left > 0 {
		op, length, err := w.chunk.header()
		if err == nil {
			err = w.chunk.visit(op, length, visit)
		}
		if err != nil {
			return 0, fmt.Errorf("in a chunk: %w", err)
		}
	}
	if _, err := io.ReadFull(content, make([]byte, 1)); err == nil {
		return 0, fmt.Errorf("a chunk holds more than the %d bytes that it declares", h.size)
	} else if !errors.Is(err, io.EOF) {
		return 0, fmt.Errorf("%w: %w", errChecksum, err) // the compressor's own, which follows the content
	}
	return crc.Sum32(), nil
}
