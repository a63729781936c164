package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// greatestEigenvalue is that of a symmetric matrix. It is infinite for one that has overflowed.
func greatestEigenvalue(s *linalg.Mat) float64 {
	if !s.Finite() {
		return math.Inf(1)
	}
	var eigen linalg.Eigen
	eigen.Factorize(s)
	return floats.Max(eigen.Values)
}

// norm returns ‖a‖₂.
func norm(a *linalg.Mat) float64 {
	var gram linalg.Mat
	gram.MulT(a, a)
	return math.Sqrt(greatestEigenvalue(&gram))
}

// eigenRange returns the least and the greatest eigenvalue of a covariance. The least comes from the
// inverse, which keeps it accurate when the variances differ by many orders, and is zero if there is none.
func eigenRange(covariance *mat.SymDense) (least, greatest float64) {
	var s, lower, inverse linalg.Mat
	var root linalg.Root
	s.SetSym(covariance)
	root.Factorize(&s)
	if rank, n := root.Factor.Dims(); rank == n && lower.Cholesky(&s) > 0 {
		inverse.InvertLower(&lower)
		least = math.Pow(norm(&inverse), -2)
	}
	greatest = greatestEigenvalue(&s)
	return min(least, greatest), greatest
}
