package bures

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// spectrum is the eigendecomposition of D, and the centre's factor B seen from it.
//
// In the low-rank form only some eigenvectors U are known, and the rest share the eigenvalue 1.
type spectrum struct {
	// values and weights have an entry for each eigenvalue, those of U first.
	values, weights []float64

	eigen     linalg.Eigen
	known     int        // the number of rows of U
	projected linalg.Mat // B Uᵀ
	outside   linalg.Mat // B (I − UᵀU), in the low-rank form

	roots    []float64
	ut, work linalg.Mat
}

func (s *spectrum) factorize(d, span, factor *linalg.Mat) {
	if span == nil {
		s.eigen.Factorize(d)
	} else {
		s.eigen.FactorizeWithin(d, span)
	}
	u := &s.eigen.Vectors
	s.ut.Transpose(u)
	s.projected.Mul(factor, &s.ut)
	s.values = append(s.values[:0], s.eigen.Values...)
	s.weights = s.projected.ColumnSquares(s.weights)
	known, n := u.Dims()
	if s.known = known; known == n {
		return
	}
	s.outside.Copy(factor)
	s.outside.AddMul(-1, &s.projected, u)
	weight := linalg.Dot(&s.outside, &s.outside)
	if weight < 1e-4*linalg.Dot(factor, factor) {
		// What rounding left along U is not small beside the rest.
		s.work.Mul(&s.outside, &s.ut)
		s.outside.AddMul(-1, &s.work, u)
		weight = linalg.Dot(&s.outside, &s.outside)
	}
	for range n - known {
		s.values, s.weights = append(s.values, 1), append(s.weights, weight)
		weight = 0 // only the sum over an eigenspace matters
	}
}

// apply sets dst = B f(D), where f holds a function's value at each eigenvalue.
func (s *spectrum) apply(dst *linalg.Mat, f []float64) {
	s.work.ScaleRows(f, &s.eigen.Vectors)
	dst.Mul(&s.projected, &s.work)
	if s.known < len(f) {
		dst.AddScaled(f[s.known], &s.outside)
	}
}

// function sets dst = f(D), exactly symmetric, for a function that is nowhere negative.
func (s *spectrum) function(dst *linalg.Mat, f []float64) {
	u := &s.eigen.Vectors
	s.roots = linalg.Resize(s.roots, s.known)
	for i := range s.roots {
		s.roots[i] = math.Sqrt(f[i])
	}
	s.work.ScaleRows(s.roots, u)
	dst.MulT(&s.work, &s.work)
	if s.known < len(f) {
		dst.AddMulT(-f[s.known], u, u)
		dst.AddDiagonal(f[s.known])
	}
}
