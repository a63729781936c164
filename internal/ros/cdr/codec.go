package cdr

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"
	"unsafe"
)

// Marshal appends the payload of *v, header included, to dst.
//
// v points to a struct whose fields are sized numbers, bools, arrays of those, strings, such structs, or slices
// of any of them. Fields go on the wire in the order of their declaration.
func Marshal(dst []byte, v any) []byte {
	value := reflect.ValueOf(v)
	w := newWriter(dst)
	layoutOf(value.Type().Elem()).encode(&w, value.UnsafePointer())
	return w.buf
}

// Unmarshal decodes a payload into *v, a struct as Marshal describes. Bytes after the last field are allowed,
// since senders round payloads up. After an error *v is partly overwritten.
//
// It reuses v's slices and keeps strings that have not changed, so a steady stream decodes with no allocation.
// v keeps no reference to data.
func Unmarshal(data []byte, v any) error {
	r, err := NewReader(data)
	if err != nil {
		return err
	}
	return r.Decode(v)
}

// Decode reads the next value into *v, as Unmarshal does.
func (r *Reader) Decode(v any) error {
	value := reflect.ValueOf(v)
	return layoutOf(value.Type().Elem()).decode(r, value.UnsafePointer())
}

// sliceHeader is how a slice of any type lies in memory.
type sliceHeader struct {
	data     unsafe.Pointer
	len, cap int
}

var hostBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

func memory(p unsafe.Pointer, n int) []byte { return unsafe.Slice((*byte)(p), n) }

// swap reverses the byte order of each number in b.
func swap(b []byte, size int) {
	for number := range slices.Chunk(b, size) {
		slices.Reverse(number)
	}
}

func (l *layout) encode(w *writer, base unsafe.Pointer) {
	for i := range l.steps {
		switch s := &l.steps[i]; s.kind {
		case numberStep, boolStep:
			w.numbers(s.size, memory(unsafe.Add(base, s.offset), s.size*s.count))
		case textStep:
			w.text(*(*string)(unsafe.Add(base, s.offset)))
		case sliceStep:
			s.encodeSlice(w, (*sliceHeader)(unsafe.Add(base, s.offset)))
		case emptyStep:
			w.buf = append(w.buf, 0)
		}
	}
}

func (s *step) encodeSlice(w *writer, h *sliceHeader) {
	w.count(h.len)
	if run, ok := s.elem.run(); ok {
		w.numbers(run.size, memory(h.data, run.size*h.len))
		return
	}
	for i := range uintptr(h.len) {
		s.elem.encode(w, unsafe.Add(h.data, i*s.elem.size))
	}
}

func (l *layout) decode(r *Reader, base unsafe.Pointer) error {
	for i := range l.steps {
		var err error
		s := &l.steps[i]
		switch s.kind {
		case numberStep, boolStep:
			err = s.decodeRun(r, unsafe.Add(base, s.offset), s.count)
		case textStep:
			err = decodeText(r, (*string)(unsafe.Add(base, s.offset)))
		case sliceStep:
			err = s.decodeSlice(r, (*sliceHeader)(unsafe.Add(base, s.offset)))
		case emptyStep:
			_, err = r.Take(1, 1)
		}
		if err != nil {
			return InField(s.path, err)
		}
	}
	return nil
}

func (s *step) decodeRun(r *Reader, p unsafe.Pointer, count int) error {
	src, err := r.Take(s.size, count)
	if err != nil {
		return err
	}
	dst := memory(p, len(src))
	if s.kind == boolStep {
		for i, b := range src {
			dst[i] = min(b, 1) // Go allows a bool no other bits
		}
		return nil
	}
	copy(dst, src)
	if r.bigEndian != hostBigEndian {
		swap(dst, s.size)
	}
	return nil
}

func decodeText(r *Reader, dst *string) error {
	text, err := r.Text()
	if err == nil && *dst != string(text) {
		*dst = string(text)
	}
	return err
}

func (s *step) decodeSlice(r *Reader, h *sliceHeader) error {
	n, err := r.Count(s.elem.minSize)
	if err != nil {
		return err
	}
	if n > h.cap {
		h.data, h.cap = reflect.MakeSlice(s.slice, n, n).UnsafePointer(), n
	}
	h.len = n
	if run, ok := s.elem.run(); ok {
		return run.decodeRun(r, h.data, n)
	}
	for i := range uintptr(n) {
		if err := s.elem.decode(r, unsafe.Add(h.data, i*s.elem.size)); err != nil {
			return InField(fmt.Sprintf("[%d]", i), err)
		}
	}
	return nil
}
