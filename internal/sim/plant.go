package sim

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// system is x' = A x + B u + w and y = C x + v, with its true noises. B is nil without inputs.
type system struct {
	a, b, c                       *mat.Dense
	initial, process, measurement *noise
}

// plant is a system in motion.
type plant struct {
	*system
	random *rand.Rand
	x      *mat.VecDense
	// u is the input, which holds until it is set again.
	u []float64
}

func newPlant(s *system, seed uint64) *plant {
	p := &plant{system: s, random: rand.New(rand.NewPCG(seed, 0))}
	p.x = s.initial.draw(p.random)
	if s.b != nil {
		_, inputs := s.b.Dims()
		p.u = make([]float64, inputs)
	}
	return p
}

func (p *plant) state() []float64 { return p.x.RawVector().Data }

func (p *plant) measure() []float64 {
	y := p.measurement.draw(p.random)
	addProduct(y, p.c, p.x)
	return y.RawVector().Data
}

func (p *plant) step() {
	next := p.process.draw(p.random)
	addProduct(next, p.a, p.x)
	if p.b != nil {
		addProduct(next, p.b, mat.NewVecDense(len(p.u), p.u))
	}
	p.x = next
}

func addProduct(sum *mat.VecDense, m mat.Matrix, v mat.Vector) {
	var product mat.VecDense
	product.MulVec(m, v)
	sum.AddVec(sum, &product)
}

// noise is a mean, plus a square root of the covariance times independent draws of unit variance.
type noise struct {
	mean []float64 // nil for zero
	root mat.Dense
	unit func(*rand.Rand) float64
}

func newNoise(mean []float64, covariance *mat.SymDense, shape string) (*noise, error) {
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
	n := &noise{mean: mean, unit: (*rand.Rand).NormFloat64}
	n.root.Product(&vectors, mat.NewDiagDense(len(deviations), deviations), vectors.T())
	if shape == uQuadratic {
		n.unit = unitUQuadratic
	}
	return n, nil
}

// unitUQuadratic inverts the distribution whose density on [−1, 1] is 3x²/2, which has a variance of 3/5.
func unitUQuadratic(r *rand.Rand) float64 { return math.Cbrt(2*r.Float64()-1) / math.Sqrt(0.6) }

func (n *noise) draw(r *rand.Rand) *mat.VecDense {
	size, _ := n.root.Dims()
	units, sample := make([]float64, size), make([]float64, size)
	for i := range units {
		units[i] = n.unit(r)
	}
	copy(sample, n.mean)
	v := mat.NewVecDense(size, sample)
	addProduct(v, &n.root, mat.NewVecDense(size, units))
	return v
}
