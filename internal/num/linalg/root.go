package linalg

import "math"

// Root factors positive semidefinite matrices, singular ones included.
type Root struct {
	// Factor is a matrix B with BᵀB = a and one row for each unit of a's rank.
	Factor Mat

	rest    Mat       // a − BᵀB
	left    []float64 // its diagonal
	inverse []float64 // the reciprocals of a's diagonal; zero for rows that are done
}

// indefiniteSlack is how far from semidefinite a correlation matrix may be and still pass,
// as when a singular covariance was written with eight digits.
const indefiniteSlack = 1e-7

// Factorize runs Cholesky's method on the symmetric matrix a, pivoting on the entry that has
// lost least to cancellation, so that the result does not depend on the units of the rows.
func (r *Root) Factorize(a *Mat) {
	n := a.rows
	r.Factor.reshape(n, n)
	r.left, r.inverse = Resize(r.left, n), Resize(r.inverse, n)
	left, inverse := r.left, r.inverse[:len(r.left)]
	noise := 4 * Epsilon * float64(n) // a share of an entry that is only rounding error
	next, most := -1, noise
	for i := range left {
		left[i], inverse[i] = a.At(i, i), 0
		if left[i] > 0 {
			inverse[i] = 1 / left[i]
		}
		if share := left[i] * inverse[i]; share > most {
			next, most = i, share
		}
	}
	rank, data, stride := 0, r.Factor.data, r.Factor.stride
	for ; next >= 0; rank++ {
		row := r.Factor.padded(rank)
		copy(row, a.padded(next))
		reduce(row, rank, data[next:], stride, data, stride, 1/math.Sqrt(left[next]))
		inverse[next] = 0
		next, most = -1, noise
		for i, v := range row[:len(left)] {
			left[i] -= v * v
			if share := left[i] * inverse[i]; share > most {
				next, most = i, share
			}
		}
	}
	r.Factor.reshape(rank, n)
}

// Semidefinite reports whether a, the matrix last factorized, is positive semidefinite
// to within rounding.
func (r *Root) Semidefinite(a *Mat) bool {
	if r.Factor.rows == a.rows {
		return true
	}
	r.rest.Copy(a)
	r.rest.AddMulT(-1, &r.Factor, &r.Factor)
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
