// Package linalg holds the dense linear algebra of the solver and the filter. It is made for
// small matrices, where call overhead and allocation would otherwise cost more than arithmetic.
//
// A method writes its result to its receiver, which it sizes itself, and allocates only when
// the receiver must grow. Zero values are ready to use. Unless a method says otherwise, the
// receiver must not be an operand, and the operands' sizes must agree.
package linalg

import (
	"math"
	"slices"
)

// Epsilon is the spacing of float64 values at 1.
const Epsilon = 0x1p-52

// lanes is the number of float64 values in a vector register.
const lanes = 4

// Mat is a row-major matrix. Rows are padded with zeros to a whole number of vector
// registers, so that the kernels need no remainder loops.
type Mat struct {
	rows, cols, stride int
	data               []float64
}

// Dims returns the numbers of rows and columns.
func (m *Mat) Dims() (rows, cols int) { return m.rows, m.cols }

// At returns the entry in row i and column j.
func (m *Mat) At(i, j int) float64 { return m.data[i*m.stride+j] }

// Set sets the entry in row i and column j.
func (m *Mat) Set(i, j int, v float64) { m.data[i*m.stride+j] = v }

// Row returns row i, which shares m's storage.
func (m *Mat) Row(i int) []float64 { return m.data[i*m.stride:][:m.cols] }

// padded returns row i with its padding.
func (m *Mat) padded(i int) []float64 { return m.data[i*m.stride:][:m.stride] }

// reshape sizes m and leaves its entries, padding included, for the caller to write.
func (m *Mat) reshape(rows, cols int) {
	m.rows, m.cols, m.stride = rows, cols, (cols+lanes-1)&^(lanes-1)
	if size := rows * m.stride; size <= cap(m.data) {
		m.data = m.data[:size]
	} else {
		m.data = make([]float64, size)
	}
}

// Resize returns a slice of length n and arbitrary contents, in the storage of s if it fits.
func Resize(s []float64, n int) []float64 {
	if n > cap(s) {
		return make([]float64, n)
	}
	return s[:n]
}

// Zero sets m to the zero matrix of the given size.
func (m *Mat) Zero(rows, cols int) {
	m.reshape(rows, cols)
	clear(m.data)
}

// Identity sets m to the n×n identity.
func (m *Mat) Identity(n int) {
	m.Zero(n, n)
	m.AddDiagonal(1)
}

// Copy sets m = a.
func (m *Mat) Copy(a *Mat) {
	m.reshape(a.rows, a.cols)
	copy(m.data, a.data)
}

// Equal reports whether m and a have the same size and the same entries, to the bit.
func (m *Mat) Equal(a *Mat) bool {
	same := func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) }
	return m.cols == a.cols && m.rows == a.rows && slices.EqualFunc(m.data, a.data, same)
}

// Block sets m to the rows×cols block of a whose first entry is (i, j).
func (m *Mat) Block(a *Mat, i, j, rows, cols int) {
	m.Zero(rows, cols)
	for r := range rows {
		copy(m.Row(r), a.Row(i + r)[j:])
	}
}

// SetBlock copies a into m from entry (i, j) on.
func (m *Mat) SetBlock(i, j int, a *Mat) {
	for r := range a.rows {
		copy(m.Row(i + r)[j:], a.Row(r))
	}
}

// Transpose sets m = aᵀ.
func (m *Mat) Transpose(a *Mat) {
	m.reshape(a.cols, a.rows)
	if vectorized && len(a.data) > 0 { // a call less, which shows in small matrices
		transposeVector(a.rows, a.cols, &a.data[0], a.stride, &m.data[0], m.stride)
		return
	}
	transpose(a.rows, a.cols, a.data, a.stride, m.data, m.stride)
}

// AddTranspose sets the square matrix m to alpha (m + mᵀ).
func (m *Mat) AddTranspose(alpha float64) {
	data, stride := m.data, m.stride
	for i := range m.rows {
		row, at := data[i*stride:][:i+1], i
		for j, v := range row {
			v = alpha * (v + data[at])
			row[j], data[at] = v, v
			at += stride
		}
	}
}

// Symmetrize sets m = alpha (a + aᵀ). It is faster than AddTranspose.
func (m *Mat) Symmetrize(alpha float64, a *Mat) {
	m.Transpose(a)
	if alpha == 1 || alpha == -1 || alpha == 0.5 { // these products are exact, so the result is symmetric
		combine(m.data, alpha, m.data, alpha, a.data)
		return
	}
	m.AddScaled(1, a)
	m.Scale(alpha, m)
}

// AddDiagonal adds alpha I to the square matrix m.
func (m *Mat) AddDiagonal(alpha float64) {
	for i := range m.rows {
		m.data[i*m.stride+i] += alpha
	}
}

// AddScaled adds alpha a to m.
func (m *Mat) AddScaled(alpha float64, a *Mat) { axpy(m.data, alpha, a.data) }

// Combine sets m = alpha a + beta b. The receiver may be a or b.
func (m *Mat) Combine(alpha float64, a *Mat, beta float64, b *Mat) {
	m.reshape(a.rows, a.cols)
	combine(m.data, alpha, a.data, beta, b.data)
}

// AddLeading adds a to the block of m that starts at its first entry.
func (m *Mat) AddLeading(a *Mat) {
	if a.stride == m.stride {
		axpy(m.data[:len(a.data)], 1, a.data)
		return
	}
	for i := range a.rows {
		axpy(m.padded(i)[:a.stride], 1, a.padded(i))
	}
}

// Scale sets m = alpha a. The receiver may be a.
func (m *Mat) Scale(alpha float64, a *Mat) {
	m.reshape(a.rows, a.cols)
	scale(m.data, alpha, a.data)
}

// ScaleRows sets m = diag(d) a. The receiver may be a.
func (m *Mat) ScaleRows(d []float64, a *Mat) {
	m.reshape(a.rows, a.cols)
	for i, alpha := range d[:a.rows] {
		scale(m.padded(i), alpha, a.padded(i))
	}
}

// Trace returns the sum of the diagonal of the square matrix m.
func (m *Mat) Trace() float64 {
	sum := 0.0
	for i := range m.rows {
		sum += m.At(i, i)
	}
	return sum
}

// MaxDiagonal returns the largest entry on the diagonal of the square matrix m, or zero if that is more.
func (m *Mat) MaxDiagonal() float64 {
	most := 0.0
	for i := range m.rows {
		if v := m.At(i, i); v > most {
			most = v
		}
	}
	return most
}

// Finite reports whether m is free of NaN and infinity.
func (m *Mat) Finite() bool {
	// The sum of squares is fast, and is finite for all but enormous entries.
	return Dot(m, m) <= math.MaxFloat64 || Finite(m.data...)
}

// Finite reports whether the values are free of NaN and infinity, both of which make v·0 a NaN.
func Finite(values ...float64) bool {
	if whole := len(values) &^ (lanes - 1); whole > 2*lanes && dot(values[:whole], values) <= math.MaxFloat64 {
		values = values[whole:] // the sum of squares is fast, and is finite for all but enormous values
	}
	var sum float64
	for _, v := range values {
		sum += v * 0
	}
	return sum == 0
}

// Dot returns ⟨a, b⟩, the sum of the products of their entries.
func Dot(a, b *Mat) float64 { return dot(a.data, b.data) }

// Dots returns ⟨a, a⟩, ⟨a, b⟩ and ⟨b, b⟩ in one pass.
func Dots(a, b *Mat) (aa, ab, bb float64) { return dots(a.data, b.data) }

// AbsDot returns ⟨|a|, |b|⟩, which scales the rounding error of Dot.
func AbsDot(a, b *Mat) float64 { return absDot(a.data, b.data) }

// ColumnSquares returns the squared norms of the columns of m, in the storage of dst.
func (m *Mat) ColumnSquares(dst []float64) []float64 {
	dst = Resize(dst, m.stride)
	for j := 0; j < m.stride; j += lanes {
		var s0, s1, s2, s3 float64
		for at := j; at < len(m.data); at += m.stride {
			v := (*[lanes]float64)(m.data[at:])
			s0, s1, s2, s3 = s0+v[0]*v[0], s1+v[1]*v[1], s2+v[2]*v[2], s3+v[3]*v[3]
		}
		dst[j], dst[j+1], dst[j+2], dst[j+3] = s0, s1, s2, s3
	}
	return dst[:m.cols]
}
