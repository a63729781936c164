package sdp_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// generator draws seeded test problems.
type generator struct{ *rand.Rand }

func newGenerator(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 1))} }

// power returns 10 to a uniform power between low and high.
func (g generator) power(low, high float64) float64 { return math.Pow(10, low+(high-low)*g.Float64()) }

func (g generator) normal(rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return g.NormFloat64() }, m)
	return m
}

// covariance returns a matrix of the given rank, whose other eigenvalues run from top down to
// top/condition. One in four is diagonal.
func (g generator) covariance(n, rank int, top, condition float64) *mat.SymDense {
	values := mat.NewDiagDense(n, nil)
	for i, at := range g.Perm(n)[:rank] {
		values.SetDiag(at, top*math.Pow(condition, -float64(i)/float64(max(rank-1, 1))))
	}
	if g.IntN(4) == 0 {
		return congruence(linalg.Isotropic(n, 1), values)
	}
	var qr mat.QR
	var rotation mat.Dense
	qr.Factorize(g.normal(n, n))
	qr.QTo(&rotation)
	return congruence(&rotation, values)
}

// dynamics returns a dense matrix with the given spectral radius.
func (g generator) dynamics(n int, radius float64) *mat.Dense {
	a := g.normal(n, n)
	a.Scale(radius/linalg.SpectralRadius(a), a)
	return a
}

// plant returns a detectable pair: chains of integrators, or a dense system that is unstable
// three times in ten, and of which a stable part may be unobserved.
func (g generator) plant(n int) (a, c *mat.Dense) {
	kind, m := g.IntN(6), 1+g.IntN(n+1)
	if kind == 0 {
		return integrators(n, max(min(m, n), (n+3)/4), g.power(-2, 0))
	}
	a, c = g.dynamics(n, 0.3+g.Float64()), g.normal(m, n)
	if hidden := n / 3; kind == 1 && hidden > 0 {
		seen := n - hidden
		a.Slice(0, seen, 0, seen).(*mat.Dense).Copy(g.dynamics(seen, 0.3+g.Float64()))
		a.Slice(seen, n, seen, n).(*mat.Dense).Copy(g.dynamics(hidden, 0.99*g.Float64()))
		a.Slice(0, seen, seen, n).(*mat.Dense).Zero()
		c.Slice(0, m, seen, n).(*mat.Dense).Zero()
	}
	return a, c
}

// system returns a problem with up to maxStates states, noise variances from 1e-6 to 1e6,
// condition numbers up to 1e8, and radii from 1e-3 to 100 of the largest deviation. A third
// have singular process noise, and one other ball in ten has no radius.
func (g generator) system(maxStates int) *sdp.Stationary {
	n := 1 + g.IntN(maxStates)
	p := &sdp.Stationary{}
	p.A, p.C = g.plant(n)
	scale, radius := g.power(-6, 6), g.power(-3, 2)
	ball := func(size, rank int, top float64) sdp.Ball {
		b := sdp.Ball{Center: g.covariance(size, rank, top, g.power(0, 8))}
		if g.IntN(3) == 0 {
			radius = g.power(-3, 2)
		}
		if rank < size || g.IntN(10) > 0 {
			b.Radius = radius * math.Sqrt(top)
		}
		return b
	}
	rank := n
	if g.IntN(3) == 0 {
		rank = g.IntN(n)
	}
	p.Process = ball(n, rank, scale)
	for left, _ := p.C.Dims(); left > 0; {
		size := left
		if g.IntN(3) == 0 {
			size = 1 + g.IntN(left)
		}
		p.Sensors = append(p.Sensors, ball(size, size, scale*g.power(-2, 2)))
		left -= size
	}
	return p
}

// integrators returns m interleaved chains of integrators with the step dt, each measured at its head.
func integrators(n, m int, dt float64) (a, c *mat.Dense) {
	a, c = mat.NewDense(n, n, nil), mat.NewDense(m, n, nil)
	for i := range n {
		for j, k, term := i, 1.0, 1.0; j < n; j, k, term = j+m, k+1, term*dt/k {
			a.Set(i, j, term)
		}
	}
	for i := range m {
		c.Set(i, i, 1)
	}
	return a, c
}
