package filter

import (
	"math"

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

// congruence replaces the symmetric p with a p aᵀ.
func congruence(p []float64, a *mat.Dense, scratch []float64) {
	raw := a.RawMatrix()
	linalg.Propagate(p, raw.Rows, raw.Data, raw.Stride, scratch)
}

// definiteness is the workspace of a check.
type definiteness struct {
	m    linalg.Mat
	root linalg.Root
}

// semidefinite reports whether p is finite and, to within rounding, positive semidefinite.
func (d *definiteness) semidefinite(p *mat.SymDense) bool {
	if isDiagonal(p) {
		return true
	}
	d.m.SetSym(p)
	if !d.m.Finite() {
		return false
	}
	d.root.Factorize(&d.m)
	return d.root.Semidefinite(&d.m)
}

// isDiagonal reports whether p holds finite variances and nothing else, as most process noise does.
func isDiagonal(p *mat.SymDense) bool {
	raw := p.RawSymmetric()
	for i := range raw.N {
		row := raw.Data[i*raw.Stride+i : i*raw.Stride+raw.N]
		if !(row[0] >= 0 && row[0] <= math.MaxFloat64) {
			return false
		}
		for _, v := range row[1:] {
			if v != 0 {
				return false
			}
		}
	}
	return true
}
