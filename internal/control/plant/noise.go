package plant

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Shape draws a number of zero mean and unit variance.
type Shape func(*rand.Rand) float64

// Gaussian is the normal Shape.
func Gaussian(r *rand.Rand) float64 { return r.NormFloat64() }

// UQuadratic is the Shape whose density grows with the square of the distance from the mean.
// It inverts the distribution with density 3x²/2 on [−1, 1], which has a variance of 3/5.
func UQuadratic(r *rand.Rand) float64 { return math.Cbrt(2*r.Float64()-1) / math.Sqrt(0.6) }

// Noise is a mean, plus a square root of the covariance times independent draws of a Shape.
type Noise struct {
	// Mean is nil for zero. Neither it nor Covariance may be changed.
	Mean       []float64
	Covariance *mat.SymDense

	root  mat.Dense
	shape Shape
}

// NewNoise returns the noise with the given moments.
func NewNoise(mean []float64, covariance *mat.SymDense, shape Shape) (*Noise, error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return nil, errors.New("has no square root")
	}
	// The symmetric root keeps the components of a diagonal covariance apart, and so keeps their shape.
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	deviations := eigen.Values(nil)
	for i, variance := range deviations {
		deviations[i] = math.Sqrt(max(variance, 0))
	}
	n := &Noise{Mean: mean, Covariance: covariance, shape: shape}
	n.root.Product(&vectors, mat.NewDiagDense(len(deviations), deviations), vectors.T())
	return n, nil
}

// NewWhiteNoise returns the noise whose components are independent and have one variance.
func NewWhiteNoise(mean []float64, variance float64, shape Shape) *Noise {
	n := &Noise{Mean: mean, Covariance: linalg.Isotropic(len(mean), variance), shape: shape}
	n.root.CloneFrom(linalg.Isotropic(len(mean), math.Sqrt(variance)))
	return n
}

func (n *Noise) draw(r *rand.Rand) *mat.VecDense {
	size, _ := n.root.Dims()
	units, sample := make([]float64, size), make([]float64, size)
	for i := range units {
		units[i] = n.shape(r)
	}
	copy(sample, n.Mean)
	v := mat.NewVecDense(size, sample)
	addProduct(v, &n.root, mat.NewVecDense(size, units))
	return v
}
