// Package minimax solves the filter's SDPs as a game. The estimator picks the gain K, an
// adversary picks the noise covariances from their balls, and the stake is the mean squared error.
//
// That is the paper's Lemma 1, equations (4) and (5), with the minimisation on the outside.
//
// With G = I − KC, the error of K under the noise (Σw, Σv) is
//
//	⟨GᵀWG, M + Σw⟩ + ⟨KᵀWK, Σv⟩.
//
// In a stage, M is the propagated covariance and W = I. In the steady state, M = 0 and W sums
// the effect of an error over all later steps: W = I + (GA)ᵀ W (GA). The adversary's reply to a
// gain is known in closed form (package bures), which leaves a minimisation over K alone.
package minimax

import (
	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Problem is a valid stage or steady-state problem with n states and m outputs.
type Problem struct {
	// Stationary selects the steady state, which reads A. A stage reads Propagated.
	Stationary    bool
	A, Propagated linalg.Mat
	// C is m×n. It has no rows at a stage with no measurement.
	C linalg.Mat
	// Process may cover only the leading states of a stage. The others then get no noise.
	Process bures.Ball
	// Sensors cover consecutive rows of C.
	Sensors []bures.Ball
}

// Game is a Problem, its solution and the workspace between them. A solve reads nothing
// that an earlier one left behind.
type Game struct {
	Problem
	// Gain, SensorNoise, Prior and Posterior hold the solution, with ProcessNoise.
	Gain, SensorNoise, Prior, Posterior linalg.Mat

	n, m int
	ct   linalg.Mat // Cᵀ

	// No gain changes the weight of 1 that a stage gives the variance of an unmeasured state.
	// Such variances can dwarf the rest of the error, so the search leaves them out.
	offset    float64    // their sum
	reachable linalg.Mat // M without them

	// These depend on the gain alone.
	radii               radii
	kt, g, gt           linalg.Mat      // Kᵀ, G, Gᵀ
	dw, dv              linalg.Mat      // GᵀWG, KᵀWK
	dBall               linalg.Mat      // the process ball's block of dw, if it is not the whole
	fixed               float64         // ⟨GᵀG, reachable⟩
	loop                linalg.Lyapunov // of AG
	w, wg, wk, ak, akt  linalg.Mat      // W, WG, WK, AK, (AK)ᵀ
	wRoot, wRootInverse linalg.Mat      // Lw and its inverse, for W = Lw Lwᵀ
	lyapunovError       linalg.Mat      // the residual of the equation for GᵀWG

	// These depend on the adversary's reply too.
	innovation innovation
	mismatch   linalg.Mat // (K S − P⁻Cᵀ)ᵀ, which is zero at the Kalman gain of the reply
	correction linalg.Mat // Ls⁻¹ mismatch
	gradient   linalg.Mat // correction Lw: half the gradient, in whitened coordinates
	value      value

	model    model
	newton   newton
	riccati  linalg.Riccati
	root     linalg.Root
	whitener linalg.Whitener
	vector   []float64

	dProcess, dWeights, dSensors, block, work, work2 linalg.Mat
}

// weigh finds the weights that Gain gives each noise. It reports false if the gain is not
// finite or, in the steady state, not stabilising.
func (g *Game) weigh() bool {
	g.closeLoop()
	wg, wk := &g.g, &g.Gain
	if g.Stationary {
		if !g.weighFuture() {
			return false
		}
		wg, wk = &g.wg, &g.wk
	}
	g.dw.MulSymmetric(&g.g, wg)
	g.dv.MulSymmetric(&g.Gain, wk)
	g.fixed = 0
	if g.Stationary {
		g.dw.AddTranspose(0.5)
		g.dv.AddTranspose(0.5)
		g.lyapunovError.AddScaled(-1, &g.dw)
	} else {
		g.fixed = linalg.Dot(&g.dw, &g.reachable)
	}
	if !g.dw.Finite() || !g.dv.Finite() {
		return false
	}
	g.Process.WeighWithin(g.inBall(&g.dBall, &g.dw), g.lowRankSpan())
	g.eachBlock(&g.dv, (*bures.Ball).Weigh)
	g.radii = radii{floor: g.offset + g.fixed}
	g.radii.add(&g.Process)
	for i := range g.Sensors {
		g.radii.add(&g.Sensors[i])
	}
	g.radii.floor, g.radii.order = max(g.radii.floor, g.radii.stake), max(g.radii.order, 1)
	return true
}

// lowRankSpan returns the rows of C and Kᵀ, outside whose span a stage's GᵀG is the identity.
// It returns nil if that would save no work.
func (g *Game) lowRankSpan() *linalg.Mat {
	if g.Stationary || g.Process.Point() || 5*g.m > 2*g.Process.Size() {
		return nil
	}
	g.work.Zero(2*g.m, g.n)
	g.work.SetBlock(0, 0, &g.C)
	g.work.SetBlock(g.m, 0, &g.kt)
	if size := g.Process.Size(); size < g.n {
		g.work2.Block(&g.work, 0, 0, 2*g.m, size)
		return &g.work2
	}
	return &g.work
}

// inBall returns the block of the n×n matrix a that the process ball covers: a itself, or a copy in dst.
func (g *Game) inBall(dst, a *linalg.Mat) *linalg.Mat {
	size := g.Process.Size()
	if size == g.n {
		return a
	}
	dst.Block(a, 0, 0, size, size)
	return dst
}

// processWeight returns the process ball's block of GᵀWG.
func (g *Game) processWeight() *linalg.Mat {
	if g.Process.Size() == g.n {
		return &g.dw
	}
	return &g.dBall
}

// inStates returns the n×n matrix whose block in the process ball is a: a itself, or a copy in dst, padded with zeros.
func (g *Game) inStates(dst, a *linalg.Mat) *linalg.Mat {
	if g.Process.Size() == g.n {
		return a
	}
	dst.Zero(g.n, g.n)
	dst.AddLeading(a)
	return dst
}

// ProcessNoise returns Process.Worst as an n×n matrix, which holds until the next solve.
func (g *Game) ProcessNoise() *linalg.Mat { return g.inStates(&g.work, &g.Process.Worst) }

// closeLoop derives Kᵀ, G and Gᵀ from Gain.
func (g *Game) closeLoop() {
	g.kt.Transpose(&g.Gain)
	g.g.Identity(g.n)
	g.g.AddMul(-1, &g.Gain, &g.C)
	g.gt.Transpose(&g.g)
}

// weighFuture finds W = I + AᵀΩA from Ω = GᵀG + (AG)ᵀ Ω (AG), and what follows from it.
func (g *Game) weighFuture() bool {
	g.work.Mul(&g.A, &g.g)
	if !g.loop.Factorize(&g.work) {
		return false
	}
	omega := &g.lyapunovError // until weigh subtracts GᵀWG, which equals it but for rounding
	omega.MulSymmetric(&g.g, &g.g)
	g.loop.SolveT(omega)
	g.w.Identity(g.n)
	g.w.AddCongruence(&g.A, omega, &g.work)
	g.w.AddTranspose(0.5)
	if g.whitener.Factorize(&g.wRoot, &g.wRootInverse, &g.w) == 0 {
		return false
	}
	g.wg.Mul(&g.w, &g.g)
	g.wk.Mul(&g.w, &g.Gain)
	g.ak.Mul(&g.A, &g.Gain)
	g.akt.Transpose(&g.ak)
	return true
}

// eachBlock calls f with each sensor and its diagonal block of the m×m matrix a.
func (g *Game) eachBlock(a *linalg.Mat, f func(*bures.Ball, *linalg.Mat)) {
	if len(g.Sensors) == 1 {
		f(&g.Sensors[0], a)
		return
	}
	row := 0
	for i := range g.Sensors {
		size := g.Sensors[i].Size()
		g.block.Block(a, row, row, size, size)
		f(&g.Sensors[i], &g.block)
		row += size
	}
}

// assemble sets dst to the block diagonal matrix of what block returns for each sensor.
func (g *Game) assemble(dst *linalg.Mat, block func(sensor *bures.Ball, row int) *linalg.Mat) {
	if len(g.Sensors) == 1 {
		dst.Copy(block(&g.Sensors[0], 0))
		return
	}
	dst.Zero(g.m, g.m)
	row := 0
	for i := range g.Sensors {
		dst.SetBlock(row, row, block(&g.Sensors[i], row))
		row += g.Sensors[i].Size()
	}
}

// radii sums up the balls that have a radius, at the weighed gain.
type radii struct {
	stake float64 // a lower bound on what they add to the error
	floor float64 // a lower bound on the error
	order float64 // the sum of their sizes, or 1 if there are none
}

func (r *radii) add(b *bures.Ball) {
	r.floor += b.Nominal + b.Stake()
	if !b.Point() {
		r.stake += b.Stake()
		r.order += float64(b.Size())
	}
}
