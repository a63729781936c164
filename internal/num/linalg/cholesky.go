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
