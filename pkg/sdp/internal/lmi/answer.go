package lmi

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Answer is a filter, the least-favourable noise, and bounds on the optimum.
// The bounds are computed afresh from the two, so they hold however roughly the program was solved.
type Answer struct {
	*Filter
	*Noise
	// Upper is the gain's worst-case error. Under the noise, no gain has an error below (1 − Gap) Upper.
	Upper, Gap float64
}

// Answer reads a solution: the vector x, and the first block of the dual matrix.
func (g *Program) Answer(x []float64, dual mat.Symmetric) (*Answer, error) {
	p := g.source
	a := &Answer{Noise: p.noise(func(i int) *linalg.Mat { return g.covariance(i, x) }), Upper: math.Inf(1)}
	candidates := []*Filter{p.filter(g.dualGain(dual), a.Noise), p.filter(g.reference.Gain, a.Noise)}
	lower := 0.0
	for _, start := range candidates {
		if start == nil {
			continue
		}
		if best := p.kalman(start, a.Noise); best != nil {
			lower, candidates = max(best.Posterior.Trace(), 0), append(candidates, best)
			break
		}
	}
	// The Kalman gain is the most accurate where the worst case is smooth in the gain, and the dual's where it is not.
	for _, f := range candidates {
		if f == nil {
			continue
		}
		if bound := p.worstCase(f); bound < a.Upper {
			a.Filter, a.Upper = f, bound
		}
	}
	if a.Filter == nil {
		return nil, ErrNoFilter
	}
	if a.Upper > 0 {
		// The lower bound can pass the upper one only by rounding, which then measures how far to trust both.
		a.Gap = min(math.Abs(1-lower/a.Upper), 1)
	}
	return a, nil
}

// covariance returns the Σ that x holds for a ball, moved onto the ball's boundary.
func (g *Program) covariance(index int, x []float64) *linalg.Mat {
	ball, variables := &g.source.Balls[index], &g.balls[index]
	if ball.Radius == 0 {
		return &ball.Center
	}
	var delta, rest, y linalg.Mat
	rank, size := variables.root.Factor.Dims()
	delta.Zero(rank, size)
	rest.Zero(size, size)
	x = x[variables.first:]
	for i := range rank {
		x = x[copy(delta.Row(i), x):]
	}
	for i := range size {
		x = x[copy(rest.Row(i)[i:], x):]
		rest.Set(i, i, rest.At(i, i)/2)
	}
	rest.AddTranspose(1)

	// Σ = YᵀY + θ² (Ω − ΔᵀΔ). The last term is semidefinite but for the solver's residual.
	rest.AddMulT(-1, &delta, &delta)
	extra := positiveRoot(&rest)
	spent := linalg.Dot(&delta, &delta) + linalg.Dot(extra, extra)
	if !(spent > 0 && spent <= math.MaxFloat64) {
		return &ball.Center
	}
	step := ball.Radius / math.Sqrt(spent)
	y.Copy(&variables.root.Factor)
	y.AddScaled(step, &delta)
	var sigma linalg.Mat
	sigma.MulT(&y, &y)
	sigma.AddMulT(step*step, extra, extra)
	return &sigma
}

// positiveRoot returns B such that BᵀB is the symmetric matrix s without its negative eigenvalues.
func positiveRoot(s *linalg.Mat) *linalg.Mat {
	var eigen linalg.Eigen
	eigen.Factorize(s)
	for i, v := range eigen.Values {
		eigen.Values[i] = math.Sqrt(max(v, 0))
	}
	eigen.Vectors.ScaleRows(eigen.Values, &eigen.Vectors)
	return &eigen.Vectors
}

// dualGain returns the gain that the first block of the dual holds, or nil.
// At the optimum that block is Hᵀ W H for H = [G −K], and H E = I, so H = (EᵀYE)⁻¹ EᵀY.
func (g *Program) dualGain(dual mat.Symmetric) *linalg.Mat {
	var y, gain linalg.Mat
	y.SetDense(mat.DenseCopyOf(dual))
	h := solve(linalg.Congruence(transpose(g.lift), &y), product(transpose(g.lift), &y))
	if h == nil {
		return nil
	}
	m, n := g.source.C.Dims()
	gain.Block(product(product(&g.unit, h), &g.whiten), 0, n, n, m)
	gain.Scale(-1, &gain)
	return &gain
}
