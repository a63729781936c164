package filter_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/filter"
)

// draws is a seeded source of random problems.
type draws struct{ *rand.Rand }

func seeded(seed int) draws { return draws{rand.New(rand.NewPCG(uint64(seed), 1))} }

func (d draws) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = d.NormFloat64()
	}
	return v
}

func (d draws) matrix(rows, cols int) *mat.Dense {
	return mat.NewDense(rows, cols, d.vector(rows*cols))
}

func (d draws) covariance(n int) *mat.SymDense {
	var s mat.SymDense
	s.SymOuterK(0.1/float64(n), d.matrix(n, n+2))
	return &s
}

// noise has a radius of up to maxRadius.
func (d draws) noise(n int, maxRadius float64) filter.Noise {
	return filter.Noise{Mean: d.vector(n), Covariance: d.covariance(n), Radius: maxRadius * d.Float64()}
}

// transition has a spectral radius between 0.5 and 1.2.
func (d draws) transition(n int, maxRadius float64) *filter.Transition {
	a := d.matrix(n, n)
	a.Scale((0.5+0.7*d.Float64())/spectralRadius(a), a)
	return &filter.Transition{A: a, B: d.matrix(n, 2), Noise: d.noise(n, maxRadius)}
}

func (d draws) sensor(n int, maxRadius float64) *filter.Sensor {
	m := 1 + d.IntN(3)
	return &filter.Sensor{C: d.matrix(m, n), Noise: d.noise(m, maxRadius)}
}

func (d draws) measure(s *filter.Sensor) filter.Measurement {
	rows, _ := s.C.Dims()
	return filter.Measurement{Sensor: s, Y: d.vector(rows)}
}

func spectralRadius(a mat.Matrix) (radius float64) {
	var eigen mat.Eigen
	eigen.Factorize(a, mat.EigenNone)
	for _, v := range eigen.Values(nil) {
		radius = max(radius, math.Hypot(real(v), imag(v)))
	}
	return radius
}

// eigenRange returns the least and greatest eigenvalues of the symmetric part of a.
func eigenRange(a mat.Matrix) (least, greatest float64) {
	n, _ := a.Dims()
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			s.SetSym(i, j, (a.At(i, j)+a.At(j, i))/2)
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(s, false)
	values := eigen.Values(nil)
	return values[0], values[n-1]
}

func scaledIdentity(n int, v float64) *mat.SymDense {
	s := mat.NewSymDense(n, nil)
	for i := range n {
		s.SetSym(i, i, v)
	}
	return s
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func covarianceOf(f *filter.Filter) *mat.SymDense {
	var p mat.SymDense
	f.Covariance(&p)
	return &p
}

func column(v []float64) *mat.VecDense { return mat.NewVecDense(len(v), append([]float64(nil), v...)) }

// wantClose compares matrices to a tolerance relative to the largest entry.
func wantClose(tb testing.TB, what string, got, want mat.Matrix, tolerance float64) {
	tb.Helper()
	var difference mat.Dense
	difference.Sub(got, want)
	size := max(mat.Max(want), -mat.Min(want), 1e-300)
	if worst := max(mat.Max(&difference), -mat.Min(&difference)); !(worst <= tolerance*size) {
		tb.Fatalf("%s differs by %.3g of its size:\ngot\n%v\nwant\n%v", what, worst/size, mat.Formatted(got), mat.Formatted(want))
	}
}

// kalman is a textbook Kalman filter on gonum, which shares no code with the package.
type kalman struct {
	x *mat.VecDense
	p *mat.Dense
}

func newKalman(prior filter.Noise) *kalman {
	k := &kalman{x: mat.NewVecDense(prior.Covariance.SymmetricDim(), nil), p: mat.DenseCopyOf(prior.Covariance)}
	copy(k.x.RawVector().Data, prior.Mean)
	return k
}

func (k *kalman) predict(t *filter.Transition, u []float64) {
	var x, push mat.VecDense
	x.MulVec(t.A, k.x)
	if u != nil {
		push.MulVec(t.B, column(u))
		x.AddVec(&x, &push)
	}
	if t.Noise.Mean != nil {
		x.AddVec(&x, column(t.Noise.Mean))
	}
	var p mat.Dense
	p.Product(t.A, k.p, t.A.T())
	p.Add(&p, t.Noise.Covariance)
	k.x, k.p = &x, &p
}

func (k *kalman) update(m filter.Measurement) {
	c := m.Sensor.C
	var s, gain, shrink mat.Dense
	s.Product(c, k.p, c.T())
	s.Add(&s, m.Sensor.Noise.Covariance)
	if err := s.Inverse(&s); err != nil {
		panic(err)
	}
	gain.Product(k.p, c.T(), &s)
	var innovation, step mat.VecDense
	innovation.MulVec(c, k.x)
	innovation.SubVec(column(m.Y), &innovation)
	if m.Sensor.Noise.Mean != nil {
		innovation.SubVec(&innovation, column(m.Sensor.Noise.Mean))
	}
	step.MulVec(&gain, &innovation)
	k.x.AddVec(k.x, &step)
	shrink.Product(&gain, c, k.p)
	k.p.Sub(k.p, &shrink)
	k.p.Add(k.p, mat.DenseCopyOf(k.p.T()))
	k.p.Scale(0.5, k.p)
}
