// Package memory holds what the engine's parts remember from one stage to the next. The history copies
// a whole bank after each stage, which is why a late measurement gives the same bits as a prompt one.
package memory

import "slices"

// Bank is a list of cells. Parts take theirs when they are built, and keep the pointers.
// Which cells a part takes must not depend on a parameter that can change while the filter runs.
type Bank struct{ cells []cell }

type cell interface {
	clone() cell
	copyFrom(cell)
	fits(cell) bool
}

// Keep adds a cell with a first value. T must hold no pointer, slice or map.
func Keep[T any](b *Bank, first T) *T {
	c := &value[T]{first}
	b.cells = append(b.cells, c)
	return &c.v
}

// KeepSlice adds a cell of n zero values. T must hold no pointer, slice or map.
func KeepSlice[T any](b *Bank, n int) []T {
	c := make(list[T], n)
	b.cells = append(b.cells, c)
	return c
}

// CopyFrom copies the values of src. An empty bank first takes its shape.
func (b *Bank) CopyFrom(src *Bank) {
	if b.cells == nil {
		b.cells = make([]cell, len(src.cells))
		for i, c := range src.cells {
			b.cells[i] = c.clone()
		}
		return
	}
	for i, c := range src.cells {
		b.cells[i].copyFrom(c)
	}
}

// Fits reports whether two banks have the same shape.
func (b *Bank) Fits(other *Bank) bool { return slices.EqualFunc(b.cells, other.cells, cell.fits) }

type value[T any] struct{ v T }

func (c *value[T]) clone() cell       { return &value[T]{c.v} }
func (c *value[T]) copyFrom(src cell) { c.v = src.(*value[T]).v }

func (*value[T]) fits(other cell) bool {
	_, ok := other.(*value[T])
	return ok
}

type list[T any] []T

func (c list[T]) clone() cell       { return slices.Clone(c) }
func (c list[T]) copyFrom(src cell) { copy(c, src.(list[T])) }

func (c list[T]) fits(other cell) bool {
	o, ok := other.(list[T])
	return ok && len(o) == len(c)
}

// Extend lengthens s by one element, keeping the storage that the element had before.
func Extend[T any](s []T) []T {
	if len(s) < cap(s) {
		return s[:len(s)+1]
	}
	var zero T
	return append(s, zero)
}
