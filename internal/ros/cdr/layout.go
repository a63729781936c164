package cdr

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
	"unicode"
)

// A layout is a Go type flattened into the steps that read or write it. The struct's declaration is thus the
// only statement of a message's wire format.
type layout struct {
	steps   []step
	size    uintptr // of the Go value
	minSize int     // on the wire, without padding
}

type stepKind uint8

const (
	numberStep stepKind = iota
	boolStep
	textStep
	sliceStep
	emptyStep // a struct without fields is one zero byte
)

type step struct {
	kind   stepKind
	offset uintptr
	path   string // for errors: pose.pose.position.x

	size, count int // numbers and bools: bytes in each, and how many

	slice reflect.Type // slices: the Go type, and the layout of one element
	elem  *layout
}

// run returns the layout's only step if it is a bare number or bool, so that a slice of it is one block of bytes.
func (l *layout) run() (*step, bool) {
	s := &l.steps[0]
	return s, len(l.steps) == 1 && s.count == 1
}

var layouts sync.Map // reflect.Type → *layout

func layoutOf(t reflect.Type) *layout {
	if l, ok := layouts.Load(t); ok {
		return l.(*layout)
	}
	l := &layout{size: t.Size()}
	l.add(t, 0, "")
	layouts.Store(t, l)
	return l
}

// add appends the steps of a value of type t. A type with no CDR form is a mistake in the program, so it panics.
func (l *layout) add(t reflect.Type, offset uintptr, path string) {
	s := step{offset: offset, path: path}
	switch t.Kind() {
	case reflect.Struct:
		if t.NumField() > 0 {
			for f := range t.Fields() {
				l.add(f.Type, offset+f.Offset, joinPath(path, FieldName(f.Name)))
			}
			return
		}
		s.kind = emptyStep
		l.minSize++
	case reflect.String:
		s.kind = textStep
		l.minSize += lengthSize
	case reflect.Slice:
		s.kind, s.slice, s.elem = sliceStep, t, layoutOf(t.Elem())
		l.minSize += lengthSize
	default:
		s.count = 1
		if t.Kind() == reflect.Array {
			s.count, t = t.Len(), t.Elem()
		}
		s.kind, s.size = primitiveKind(t), int(t.Size())
		l.minSize += s.size * s.count
	}
	l.steps = append(l.steps, s)
}

func primitiveKind(t reflect.Type) stepKind {
	switch t.Kind() {
	case reflect.Bool:
		return boolStep
	case reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64, reflect.Float32, reflect.Float64,
		reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return numberStep
	}
	panic(fmt.Sprintf("cdr: %v has no CDR form", t))
}

// FieldName returns the ROS name of a Go field: ChildFrameID is child_frame_id.
func FieldName(goName string) string {
	var name strings.Builder
	afterUpper := true
	for _, c := range goName {
		if unicode.IsUpper(c) && !afterUpper {
			name.WriteByte('_')
		}
		afterUpper = unicode.IsUpper(c)
		name.WriteRune(unicode.ToLower(c))
	}
	return name.String()
}
