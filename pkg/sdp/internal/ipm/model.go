package ipm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A block-diagonal matrix is one slice that holds its blocks in turn: a dense block row by row,
// with both triangles, and a diagonal block as its diagonal. So X•Y is a dot product.

// cone is the algebra of one block. Its methods take that block's part of each matrix.
// Once the solve is interrupted, long ones leave off with their results unfinished, and factor may fail.
type cone interface {
	// identity sets dst to I.
	identity(dst []float64)
	// factor stores a Cholesky factor of a, and reports whether a is positive definite.
	factor(dst, a []float64) bool
	// invert stores the inverse of the matrix whose factor is given.
	invert(dst, factor []float64)
	// addProduct adds alpha a b to dst.
	addProduct(dst []float64, alpha float64, a, b []float64)
	// symmetrize replaces a with (a + aᵀ)/2.
	symmetrize(a []float64)
	// shrinkRate returns the least r ≥ 0 with r a + d ⪰ 0, given the factor of a.
	// A step along d reaches the boundary at 1/r.
	shrinkRate(factor, d []float64) float64
	// addSchur adds Fᵢ•(X⁻¹ Fⱼ Y) to b at either (i, j) or (j, i), and half of it where i = j.
	addSchur(b view, xInv, y []float64)
}

// block places a cone within a block-diagonal matrix.
type block struct {
	cone
	start, end int
}

func (b block) of(matrix []float64) []float64 { return matrix[b.start:b.end] }

// term is the part of one Fᵢ in one block, as the sum of weight (E + Eᵀ) over its elements,
// where E has a single one at (row, col).
type term struct {
	variable int // i − 1
	elements []element
}

type element struct {
	row, col   int32
	at, mirror int32 // the positions of E and Eᵀ in the block
	weight     float64
}

// dot returns Fᵢ•a. The block a need not be symmetric.
func (t *term) dot(a []float64) (sum float64) {
	for _, e := range t.elements {
		sum += e.weight * (a[e.at] + a[e.mirror])
	}
	return sum
}

// addTo adds alpha Fᵢ to the block a.
func (t *term) addTo(a []float64, alpha float64) {
	for _, e := range t.elements {
		a[e.at] += alpha * e.weight
		a[e.mirror] += alpha * e.weight
	}
}

// model is a Problem after scaling, laid out for the iteration.
type model struct {
	scaling
	cost     []float64
	constant []float64 // F₀
	blocks   []block
	terms    [][]term // of F₁ … Fₘ, for each block
	order    int      // of the whole matrix

	interrupted func() bool
}

func newModel(p *Problem, interrupted func() bool) *model {
	entries := canonical(p.Entries)
	m := &model{cost: slices.Clone(p.Cost), terms: make([][]term, len(p.Blocks)), interrupted: interrupted}
	m.scaling = equilibrate(p.Blocks, m.cost, entries)
	elements := make([]element, len(entries))
	for start, end := 0, 0; start < len(entries); start = end {
		first := entries[start]
		for ; end < len(entries) && entries[end].Matrix == first.Matrix && entries[end].Block == first.Block; end++ {
			elements[end] = newElement(entries[end], p.Blocks[first.Block])
		}
		m.terms[first.Block] = append(m.terms[first.Block], term{first.Matrix - 1, elements[start:end]})
	}
	work := newDenseWork(p.Blocks, interrupted)
	for k, order := range p.Blocks {
		m.addBlock(k, order, work)
	}
	return m
}

func newElement(e Entry, order int) element {
	stride := max(order, 0)
	el := element{int32(e.Row), int32(e.Col), int32(e.Row*stride + e.Col), int32(e.Col*stride + e.Row), e.Value}
	if e.Row == e.Col {
		el.weight /= 2
	}
	return el
}

// addBlock lays out block k, and moves its part of F₀ from the terms to the constant.
func (m *model) addBlock(k, order int, work *denseWork) {
	start := len(m.constant)
	m.constant = append(m.constant, make([]float64, cells(order))...)
	if terms := m.terms[k]; len(terms) > 0 && terms[0].variable < 0 {
		terms[0].addTo(m.constant[start:], 1)
		m.terms[k] = terms[1:]
	}
	var c cone
	if order > 1 {
		c = newDenseCone(order, m.terms[k], work)
	} else {
		c = newDiagonalCone(len(m.constant)-start, m.terms[k], m.interrupted)
	}
	m.blocks = append(m.blocks, block{c, start, len(m.constant)})
	m.order += max(order, -order)
}

func (m *model) newMatrix() []float64 { return make([]float64, len(m.constant)) }

// combine sets dst to Σ xᵢFᵢ.
func (m *model) combine(dst, x []float64) {
	clear(dst)
	for k, b := range m.blocks {
		for _, t := range m.terms[k] {
			t.addTo(b.of(dst), x[t.variable])
		}
	}
}

// subtractDots subtracts Fᵢ•a from each dstᵢ.
func (m *model) subtractDots(dst, a []float64) {
	for k, b := range m.blocks {
		for _, t := range m.terms[k] {
			dst[t.variable] -= t.dot(b.of(a))
		}
	}
}

// addProduct adds alpha a b to dst.
func (m *model) addProduct(dst []float64, alpha float64, a, b []float64) {
	for _, k := range m.blocks {
		k.addProduct(k.of(dst), alpha, k.of(a), k.of(b))
	}
}

// factor stores the factors of a's blocks, and reports whether a is positive definite.
func (m *model) factor(dst, a []float64) bool {
	for _, b := range m.blocks {
		if !b.factor(b.of(dst), b.of(a)) {
			return false
		}
	}
	return true
}

// stepLength returns how far to move along d, at most 1, to cover a fraction of the way to the boundary.
func (m *model) stepLength(factor, d []float64, fraction float64) float64 {
	rate := fraction
	for _, b := range m.blocks {
		rate = max(rate, b.shrinkRate(b.of(factor), b.of(d)))
	}
	return fraction / rate
}

// norm is the Euclidean norm, without the guard against overflow that scaled data does not need.
func norm(v []float64) float64 { return math.Sqrt(floats.Dot(v, v)) }

// cells returns how many numbers a block of the given order holds.
func cells(order int) int {
	if order < 0 {
		return -order
	}
	return order * order
}
