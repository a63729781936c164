package tune

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// spectral applies f to the eigenvalues of x.
func spectral(x *mat.SymDense, f func(float64) float64) *mat.SymDense {
	var m, scaled linalg.Mat
	var eigen linalg.Eigen
	m.SetSym(x)
	eigen.Factorize(&m)
	for i, v := range eigen.Values {
		eigen.Values[i] = f(v)
	}
	scaled.ScaleRows(eigen.Values, &eigen.Vectors)
	m.MulT(&eigen.Vectors, &scaled)
	result := new(mat.SymDense)
	m.ToSym(result)
	return result
}

// buresDistance returns √(Tr A + Tr B − 2 Tr √(√A B √A)).
func buresDistance(a, b *mat.SymDense) float64 {
	root := func(v float64) float64 { return math.Sqrt(max(v, 0)) }
	return root(a.Trace() + b.Trace() - 2*spectral(linalg.CongruenceOf(spectral(a, root), b), root).Trace())
}

// round keeps so many significant digits.
func round(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64) // It parses what it printed.
	return rounded
}

// tidy rounds a covariance for a person to read, unless that would disturb a small eigenvalue.
func tidy(c *mat.SymDense) *mat.SymDense {
	const digits, negligible, nearlySingular = 3, 1e-9, 0.02
	n := c.SymmetricDim()
	rounded, correlation := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	for i := range n {
		correlation.SetSym(i, i, 1)
		rounded.SetSym(i, i, round(c.At(i, i), digits))
		for j := range i {
			if r := c.At(i, j) / math.Sqrt(c.At(i, i)*c.At(j, j)); math.Abs(r) > negligible {
				correlation.SetSym(i, j, r)
				rounded.SetSym(i, j, round(c.At(i, j), digits))
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, false) || eigen.Values(nil)[0] < nearlySingular*float64(n) && !mat.Equal(correlation, linalg.Isotropic(n, 1)) {
		return c
	}
	return rounded
}
