package linalg

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// These functions work on gonum's matrices, and allocate.

// Diagonal returns the symmetric matrix with the given diagonal.
func Diagonal(values ...float64) *mat.SymDense {
	s := mat.NewSymDense(len(values), nil)
	for i, v := range values {
		s.SetSym(i, i, v)
	}
	return s
}

// Isotropic returns v times the n×n identity.
func Isotropic(n int, v float64) *mat.SymDense { return Diagonal(slices.Repeat([]float64{v}, n)...) }

// SpectralRadius returns the largest modulus of a's eigenvalues, or NaN if they cannot be found.
func SpectralRadius(a mat.Matrix) float64 {
	var eigen mat.Eigen
	if !Finite(mat.Sum(a)) || !eigen.Factorize(a, mat.EigenNone) {
		return math.NaN()
	}
	radius := 0.0
	for _, value := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(value))
	}
	return radius
}
