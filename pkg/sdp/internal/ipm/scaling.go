package ipm

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// scaling maps a problem to one whose data are all near 1. With D = diag(rows), the scaled problem has
//
//	D Fᵢ D matrices[i]   for Fᵢ, i = 0 … m,   and   cᵢ matrices[i] costs   for cᵢ.
type scaling struct {
	rows     [][]float64 // for each block
	matrices []float64
	costs    float64
}

const equilibrationPasses = 8

// equilibrate scales cost and entries in place by Ruiz's method: each pass divides every row
// and column by the square root of its largest entry in any matrix. Powers of two keep the data exact.
func equilibrate(orders []int, cost []float64, entries []Entry) scaling {
	s, pass := newScaling(orders, len(cost)), newScaling(orders, len(cost))
	s.eachRow(func(float64) float64 { return 1 })
	floats.AddConst(1, s.matrices)
	// Normalising the matrices first makes the outcome independent of the units of x and F₀.
	s.normalize(entries)
	for range equilibrationPasses {
		pass.eachRow(func(float64) float64 { return 0 })
		for _, e := range entries {
			rows, size := pass.rows[e.Block], math.Abs(e.Value)
			rows[e.Row], rows[e.Col] = max(rows[e.Row], size), max(rows[e.Col], size)
		}
		pass.eachRow(func(largest float64) float64 { return reciprocal(math.Sqrt(largest)) })
		for i, e := range entries {
			entries[i].Value *= pass.rows[e.Block][e.Row] * pass.rows[e.Block][e.Col]
		}
		for k, rows := range pass.rows {
			floats.Mul(s.rows[k], rows)
		}
	}
	s.normalize(entries)
	floats.Mul(cost, s.matrices[1:])
	s.costs = reciprocal(floats.Norm(cost, math.Inf(1)))
	floats.Scale(s.costs, cost)
	return s
}

func newScaling(orders []int, variables int) scaling {
	s := scaling{rows: make([][]float64, len(orders)), matrices: make([]float64, variables+1)}
	for k, order := range orders {
		s.rows[k] = make([]float64, max(order, -order))
	}
	return s
}

// eachRow replaces the factor of each row with f of it.
func (s *scaling) eachRow(f func(float64) float64) {
	for _, factors := range s.rows {
		for i, v := range factors {
			factors[i] = f(v)
		}
	}
}

// normalize brings the largest entry of each matrix near 1.
func (s *scaling) normalize(entries []Entry) {
	factors := make([]float64, len(s.matrices))
	for _, e := range entries {
		factors[e.Matrix] = max(factors[e.Matrix], math.Abs(e.Value))
	}
	for i, largest := range factors {
		factors[i] = reciprocal(largest)
	}
	for i, e := range entries {
		entries[i].Value *= factors[e.Matrix]
	}
	floats.Mul(s.matrices, factors)
}

// reciprocal returns a power of two near 1/size, or 1 for data that is all zero.
func reciprocal(size float64) float64 {
	if size == 0 {
		return 1
	}
	_, exponent := math.Frexp(size / math.Sqrt2)
	return math.Ldexp(1, min(-exponent, 1000))
}

// objectiveUnit is what an objective of 1 in the original problem is worth in the scaled one.
func (s *scaling) objectiveUnit() float64 { return s.costs * s.matrices[0] }

// restorePrimal maps x back to the original problem, in place.
func (s *scaling) restorePrimal(x []float64) {
	for i := range x {
		x[i] *= s.matrices[i+1] / s.matrices[0]
	}
}

// restoreDual maps block k of Y back to the original problem, in place, and wraps it as a matrix.
func (s *scaling) restoreDual(k int, y []float64) mat.Symmetric {
	rows := s.rows[k]
	n := len(rows)
	floats.Scale(1/s.costs, y)
	if len(y) < n*n {
		floats.Mul(y, rows)
		floats.Mul(y, rows)
		return mat.NewDiagDense(n, y)
	}
	for at := range y {
		y[at] *= rows[at/n] * rows[at%n]
	}
	return mat.NewSymDense(n, y)
}
