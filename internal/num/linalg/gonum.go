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

// CongruenceOf is [Congruence] for gonum's matrices.
func CongruenceOf(a, s mat.Matrix) *mat.SymDense {
	var left, middle Mat
	left.SetDense(mat.DenseCopyOf(a))
	middle.SetDense(mat.DenseCopyOf(s))
	result := new(mat.SymDense)
	Congruence(&left, &middle).ToSym(result)
	return result
}

// Rescaled returns D s D, where D is diag(scale) to the given power.
func Rescaled(s *mat.SymDense, scale []float64, power float64) *mat.SymDense {
	result := mat.NewSymDense(len(scale), nil)
	for i := range scale {
		for j := range i + 1 {
			result.SetSym(i, j, s.At(i, j)*math.Pow(scale[i]*scale[j], power))
		}
	}
	return result
}
