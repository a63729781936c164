package filter

import (
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// The filter keeps square matrices whole and row-major, in plain slices. These routines
// move between that form and gonum's without allocating.

// resize makes m a contiguous zero matrix of the given size, and returns its entries.
func resize(m *mat.Dense, rows, cols int) []float64 {
	m.Reset()
	if rows == 0 || cols == 0 {
		return nil
	}
	m.ReuseAs(rows, cols)
	return m.RawMatrix().Data
}

func resizeSym(m *mat.SymDense, n int) []float64 {
	m.Reset()
	m.ReuseAsSym(n)
	return m.RawSymmetric().Data
}

// expand stores both triangles of s in dst.
func expand(dst []float64, s *mat.SymDense) {
	raw := s.RawSymmetric()
	for i := range raw.N {
		for j := i; j < raw.N; j++ {
			v := raw.Data[i*raw.Stride+j]
			dst[i*raw.N+j], dst[j*raw.N+i] = v, v
		}
	}
}

func cloneSym(s *mat.SymDense) *mat.SymDense {
	clone := new(mat.SymDense)
	expand(resizeSym(clone, s.SymmetricDim()), s)
	return clone
}

func identity(n int) *mat.DiagDense {
	d := mat.NewDiagDense(n, nil)
	for i := range n {
		d.SetDiag(i, 1)
	}
	return d
}

// dot returns the product of a with the start of b.
func dot(a, b []float64) float64 {
	b = b[:len(a)]
	var sum float64
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

// addProduct adds m v to dst.
func addProduct(dst []float64, m *mat.Dense, v []float64) {
	if len(v) == 0 {
		return
	}
	raw := m.RawMatrix()
	for i := range dst {
		dst[i] += dot(v, raw.Data[i*raw.Stride:])
	}
}

// multiply stores a b in dst, for a square a and a b of cols columns.
func multiply(dst []float64, a *mat.Dense, b []float64, cols int) {
	raw := a.RawMatrix()
	clear(dst[:raw.Rows*cols])
	linalg.Gemm(raw.Rows, cols, raw.Cols, 1, raw.Data, raw.Stride, 1, b, cols, dst, cols)
}

// congruence replaces the symmetric p with a p aᵀ, exactly symmetric.
func congruence(p []float64, a *mat.Dense, scratch []float64) {
	raw := a.RawMatrix()
	n := raw.Rows
	multiply(scratch, a, p, n)
	for i := range n {
		for j := range i {
			scratch[i*n+j], scratch[j*n+i] = scratch[j*n+i], scratch[i*n+j]
		}
	}
	multiply(p, a, scratch, n)
	for i := range n {
		for j := range i {
			p[i*n+j] = p[j*n+i]
		}
	}
}

// semidefinite reports whether p is finite and, to within rounding, positive semidefinite.
func semidefinite(p *mat.SymDense) bool {
	var m linalg.Mat
	var root linalg.Root
	if m.SetSym(p); !m.Finite() {
		return false
	}
	root.Factorize(&m)
	return root.Semidefinite(&m)
}
