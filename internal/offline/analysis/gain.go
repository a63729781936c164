package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// errorDynamics returns the matrices of e' = F e + G (w − ŵ) − K (v − v̂): G = I − KC and F = GA (Theorem 4).
func errorDynamics(p *sdp.Stationary, gain *mat.Dense) (f, g *mat.Dense) {
	n, _ := gain.Dims()
	f, g = new(mat.Dense), new(mat.Dense)
	g.Mul(gain, p.C)
	g.Sub(linalg.Isotropic(n, 1), g)
	f.Mul(g, p.A)
	return f, g
}

// steadyBias returns the limit of the error's mean, (I − F)⁻¹ (G δw − K δv), for errors δ in the noise means (Corollary 5).
func steadyBias(p *sdp.Stationary, gain *mat.Dense, process, sensors *mat.VecDense) []float64 {
	f, g := errorDynamics(p, gain)
	var drive, correction, bias mat.VecDense
	drive.MulVec(g, process)
	correction.MulVec(gain, sensors)
	drive.SubVec(&drive, &correction)
	f.Sub(linalg.Isotropic(drive.Len(), 1), f)
	if bias.SolveVec(f, &drive) != nil {
		return slices.Repeat([]float64{math.NaN()}, drive.Len())
	}
	values, rounding := bias.RawVector().Data, 8*linalg.Epsilon*bias.Norm(2)
	for i, v := range values {
		if math.Abs(v) < rounding {
			values[i] = 0
		}
	}
	return values
}

// errorsOf rates a constant gain. With W = FᵀWF + I, its error under the noise (Σw, Σv) is
// ⟨GᵀWG, Σw⟩ + ⟨KᵀWK, Σv⟩, and each ball's worst case can be taken alone.
func errorsOf(p *sdp.Stationary, gain *mat.Dense) *Errors {
	f, g := errorDynamics(p, gain)
	e := &Errors{SpectralRadius: Number(linalg.SpectralRadius(f))}
	var loop linalg.Lyapunov
	var dynamics, w linalg.Mat
	if dynamics.SetDense(f); !loop.Factorize(&dynamics) {
		e.Nominal, e.WorstCase = Number(math.Inf(1)), Number(math.Inf(1))
		return e
	}
	n, _ := gain.Dims()
	w.Identity(n)
	loop.SolveT(&w)
	e.addNoise(p.Process, g, &w)
	column := 0
	for _, ball := range p.Sensors {
		size := ball.Center.SymmetricDim()
		e.addNoise(ball, gain.Slice(0, n, column, column+size).(*mat.Dense), &w)
		column += size
	}
	return e
}

// addNoise adds the share of a noise that enters the error through the given matrix.
func (e *Errors) addNoise(noise sdp.Ball, through *mat.Dense, w *linalg.Mat) {
	var entry, weight, center, work linalg.Mat
	entry.SetDense(through)
	center.SetSym(noise.Center)
	weight.Zero(center.Dims())
	weight.AddCongruence(&entry, w, &work)
	weight.AddTranspose(0.5)
	var ball bures.Ball
	ball.Set(&center, noise.Radius)
	e.WorstCase += Number(ball.Maximize(&weight))
	e.Nominal += Number(ball.Nominal)
}
