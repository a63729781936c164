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

// Root factors positive semidefinite matrices, singular ones included.
type Root struct {
	// Factor is a matrix B with BᵀB = a and one row for each unit of a's rank.
	Factor Mat

	rest    Mat       // a − BᵀB
	inverse []float64 // the reciprocals of a's diagonal; zero for rows that are done
}

// indefiniteSlack is how far from semidefinite a correlation matrix may be and still pass,
// as when a singular covariance was written with eight digits.
const indefiniteSlack = 1e-7

// Factorize runs Cholesky's method on the symmetric matrix a, pivoting on the entry that has
// lost least to cancellation, so that the result does not depend on the units of the rows.
func (r *Root) Factorize(a *Mat) {
	n := a.rows
	r.rest.Copy(a)
	r.Factor.reshape(n, n)
	r.inverse = Resize(r.inverse, n)
	for i := range n {
		r.inverse[i] = 0
		if d := a.At(i, i); d > 0 {
			r.inverse[i] = 1 / d
		}
	}
	rank := 0
	for p := r.pivot(); p >= 0; p = r.pivot() {
		row := r.Factor.padded(rank)
		scale(row, 1/math.Sqrt(r.rest.At(p, p)), r.rest.padded(p))
		for i, v := range row[:n] {
			if v != 0 {
				axpy(r.rest.padded(i), -v, row)
			}
		}
		r.inverse[p] = 0
		rank++
	}
	r.Factor.reshape(rank, n)
}

// pivot returns the next row to eliminate, or −1 when only rounding error is left.
func (r *Root) pivot() int {
	best, most := -1, 4*Epsilon*float64(len(r.inverse))
	for i, inverse := range r.inverse {
		if left := r.rest.At(i, i) * inverse; left > most {
			best, most = i, left
		}
	}
	return best
}

// Semidefinite reports whether a, the matrix last factorized, is positive semidefinite
// to within rounding.
func (r *Root) Semidefinite(a *Mat) bool {
	if r.Factor.rows == a.rows {
		return true
	}
	noise := Epsilon * math.Abs(a.Trace())
	for i := range a.rows {
		for j, v := range r.rest.Row(i) {
			if math.Abs(v) > noise+indefiniteSlack*math.Sqrt(math.Abs(a.At(i, i)*a.At(j, j))) {
				return false
			}
		}
	}
	return true
}
