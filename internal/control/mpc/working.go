package mpc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// workingSet is a list W of indices, with the Cholesky factor L of M[W, W].
// Adding or removing an index costs O(|W|²).
type workingSet struct {
	m       *mat.Dense
	indices []int
	rows    [][]float64 // of L
}

func newWorkingSet(m *mat.Dense) *workingSet {
	n, _ := m.Dims()
	return &workingSet{m: m, indices: make([]int, 0, n), rows: slices.Collect(slices.Chunk(make([]float64, n*n), n))}
}

func (w *workingSet) clear() { w.indices = w.indices[:0] }

func (w *workingSet) add(i int) {
	size, entries := len(w.indices), w.m.RawRowView(i)
	row := w.rows[size][:size]
	for k, j := range w.indices {
		row[k] = entries[j]
	}
	w.forward(row)
	// A pivot that cancellation has erased is raised to the size of its rounding error.
	w.rows[size][size] = math.Sqrt(max(entries[i]-floats.Dot(row, row), float64(size+1)*linalg.Epsilon*entries[i]))
	w.indices = append(w.indices, i)
}

// remove drops a row of L, and rotates pairs of columns until the rest is triangular again.
func (w *workingSet) remove(position int) {
	w.indices = slices.Delete(w.indices, position, position+1)
	size, spare := len(w.indices), w.rows[position]
	copy(w.rows[position:size], w.rows[position+1:])
	w.rows[size] = spare
	for j := position; j < size; j++ {
		length := math.Hypot(w.rows[j][j], w.rows[j][j+1])
		c, s := w.rows[j][j]/length, w.rows[j][j+1]/length
		for _, row := range w.rows[j:size] {
			row[j], row[j+1] = c*row[j]+s*row[j+1], c*row[j+1]-s*row[j]
		}
	}
}

// forward replaces b by L⁻¹ b.
func (w *workingSet) forward(b []float64) {
	for k := range b {
		b[k] = (b[k] - floats.Dot(w.rows[k][:k], b[:k])) / w.rows[k][k]
	}
}

// solve replaces b by M[W, W]⁻¹ b.
func (w *workingSet) solve(b []float64) {
	w.forward(b)
	for k := len(b) - 1; k >= 0; k-- {
		b[k] /= w.rows[k][k]
		floats.AddScaled(b[:k], -b[k], w.rows[k][:k])
	}
}
