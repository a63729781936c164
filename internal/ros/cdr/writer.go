package cdr

import "encoding/binary"

// A writer appends one little-endian payload to a buffer, with zero padding.
type writer struct {
	buf    []byte
	origin int // where alignment is counted from
}

func newWriter(dst []byte) writer {
	dst = append(dst, 0, 1, 0, 0)
	return writer{buf: dst, origin: len(dst)}
}

func (w *writer) pad(size int) {
	for (len(w.buf)-w.origin)&(size-1) != 0 {
		w.buf = append(w.buf, 0)
	}
}

// numbers appends numbers of size bytes each, given as they lie in this machine's memory.
func (w *writer) numbers(size int, memory []byte) {
	if len(memory) == 0 {
		return
	}
	w.pad(size)
	w.buf = append(w.buf, memory...)
	if hostBigEndian {
		swap(w.buf[len(w.buf)-len(memory):], size)
	}
}

func (w *writer) count(n int) {
	w.pad(lengthSize)
	w.buf = binary.LittleEndian.AppendUint32(w.buf, uint32(n))
}

func (w *writer) text(s string) {
	w.count(len(s) + 1)
	w.buf = append(append(w.buf, s...), 0)
}
