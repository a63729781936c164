package linalg

import "math"

// Whitener finds Cholesky's factor and its inverse together, in a fraction of the time that
// Cholesky and InvertLower take. It works on bands of four rows, so that most of the work is products.
type Whitener struct {
	// both holds Lᵀ beside L⁻¹: the row operations that turn a into the one turn I into the other.
	both Mat
	band Mat
}

// square is a 4×4 matrix.
type square [lanes * lanes]float64

// Invert sets inverse = L⁻¹ for the lower triangular L with L Lᵀ = a, which is symmetric.
// It returns what Cholesky does. The inverse may be a.
func (w *Whitener) Invert(inverse, a *Mat) float64 {
	if a.stride != lanes {
		return w.eliminate(inverse, a)
	}
	var s square
	least := s.whiten(a.rows, a.data, lanes, a.data, lanes)
	inverse.reshape(a.rows, a.rows)
	copy(inverse.data, s[:])
	return least
}

// Factorize is Invert that also sets lower = L.
func (w *Whitener) Factorize(lower, inverse, a *Mat) float64 {
	least := w.eliminate(inverse, a)
	lower.Zero(a.rows, a.rows)
	for i := range a.rows {
		for j, v := range w.both.Row(i)[i:a.rows] {
			lower.data[(i+j)*lower.stride+i] = v
		}
	}
	return least
}

func (w *Whitener) eliminate(inverse, a *Mat) float64 {
	n, half := a.rows, a.stride
	w.both.Zero(n, 2*half)
	data, stride := w.both.data, w.both.stride
	inverse.reshape(n, n)
	least := 1.0
	for top := 0; top < n; top += lanes {
		// A band of Lᵀ starts at column top, and one of L⁻¹ ends four columns after that.
		height, width := min(lanes, n-top), half+lanes
		w.band.Zero(height, width)
		band := w.band.data
		for i := range height {
			copy(band[i*width:], a.padded(top + i)[top:])
			band[i*width+half+i] = 1
		}
		if top > 0 {
			gemm(height, half, top, -1, data[top:], 1, stride, data[top:], stride, band, width, true)
		}
		var s square
		if least = min(least, s.whiten(height, band, width, a.data[top*half+top:], half)); least == 0 {
			return 0
		}
		gemm(height, width, height, 1, s[:], lanes, 1, band, width, data[top*stride+top:], stride, false)
	}
	for i := range n {
		copy(inverse.padded(i), data[i*stride+half:])
	}
	return least
}

// whiten sets s to the L⁻¹ of the n×n matrix a, whose rows are stride apart. It returns the least share that a pivot has
// of its diagonal entry in whole, or zero if a pivot is not positive.
//
// It finds a = U D Uᵀ with a unit lower triangular U, so that no step waits for a square root.
func (s *square) whiten(n int, a []float64, stride int, whole []float64, wholeStride int) float64 {
	d0 := a[0]
	if !(d0 > 0) {
		return 0
	}
	least := d0 / whole[0]
	s[0] = 1 / math.Sqrt(d0)
	if n == 1 {
		return least
	}

	a1 := a[stride:][:2]
	u10 := a1[0] / d0
	d1 := a1[1] - u10*a1[0]
	if !(d1 > 0) {
		return 0
	}
	least = lesser(least, d1/whole[wholeStride+1])
	r := 1 / math.Sqrt(d1)
	s[4], s[5] = -u10*r, r
	if n == 2 {
		return least
	}

	a2 := a[2*stride:][:3]
	u20, a21 := a2[0]/d0, a2[1]-u10*a2[0]
	u21 := a21 / d1
	d2 := a2[2] - u20*a2[0] - u21*a21
	if !(d2 > 0) {
		return 0
	}
	least = lesser(least, d2/whole[2*wholeStride+2])
	r = 1 / math.Sqrt(d2)
	v20 := u21*u10 - u20
	s[8], s[9], s[10] = v20*r, -u21*r, r
	if n == 3 {
		return least
	}

	a3 := a[3*stride:][:4]
	u30, a31 := a3[0]/d0, a3[1]-u10*a3[0]
	u31, a32 := a31/d1, a3[2]-u20*a3[0]-u21*a31
	u32 := a32 / d2
	d3 := a3[3] - u30*a3[0] - u31*a31 - u32*a32
	if !(d3 > 0) {
		return 0
	}
	r = 1 / math.Sqrt(d3)
	s[12], s[13], s[14], s[15] = (u31*u10-u30-u32*v20)*r, (u32*u21-u31)*r, -u32*r, r
	return lesser(least, d3/whole[3*wholeStride+3])
}

// lesser is min without its care for NaN and signed zeros, which costs as much as a division.
func lesser(a, b float64) float64 {
	if b < a {
		return b
	}
	return a
}
