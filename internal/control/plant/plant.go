// Package plant simulates a linear system with random noise.
package plant

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// System is x' = A x + B u + w and y = C x + v, with its true noises. B is nil without inputs.
type System struct {
	A, B, C                       *mat.Dense
	Initial, Process, Measurement *Noise
}

// Plant is a System in motion. Its noise depends on the seed alone, whatever the inputs.
type Plant struct {
	system *System
	random *rand.Rand
	x      *mat.VecDense
}

// New draws the initial state.
func New(s *System, seed uint64) *Plant {
	p := &Plant{system: s, random: rand.New(rand.NewPCG(seed, 0))}
	p.x = s.Initial.draw(p.random)
	return p
}

// State returns x, which later steps leave as it is.
func (p *Plant) State() []float64 { return p.x.RawVector().Data }

// Measure returns a new reading y.
func (p *Plant) Measure() []float64 {
	y := p.system.Measurement.draw(p.random)
	addProduct(y, p.system.C, p.x)
	return y.RawVector().Data
}

// Step moves one period with the input u, which is empty for zero.
func (p *Plant) Step(u []float64) {
	next := p.system.Process.draw(p.random)
	addProduct(next, p.system.A, p.x)
	if len(u) > 0 {
		addProduct(next, p.system.B, mat.NewVecDense(len(u), u))
	}
	p.x = next
}

func addProduct(sum *mat.VecDense, m mat.Matrix, v mat.Vector) {
	var product mat.VecDense
	product.MulVec(m, v)
	sum.AddVec(sum, &product)
}
