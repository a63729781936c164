package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Cholesky sets m to the lower triangular L with L Lᵀ = a. It returns the least ratio of a
// pivot to its diagonal entry, which tells how much of that entry survived cancellation.
// The ratio is zero, and m is undefined, if a is not positive definite.
func (m *Mat) Cholesky(a *Mat) float64 {
	m.Zero(a.rows, a.rows)
	least := 1.0
	for j := range a.rows {
		head := m.Row(j)[:j]
		pivot := a.At(j, j)
		for _, v := range head {
			pivot -= v * v
		}
		if !(pivot > 0) {
			return 0
		}
		least = min(least, pivot/a.At(j, j))
		root := math.Sqrt(pivot)
		m.Set(j, j, root)
		for i := j + 1; i < a.rows; i++ {
			row, sum := m.Row(i), a.At(i, j)
			for k, v := range head {
				sum -= v * row[k]
			}
			row[j] = sum / root
		}
	}
	return least
}

// SolveLower replaces v with m⁻¹ v, for a lower triangular m.
func (m *Mat) SolveLower(v []float64) {
	for i := range v {
		row := m.Row(i)
		v[i] = (v[i] - floats.Dot(row[:i], v[:i])) / row[i]
	}
}

// UpdateCholesky turns m, a lower Cholesky factor L, into that of L Lᵀ + bᵀ b without forming
// the sum, whose smaller term rounding could erase. It overwrites b.
func (m *Mat) UpdateCholesky(b *Mat) {
	for r := range b.rows {
		x := b.Row(r)
		for j := range x {
			length := math.Hypot(m.At(j, j), x[j])
			c, s := m.At(j, j)/length, x[j]/length
			for i := j; i < m.rows; i++ {
				v := m.At(i, j)
				m.Set(i, j, c*v+s*x[i])
				x[i] = c*x[i] - s*v
			}
		}
	}
}

// InvertLower sets m = l⁻¹ for a lower triangular l.
func (m *Mat) InvertLower(l *Mat) {
	m.Zero(l.rows, l.rows)
	for i := range l.rows {
		row, inverse := m.Row(i), 1/l.At(i, i)
		for k, v := range l.Row(i)[:i] {
			v *= inverse
			for j, w := range m.Row(k)[:k+1] {
				row[j] -= v * w
			}
		}
		row[i] = inverse
	}
}

// Whitener finds Cholesky's factor and its inverse together, in a fraction of the time that
// Cholesky and InvertLower take.
type Whitener struct {
	// both holds Lᵀ beside L⁻¹: the row operations that turn a into the one turn I into the other.
	both Mat
}

// Factorize sets inverse = L⁻¹ for the lower triangular L with L Lᵀ = a, which is symmetric.
// It returns what Cholesky does. The inverse may be a.
func (w *Whitener) Factorize(inverse, a *Mat) float64 {
	n, half := a.rows, a.stride
	w.both.Zero(n, 2*half)
	data, stride := w.both.data, w.both.stride
	for i := range n {
		copy(data[i*stride:], a.padded(i))
		data[i*stride+half+i] = 1
	}
	least := 1.0
	for i := range n {
		diagonal := data[i*stride+i]
		pivot := diagonal
		for at := i; at < i*stride; at += stride {
			pivot -= data[at] * data[at]
		}
		if !(pivot > 0) {
			return 0
		}
		if pivot < least*diagonal {
			least = pivot / diagonal
		}
		// Row i of Lᵀ starts at column i, and that of L⁻¹ ends there.
		from := i &^ (lanes - 1)
		reduce(data[i*stride+from:][:half+lanes], i, data[i:], stride, data[from:], stride, 1/math.Sqrt(pivot))
	}
	inverse.reshape(n, n)
	for i := range n {
		copy(inverse.padded(i), data[i*stride+half:])
	}
	return least
}

// Lower sets dst to the L of the last Factorize, which must have succeeded.
func (w *Whitener) Lower(dst *Mat) {
	n := w.both.rows
	dst.Zero(n, n)
	for i := range n {
		for j, v := range w.both.Row(i)[i:n] {
			dst.data[(i+j)*dst.stride+i] = v
		}
	}
}
