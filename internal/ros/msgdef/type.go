// Package msgdef knows ROS 2 types by their definitions: it parses .msg and .srv text, computes type hashes,
// and reads numbers out of the CDR bytes of any type by their paths.
package msgdef

import (
	"maps"
	"slices"
	"strings"
)

// A Type is a message definition with every nested type resolved. It does not change once made.
type Type struct {
	Name    string // pkg/msg/T, or pkg/srv/T_Request and the like
	text    string // the definition, without those of nested types
	fields  []field
	minSize int64 // on the wire, without padding
	depth   int   // levels of nesting, this one included
	// installed is set where the text came from the ament index, and so may be newer than the messages.
	installed bool
}

type field struct {
	name string
	primitive
	stringBound int    // of string<=N
	nestedName  string // if the elements are messages
	nested      *Type
	shape       shape
	capacity    int // of an array or bounded sequence
}

// A shape is what its value adds to the element's id in a type description.
type shape int

const (
	single   shape = 0
	array    shape = 48
	bounded  shape = 96
	sequence shape = 144
)

type class int

const (
	message class = iota
	signed
	unsigned
	float
	text
	wideText
)

type primitive struct {
	id    int // in a type description
	class class
	size  int // of a number, or of a string's length
}

var (
	nestedMessage = primitive{1, message, 0}
	primitives    = map[string]primitive{
		"int8": {2, signed, 1}, "uint8": {3, unsigned, 1}, "char": {3, unsigned, 1},
		"int16": {4, signed, 2}, "uint16": {5, unsigned, 2},
		"int32": {6, signed, 4}, "uint32": {7, unsigned, 4},
		"int64": {8, signed, 8}, "uint64": {9, unsigned, 8},
		"float32": {10, float, 4}, "float64": {11, float, 8},
		"bool": {15, unsigned, 1}, "byte": {16, unsigned, 1},
		"string": {17, text, 4}, "wstring": {18, wideText, 4},
	}
)

// boundedStringOffset turns the id of a string into that of a bounded one.
const boundedStringOffset = 4

func (f *field) isNumber() bool { return f.class == signed || f.class == unsigned || f.class == float }

// elementSize returns the least size of one element on the wire.
func (f *field) elementSize() int64 {
	if f.nested != nil {
		return f.nested.minSize
	}
	return int64(f.size)
}

// minSize returns the least size of the whole field on the wire.
func (f *field) minSize() int64 {
	switch f.shape {
	case single:
		return f.elementSize()
	case array:
		return f.elementSize() * int64(f.capacity)
	}
	return 4 // the length of an empty sequence
}

// referenced returns every type nested in t at any depth, once each, sorted by name.
func (t *Type) referenced() []*Type {
	seen := map[*Type]bool{}
	var visit func(*Type)
	visit = func(t *Type) {
		for _, f := range t.fields {
			if f.nested != nil && !seen[f.nested] {
				seen[f.nested] = true
				visit(f.nested)
			}
		}
	}
	visit(t)
	return slices.SortedFunc(maps.Keys(seen), func(a, b *Type) int { return strings.Compare(a.Name, b.Name) })
}
