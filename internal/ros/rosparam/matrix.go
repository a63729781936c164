package rosparam

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Definiteness is what a covariance must satisfy.
type Definiteness bool

// The two demands on a covariance.
const (
	Semidefinite Definiteness = false
	Definite     Definiteness = true
)

// The tolerances apply to the correlation matrix, so that they do not depend on units.
const (
	symmetryTolerance     = 1e-6
	semidefiniteTolerance = 1e-9
	definiteMargin        = 1e-14
)

// Vector returns Reals that must have n values. It is nil where there is no value, or a fault.
func (r *Reader) Vector(name string, n int) []float64 {
	values := r.Reals(name)
	if values != nil && len(values) != n {
		r.Failf(name, "has %s, but needs %d", Quantity(len(values), "value"), n)
		return nil
	}
	return values
}

// Covariance returns a Covariance as a matrix of n > 0 rows. It is nil where there is no value, or a fault.
func (r *Reader) Covariance(name string, n int, need Definiteness) *mat.SymDense {
	values := r.Reals(name)
	if values == nil {
		return nil
	}
	matrix, err := expand(values, n)
	if err == nil {
		err = checkDefinite(matrix, need)
	}
	if err != nil {
		r.Failf(name, "%v", err)
		return nil
	}
	return matrix
}

// Quantity writes a count with its noun: "1 value", "4 values".
func Quantity(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func expand(values []float64, n int) (*mat.SymDense, error) {
	matrix := mat.NewSymDense(n, nil)
	switch {
	case len(values) == 1 || len(values) == n:
		for i := range n {
			matrix.SetSym(i, i, values[i%len(values)])
		}
		return matrix, nil
	case n == 1:
		return nil, fmt.Errorf("has %d values, but needs 1", len(values))
	case len(values) != n*n:
		return nil, fmt.Errorf("has %d values, but needs 1 (one variance for all), %d (the diagonal) or %d (the full matrix, row-major)",
			len(values), n, n*n)
	}
	for i := range n {
		for j := i; j < n; j++ {
			upper, lower := values[i*n+j], values[j*n+i]
			size := math.Sqrt(math.Abs(values[i*n+i])) * math.Sqrt(math.Abs(values[j*n+j]))
			if math.Abs(upper-lower) > symmetryTolerance*size {
				return nil, fmt.Errorf("is not symmetric: row %d, column %d is %g, but row %d, column %d is %g", i+1, j+1, upper, j+1, i+1, lower)
			}
			matrix.SetSym(i, j, upper+(lower-upper)/2)
		}
	}
	return matrix, nil
}

func checkDefinite(matrix *mat.SymDense, need Definiteness) error {
	word, shift := "positive semidefinite", semidefiniteTolerance
	if need == Definite {
		word, shift = "positive definite", -definiteMargin
	}
	n := matrix.SymmetricDim()
	deviation := make([]float64, n)
	for i := range n {
		variance := matrix.At(i, i)
		if variance < 0 || variance == 0 && need == Definite {
			return fmt.Errorf("must be %s, but the variance in row %d is %g", word, i+1, variance)
		}
		deviation[i] = math.Sqrt(variance)
	}
	correlation := mat.NewSymDense(n, nil)
	for i := range n {
		correlation.SetSym(i, i, 1+shift)
		for j := i + 1; j < n; j++ {
			c, most := matrix.At(i, j), deviation[i]*deviation[j]
			if math.Abs(c) > most*(1+semidefiniteTolerance) {
				return fmt.Errorf("must be %s, but row %d, column %d is %g, and the variances there allow at most %.12g", word, i+1, j+1, c, most)
			}
			if c != 0 {
				correlation.SetSym(i, j, c/most)
			}
		}
	}
	if !new(mat.Cholesky).Factorize(correlation) {
		return fmt.Errorf("is not %s; check the values off its diagonal, and give more digits if they are rounded", word)
	}
	return nil
}

// OfCovariance returns a covariance in its shortest form: one number, a diagonal or the full matrix.
func OfCovariance(matrix mat.Symmetric) Value {
	n := matrix.SymmetricDim()
	full, diagonal, coupled := make([]float64, n*n), make([]float64, n), false
	for i := range n {
		diagonal[i] = matrix.At(i, i)
		for j := range n {
			full[i*n+j] = matrix.At(i, j)
			coupled = coupled || i != j && full[i*n+j] != 0
		}
	}
	switch {
	case coupled:
		return Of(full)
	case slices.Min(diagonal) == slices.Max(diagonal):
		return Of(diagonal[0])
	}
	return Of(diagonal)
}
