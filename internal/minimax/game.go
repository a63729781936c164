// Package minimax solves the filter's SDPs as a game. The estimator picks the gain K, an
// adversary picks the noise covariances from their balls, and the stake is the mean squared error.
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
	"math"

	"github.com/drkf-ros/drkf/internal/bures"
	"github.com/drkf-ros/drkf/internal/linalg"
)

// Problem is a valid stage or steady-state problem with n states and m outputs.
type Problem struct {
	// Stationary selects the steady state, which reads A. A stage reads Propagated.
	Stationary    bool
	A, Propagated linalg.Mat
	// C is m×n. It has no rows at a stage with no measurement.
	C       linalg.Mat
	Process bures.Ball
	// Sensors cover consecutive rows of C.
	Sensors []bures.Ball
}

// Game is a Problem, its solution and the workspace between them. A solve reads nothing
// that an earlier one left behind.
type Game struct {
	Problem
	// Gain, SensorNoise, Prior and Posterior hold the solution, with Process.Worst.
	Gain, SensorNoise, Prior, Posterior linalg.Mat

	n, m int
	ct   linalg.Mat // Cᵀ

	// These depend on the gain alone.
	kt, g, gt           linalg.Mat      // Kᵀ, G, Gᵀ
	dw, dv              linalg.Mat      // GᵀWG, KᵀWK
	fixed               float64         // ⟨GᵀG, M⟩
	loop                linalg.Lyapunov // of AG
	w, wg, wk, ak, akt  linalg.Mat      // W, WG, WK, AK, (AK)ᵀ
	wRoot, wRootInverse linalg.Mat      // Lw and its inverse, for W = Lw Lwᵀ
	lyapunovError       linalg.Mat      // the residual of the equation for GᵀWG

	// These depend on the adversary's reply too.
	cp, whiten   linalg.Mat // C P⁻, and Ls⁻¹ for the innovation covariance Ls Lsᵀ
	mismatch     linalg.Mat // Ls⁻¹ (K S − P⁻Cᵀ)ᵀ, which is zero at the Kalman gain of the reply
	gradient     linalg.Mat // mismatch Lw: half the gradient, in whitened coordinates
	value        value
	conditioning float64 // of the innovation covariance, as linalg.Cholesky reports it

	newton  newton
	policy  *Game // the workspace of steadyRegret
	riccati linalg.Riccati
	root    linalg.Root
	vector  []float64

	dProcess, dSensors, block, work, work2 linalg.Mat
}

// value is what one evaluation learns about a gain.
type value struct {
	bound  float64 // the worst-case error of the gain is at most this
	smooth float64 // the function being minimised: bound plus the barriers
	slack  float64 // how far the adversary's reply falls short of bound
	regret float64 // how much the best gain against that reply would save
}

func (v value) gap() float64 { return v.slack + v.regret }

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
	g.dw.MulT(&g.g, wg)
	g.dv.MulT(&g.Gain, wk)
	g.fixed = 0
	if g.Stationary {
		g.dw.AddTranspose(0.5)
		g.dv.AddTranspose(0.5)
		g.lyapunovError.AddScaled(-1, &g.dw)
	} else {
		g.fixed = linalg.Dot(&g.dw, &g.Propagated)
	}
	if !g.dw.Finite() || !g.dv.Finite() {
		return false
	}
	g.Process.Weigh(&g.dw)
	g.eachBlock(&g.dv, (*bures.Ball).Weigh)
	return true
}

// closeLoop derives Kᵀ, G and Gᵀ from Gain.
func (g *Game) closeLoop() {
	g.kt.Transpose(&g.Gain)
	g.g.Identity(g.n)
	g.g.AddMul(-1, &g.Gain, &g.C)
	g.gt.Identity(g.n)
	g.gt.AddMulT(-1, &g.C, &g.kt)
}

// weighFuture finds W = I + AᵀΩA from Ω = GᵀG + (AG)ᵀ Ω (AG), and what follows from it.
func (g *Game) weighFuture() bool {
	g.work.Mul(&g.A, &g.g)
	if !g.loop.Factorize(&g.work) {
		return false
	}
	omega := &g.lyapunovError // until weigh subtracts GᵀWG, which equals it but for rounding
	omega.MulT(&g.g, &g.g)
	g.loop.SolveT(omega)
	g.w.Identity(g.n)
	g.w.AddCongruence(&g.A, omega, &g.work)
	g.w.AddTranspose(0.5)
	if g.wRoot.Cholesky(&g.w) == 0 {
		return false
	}
	g.wRootInverse.InvertLower(&g.wRoot)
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
	dst.Zero(g.m, g.m)
	row := 0
	for i := range g.Sensors {
		dst.SetBlock(row, row, block(&g.Sensors[i], row))
		row += g.Sensors[i].Size()
	}
}

// respond finds the adversary's reply to the weighed gain under a barrier of weight mu, and
// from it the value and the gradient. It reports false if they are not finite.
func (g *Game) respond(mu float64) bool {
	v := value{bound: g.fixed, smooth: g.fixed}
	reply := func(b *bures.Ball, _ int) *linalg.Mat {
		v.smooth += b.Respond(mu)
		v.bound += b.Bound
		v.slack += b.Slack
		return &b.Worst
	}
	reply(&g.Process, 0)
	g.assemble(&g.SensorNoise, reply)
	ok := g.differentiate()
	v.regret = linalg.Dot(&g.gradient, &g.gradient)
	g.value = v
	return ok && math.Abs(v.smooth)+v.gap() <= math.MaxFloat64
}

// differentiate finds the prior covariance and the gradient for the current gain and noise.
func (g *Game) differentiate() bool {
	g.Prior.Copy(&g.Process.Worst)
	if g.Stationary {
		g.accumulate(&g.Prior, &g.SensorNoise)
	} else {
		g.Prior.AddScaled(1, &g.Propagated)
	}
	if !g.factorInnovation() {
		return false
	}
	g.measureMismatch(&g.mismatch, &g.cp, &g.SensorNoise)
	g.toWhitened(&g.gradient, &g.mismatch)
	return true
}

// accumulate replaces the process noise by the steady prior covariance that it and the
// sensor noise cause under the current gain.
func (g *Game) accumulate(process, sensors *linalg.Mat) {
	process.AddCongruence(&g.akt, sensors, &g.work)
	g.loop.Solve(process)
}

// measureMismatch sets dst = Ls⁻¹ (Σv Kᵀ − C P⁻ Gᵀ). That equals Ls⁻¹ (K S − P⁻Cᵀ)ᵀ, and keeps
// Σv even where it is too small to show in S.
func (g *Game) measureMismatch(dst, cp, sensors *linalg.Mat) {
	g.work.Mul(sensors, &g.kt)
	g.work.AddMul(-1, cp, &g.gt)
	dst.Mul(&g.whiten, &g.work)
}

// wellConditioned is the least share of a pivot that plain arithmetic is trusted to keep.
const wellConditioned = 1e-6

// factorInnovation finds cp and whiten from Prior and SensorNoise.
func (g *Game) factorInnovation() bool {
	g.cp.Mul(&g.C, &g.Prior)
	g.work.Copy(&g.SensorNoise)
	g.work.AddMul(1, &g.cp, &g.ct)
	lower := &g.work2
	if g.conditioning = lower.Cholesky(&g.work); g.conditioning < wellConditioned {
		// Precise sensors overlap on a vague state, so work with square roots.
		if lower.Cholesky(&g.SensorNoise) == 0 {
			return false
		}
		g.root.Factorize(&g.Prior)
		g.work.Mul(&g.root.Factor, &g.ct)
		lower.UpdateCholesky(&g.work)
	}
	g.whiten.InvertLower(lower)
	return true
}

// stake returns a lower bound on what the radii add to the error, and the order of the barrier.
func (g *Game) stake() (stake, order float64) {
	add := func(b *bures.Ball) {
		if !b.Point() {
			stake, order = stake+b.Stake(), order+float64(b.Size())
		}
	}
	add(&g.Process)
	for i := range g.Sensors {
		add(&g.Sensors[i])
	}
	return stake, max(order, 1)
}

// smooth returns the function being minimised for another barrier weight, at the weighed gain.
func (g *Game) smooth(mu float64) float64 {
	sum := g.fixed + g.Process.Smooth(mu)
	for i := range g.Sensors {
		sum += g.Sensors[i].Smooth(mu)
	}
	return sum
}
