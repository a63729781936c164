package experiment

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/control/plant"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/offline/experiment/baseline"
)

const (
	emRounds        = 100
	emLeastGain     = 1e-4 // in log-likelihood
	eigenvalueFloor = 1e-4
)

// fitNominals estimates the noise covariances from the outputs of a system with no input, as the
// paper's authors do: by expectation–maximisation from identity covariances, with the initial
// state's distribution known. The noise means are fitted too, and then set aside for the true ones.
func fitNominals(system *plant.System, outputs [][]float64) *baseline.Model {
	e := newEM(system, outputs)
	previous := math.Inf(-1)
	for range emRounds {
		likelihood, ok := e.filter()
		if !ok || likelihood-previous < emLeastGain {
			break
		}
		previous = likelihood
		e.improve()
	}
	return &baseline.Model{
		A: system.A, C: system.C, Initial: system.Initial.Covariance,
		Process: e.process.floored(), Measurement: e.measurement.floored(),
	}
}

// em is the state of the fit. Its vectors are rows.
type em struct {
	a, c, aT, cT         linalg.Mat
	outputs              [][]float64
	initial              gaussian
	process, measurement fittedNoise
	stages               []emStage
}

type gaussian struct{ mean, covariance linalg.Mat }

// emStage holds S⁻¹ for the innovation's covariance S, the innovation times S⁻¹, and the transposed gain.
type emStage struct{ precision, weighted, gainT linalg.Mat }

func newEM(system *plant.System, outputs [][]float64) *em {
	e := &em{outputs: outputs, stages: make([]emStage, len(outputs))}
	e.a.SetDense(system.A)
	e.c.SetDense(system.C)
	e.aT.Transpose(&e.a)
	e.cT.Transpose(&e.c)
	m, n := system.C.Dims()
	e.initial.mean.Zero(1, n)
	copy(e.initial.mean.Row(0), system.Initial.Mean)
	e.initial.covariance.SetSym(system.Initial.Covariance)
	e.process.mean.Zero(1, n)
	e.process.covariance.Identity(n)
	e.measurement.mean.Zero(1, m)
	e.measurement.covariance.Identity(m)
	return e
}

// filter runs the Kalman filter, and returns the log-likelihood less a constant.
// It reports false once the covariances have collapsed to rounding error.
func (e *em) filter() (likelihood float64, ok bool) {
	var x, p, innovation, cross, s, factor, work linalg.Mat
	x.Copy(&e.initial.mean)
	p.Copy(&e.initial.covariance)
	for t, y := range e.outputs {
		st := &e.stages[t]
		innovation.Scale(-1, &e.measurement.mean)
		innovation.AddMul(-1, &x, &e.cT)
		floats.Add(innovation.Row(0), y)
		cross.Mul(&e.c, &p)
		s.Copy(&e.measurement.covariance)
		s.AddMul(1, &cross, &e.cT)
		if factor.Cholesky(&s) == 0 {
			return 0, false
		}
		s.InvertLower(&factor)
		st.precision.MulT(&s, &s)
		st.weighted.Mul(&innovation, &st.precision)
		st.gainT.Mul(&st.precision, &cross)
		likelihood -= linalg.Dot(&innovation, &st.weighted) / 2
		for i := range y {
			likelihood -= math.Log(factor.At(i, i))
		}

		x.AddMul(1, &innovation, &st.gainT)
		p.AddMulT(-1, &st.gainT, &cross)
		work.Mul(&x, &e.aT)
		x.Copy(&e.process.mean)
		x.AddScaled(1, &work)
		carry(&p, &e.aT, &work)
		p.AddScaled(1, &e.process.covariance)
	}
	return likelihood, true
}

// improve runs the disturbance smoother back over the stages, and refits both noises.
// The row r gathers what later outputs say about the state, and has the covariance N.
func (e *em) improve() {
	_, size := e.c.Dims()
	var r, n, u, d, gain, g, work linalg.Mat
	r.Zero(1, size)
	n.Zero(size, size)
	for t := len(e.stages) - 1; t >= 0; t-- {
		st := &e.stages[t]
		gain.Transpose(&st.gainT)
		u.Copy(&st.weighted)
		u.AddMul(-1, &r, &gain)
		d.Copy(&st.precision)
		d.AddCongruence(&gain, &n, &work)
		e.measurement.observe(&u, &d)

		r.AddMul(1, &u, &e.c)
		g.Identity(size)
		g.AddMul(-1, &gain, &e.c)
		carry(&n, &g, &work)
		n.AddCongruence(&e.c, &st.precision, &work)
		if t > 0 {
			e.process.observe(&r, &n)
			work.Mul(&r, &e.a)
			r.Copy(&work)
			carry(&n, &e.a, &work)
		}
	}
	e.process.refit()
	e.measurement.refit()
}

// carry replaces the symmetric matrix x with aᵀ x a.
func carry(x, a, work *linalg.Mat) {
	work.Mul(x, a)
	x.MulT(a, work)
	x.AddTranspose(0.5)
}

// fittedNoise is a noise of mean μ and covariance Σ, with the evidence for its next fit.
type fittedNoise struct {
	gaussian
	count        float64
	sum, squares linalg.Mat
}

// observe notes a sample that, given all outputs, has the mean μ + uΣ and the covariance Σ − ΣDΣ.
func (f *fittedNoise) observe(u, d *linalg.Mat) {
	if f.count++; f.count == 1 {
		f.sum.Zero(u.Dims())
		f.squares.Zero(d.Dims())
	}
	f.sum.AddScaled(1, u)
	f.squares.AddMulT(1, u, u)
	f.squares.AddScaled(-1, d)
}

// refit takes the mean and covariance of the samples.
func (f *fittedNoise) refit() {
	var work linalg.Mat
	f.mean.AddMul(1/f.count, &f.sum, &f.covariance)
	f.squares.AddMulT(-1/f.count, &f.sum, &f.sum)
	carry(&f.squares, &f.covariance, &work)
	f.covariance.AddScaled(1/f.count, &f.squares)
	f.count = 0
}

// floored returns the covariance, shifted so that no eigenvalue is below the floor.
func (f *fittedNoise) floored() *mat.SymDense {
	var eigen linalg.Eigen
	eigen.Factorize(&f.covariance)
	f.covariance.AddDiagonal(max(0, eigenvalueFloor-slices.Min(eigen.Values)))
	var covariance mat.SymDense
	f.covariance.ToSym(&covariance)
	return &covariance
}
