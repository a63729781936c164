package linalg

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

const (
	// rankTolerance is the share of a vector that must be new for it to add a dimension.
	rankTolerance = 1e-10
	// stabilityMargin is how far inside the unit circle a strictly stable mode lies.
	stabilityMargin = 1e-10
	// clusterWidth covers the scatter that rounding gives a repeated eigenvalue.
	clusterWidth = 1e-3
)

// Unobservable returns orthonormal rows that span the unobservable subspace of (a, c),
// or nil if the pair is observable. It allocates.
func Unobservable(a, c *mat.Dense) *mat.Dense {
	outputs, n := c.Dims()
	var basis [][]float64
	extend := func(v []float64, least float64) {
		for range 2 { // the second pass removes the first one's rounding error
			for _, b := range basis {
				floats.AddScaled(v, -floats.Dot(v, b), b)
			}
		}
		if norm := floats.Norm(v, 2); norm > least && len(basis) < n {
			floats.Scale(1/norm, v)
			basis = append(basis, v)
		}
	}
	for i := range outputs {
		row := mat.Row(nil, i, c)
		extend(row, rankTolerance*floats.Norm(row, 2))
	}
	for i := 0; i < len(basis) && len(basis) < n; i++ {
		var next mat.VecDense
		next.MulVec(a.T(), mat.NewVecDense(n, basis[i]))
		extend(next.RawVector().Data, rankTolerance*next.Norm(2))
	}
	observed := len(basis)
	if observed == n {
		return nil
	}
	for i := range n {
		axis := make([]float64, n)
		axis[i] = 1
		extend(axis, 0.5/math.Sqrt(float64(n)))
	}
	return mat.NewDense(n-observed, n, slices.Concat(basis[observed:]...))
}

// UndetectableStates returns the states that take part in the modes of (a, c) that are neither
// observable nor strictly stable. There are none if the pair is detectable. It allocates.
func UndetectableStates(a, c *mat.Dense) []int {
	hidden := Unobservable(a, c)
	if hidden == nil {
		return nil
	}
	var restricted, modes mat.Dense
	restricted.Product(hidden, a, hidden.T())
	lasting := lastingSubspace(&restricted)
	if lasting == nil {
		return nil
	}
	modes.Mul(hidden.T(), lasting)
	var states []int
	for i := range modes.RawMatrix().Rows {
		if floats.Norm(modes.RawRowView(i), 2) > 1e-6 {
			states = append(states, i)
		}
	}
	return states
}

// lastingSubspace returns orthonormal columns that span the modes of a that do not decay,
// or nil if all do. It moves those modes to the front of a's Schur form, which overwrites a.
func lastingSubspace(a *mat.Dense) mat.Matrix {
	var impl gonum.Implementation
	n, t := a.RawMatrix().Rows, a.RawMatrix().Data
	tau, re, im, work := make([]float64, n-1), make([]float64, n), make([]float64, n), make([]float64, n)
	impl.Dgehrd(n, 0, n-1, t, n, tau, work, n)
	z := slices.Clone(t)
	impl.Dorghr(n, 0, n-1, z, n, tau, work, n)
	impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, t, n, re, im, z, n, work, n)

	count := 0
	for i := range n {
		if !lasts(complex(re[i], im[i]), re, im) {
			continue
		}
		if im[i] >= 0 { // the first of a complex pair moves both
			impl.Dtrexc(lapack.UpdateSchur, n, t, n, z, n, i, count, work)
		}
		count++
	}
	if count == 0 {
		return nil
	}
	return mat.NewDense(n, n, z).Slice(0, n, 0, count)
}

// lasts reports whether value is, or is a rounded copy of, an eigenvalue that is not strictly
// stable. Copies scatter on both sides of the true value, so a lone one just inside the unit
// circle is a slow mode of its own.
func lasts(value complex128, re, im []float64) bool {
	inside := 1 - cmplx.Abs(value)
	for i := range re {
		other := complex(re[i], im[i])
		outside := cmplx.Abs(other) - 1
		if cmplx.Abs(other-value) < clusterWidth && inside < stabilityMargin+4*max(outside, 0) {
			return true
		}
	}
	return false
}
