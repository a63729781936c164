package linalg

import "math"

// Eigen is the eigendecomposition a = Vectorsᵀ diag(Values) Vectors of a symmetric matrix.
type Eigen struct {
	// Values holds the eigenvalues, in no particular order.
	Values []float64
	// Vectors holds an orthonormal eigenvector in each row.
	Vectors Mat

	a, v, w, basis Mat
	off            []float64 // off[i] couples rows i and i+1 of the tridiagonal form
}

// negligible is the size of an entry, beside the largest, that counts as zero. It is above the
// rounding error of a reflection, so that the uncoupled parts of a model stay apart.
const negligible = 4 * Epsilon

// Factorize decomposes a by Householder's reduction and the implicit QL method.
func (e *Eigen) Factorize(a *Mat) {
	n := a.rows
	e.Values, e.off = Resize(e.Values, n), Resize(e.off, n)
	e.Vectors.Identity(n)
	size := 0.0
	for i := range n {
		for _, v := range a.Row(i)[:i+1] {
			if v = math.Abs(v); v > size {
				size = v
			}
		}
	}
	if size < 1e-300 {
		clear(e.Values)
		return
	}
	// With entries of order one, no square below can overflow or matter when it underflows.
	e.a.Scale(1/size, a)
	e.tridiagonalize()
	e.diagonalize()
	for i := range e.Values {
		e.Values[i] *= size
	}
}

// FactorizeWithin decomposes the restriction of a to the row space of span, which a must map
// to itself. It finds one eigenpair for each dimension of that space.
func (e *Eigen) FactorizeWithin(a, span *Mat) {
	e.basis.orthonormalize(span)
	e.v.Transpose(&e.basis)
	e.w.Mul(&e.basis, a)
	e.a.Mul(&e.w, &e.v)
	e.a.AddTranspose(0.5)
	e.Factorize(&e.a)
	e.w.Copy(&e.Vectors)
	e.Vectors.Mul(&e.w, &e.basis)
}

// orthonormalize sets the rows of m to an orthonormal basis of the row space of a.
func (m *Mat) orthonormalize(a *Mat) {
	m.reshape(a.rows, a.cols)
	rank := 0
	for i := range a.rows {
		row := m.padded(rank)
		copy(row, a.padded(i))
		// Gram–Schmidt is accurate unless it removes most of a row. Then it must be repeated.
		size := dot(row, row)
		for least := max(size*Epsilon*Epsilon, 1e-300); size > least; {
			for k := range rank {
				axpy(row, -dot(row, m.padded(k)), m.padded(k))
			}
			before := size
			if size = dot(row, row); size > before/4 {
				scale(row, 1/math.Sqrt(size), row)
				rank++
				break
			}
		}
	}
	m.reshape(rank, a.cols)
}

// reflector sets v to the row vector for which I − vᵀv maps x[from:] onto its first axis, and
// returns the image's coordinate. It reports false if x is there already, to within negligible.
func reflector(v *Mat, x []float64, from int) (float64, bool) {
	head, tail := x[from], 0.0
	for _, t := range x[from+1:] {
		tail += t * t
	}
	if tail <= negligible*negligible {
		return head, false
	}
	norm := math.Copysign(math.Sqrt(head*head+tail), head)
	unit := 1 / math.Sqrt(norm*(norm+head))
	v.Zero(1, len(x))
	for i := from + 1; i < len(x); i++ {
		v.data[i] = unit * x[i]
	}
	v.data[from] = unit * (head + norm)
	return -norm, true
}

// reflect sets m = (I − vᵀv) m.
func (m *Mat) reflect(v, work *Mat) {
	work.Mul(v, m)
	m.AddMulT(-1, v, work)
}

func (e *Eigen) tridiagonalize() {
	a, n := &e.a, e.a.rows
	for k := range n - 1 {
		e.Values[k] = a.At(k, k)
		var needed bool
		if e.off[k], needed = reflector(&e.v, a.Row(k), k+1); !needed {
			continue
		}
		// Reflecting both sides subtracts vᵀw + wᵀv, where w = v a − (v a vᵀ / 2) v.
		e.w.Mul(&e.v, a)
		e.w.AddScaled(-Dot(&e.w, &e.v)/2, &e.v)
		a.AddMulT(-1, &e.v, &e.w)
		a.AddMulT(-1, &e.w, &e.v)
		e.Vectors.reflect(&e.v, &e.w)
	}
	e.Values[n-1], e.off[n-1] = a.At(n-1, n-1), 0
}

// maxSweeps bounds the sweeps for one eigenvalue. Two or three do, unless the input is NaN.
const maxSweeps = 50

func (e *Eigen) diagonalize() {
	for low := range e.Values {
		for range maxSweeps {
			high := low
			for math.Abs(e.off[high]) > negligible {
				high++
			}
			if high == low {
				break
			}
			if high == low+1 {
				e.split(low)
				break
			}
			e.sweep(low, high)
		}
	}
}

// split diagonalises the 2×2 block at row i with one rotation.
func (e *Eigen) split(i int) {
	half, off := (e.Values[i+1]-e.Values[i])/2, e.off[i]
	tangent := off / (half + math.Copysign(math.Sqrt(half*half+off*off), half))
	c := 1 / math.Sqrt(1+tangent*tangent)
	e.Values[i] -= tangent * off
	e.Values[i+1] += tangent * off
	e.off[i], e.off[i+1] = 0, 0
	rotate(e.Vectors.padded(i), e.Vectors.padded(i+1), c, c*tangent)
}

// sweep takes one QL step with Wilkinson's shift on the unreduced rows low to high.
func (e *Eigen) sweep(low, high int) {
	d, off := e.Values, e.off
	half := (d[low+1] - d[low]) / 2
	square := off[low] * off[low]
	g := d[high] - d[low] + square/(half+math.Copysign(math.Sqrt(half*half+square), half))
	s, c, p := 1.0, 1.0, 0.0
	for i := high - 1; i >= low; i-- {
		f, b := s*off[i], c*off[i]
		r := math.Sqrt(f*f + g*g)
		off[i+1] = r
		if r == 0 {
			d[i+1] -= p
			off[high] = 0
			return
		}
		s, c = f/r, g/r
		g = d[i+1] - p
		r = (d[i]-g)*s + 2*c*b
		p = s * r
		d[i+1] = g + p
		g = c*r - b
		rotate(e.Vectors.padded(i), e.Vectors.padded(i+1), c, s)
	}
	d[low] -= p
	off[low], off[high] = g, 0
}
