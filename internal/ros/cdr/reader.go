// Package cdr reads and writes the plain CDR (XCDR1) payloads of ROS 2.
//
// A payload is a four-byte encapsulation header and then the fields in order. Each number aligns to its own
// size, counted from the end of the header. Both byte orders are read; little-endian is written.
package cdr

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// HeaderSize is the length of the encapsulation header.
const HeaderSize = 4

// lengthSize is the size of the number ahead of a string or sequence.
const lengthSize = 4

// A Reader walks one payload and checks every length against what remains. Padding may hold anything.
type Reader struct {
	body      []byte
	pos       int
	bigEndian bool
}

// NewReader checks the encapsulation header of data and returns a Reader at the first field.
func NewReader(data []byte) (Reader, error) {
	if len(data) < HeaderSize {
		return Reader{}, fmt.Errorf("%d bytes are too few for a CDR header", len(data))
	}
	if data[0] != 0 || data[1] > 1 {
		return Reader{}, fmt.Errorf("encapsulation %#x is not plain CDR (0x0000 or 0x0001)", data[:2])
	}
	return Reader{body: data[HeaderSize:], bigEndian: data[1] == 0}, nil
}

// Remaining returns the number of bytes not yet read.
func (r *Reader) Remaining() int { return len(r.body) - r.pos }

// Take returns the raw bytes of count numbers of size bytes each (1, 2, 4 or 8).
// An empty run takes no padding.
func (r *Reader) Take(size, count int) ([]byte, error) {
	if count == 0 {
		return nil, nil
	}
	start := align(r.pos, size)
	if need := int64(size) * int64(count); need > int64(len(r.body)-start) {
		return nil, fmt.Errorf("needs %d bytes, but %d remain", need, max(len(r.body)-start, 0))
	}
	r.pos = start + size*count
	return r.body[start:r.pos], nil
}

// Uint returns the bits of the next number of size bytes (1, 2, 4 or 8).
func (r *Reader) Uint(size int) (uint64, error) {
	b, err := r.Take(size, 1)
	if err != nil {
		return 0, err
	}
	return r.Bits(b), nil
}

// Bits returns the bits of one number, given its bytes from Take.
func (r *Reader) Bits(b []byte) uint64 {
	switch {
	case r.bigEndian:
		var v uint64
		for _, c := range b {
			v = v<<8 | uint64(c)
		}
		return v
	case len(b) == 8:
		return binary.LittleEndian.Uint64(b)
	case len(b) == 4:
		return uint64(binary.LittleEndian.Uint32(b))
	case len(b) == 2:
		return uint64(binary.LittleEndian.Uint16(b))
	}
	return uint64(b[0])
}

// Count reads the length of a sequence whose elements take at least minSize bytes each,
// and refuses one that the rest of the payload cannot hold.
func (r *Reader) Count(minSize int) (int, error) {
	n, err := r.Uint(lengthSize)
	if err != nil {
		return 0, err
	}
	if n*uint64(minSize) > uint64(r.Remaining()) {
		return 0, fmt.Errorf("has length %d, but only %d bytes remain", n, r.Remaining())
	}
	return int(n), nil
}

// Text returns the next string without its final NUL. The bytes belong to the payload.
func (r *Reader) Text() ([]byte, error) {
	n, err := r.Count(1)
	if err != nil || n == 0 {
		return nil, err
	}
	b := r.body[r.pos : r.pos+n]
	r.pos += n
	if b[n-1] != 0 {
		return nil, errors.New("the string does not end in NUL")
	}
	return b[:n-1], nil
}

// align rounds pos up to a multiple of size, a power of two.
func align(pos, size int) int { return (pos + size - 1) &^ (size - 1) }
