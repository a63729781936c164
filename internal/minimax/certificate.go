package minimax

import (
	"math"

	"github.com/drkf-ros/drkf/internal/linalg"
)

// joseph sets Posterior = G P⁻ Gᵀ + K Σv Kᵀ, and reports whether its terms nearly cancelled.
func (g *Game) joseph() bool {
	g.work.Mul(&g.Prior, &g.gt)
	g.Posterior.MulT(&g.gt, &g.work)
	g.Posterior.AddCongruence(&g.kt, &g.SensorNoise, &g.work)
	g.Posterior.AddTranspose(0.5)
	if !g.cancelled() {
		return false
	}
	// As a sum of Gram matrices it is semidefinite whatever rounding does.
	g.root.Factorize(&g.Prior)
	g.work.Mul(&g.root.Factor, &g.gt)
	g.Posterior.MulT(&g.work, &g.work)
	g.root.Factorize(&g.SensorNoise)
	g.work.Mul(&g.root.Factor, &g.kt)
	g.Posterior.AddMulT(1, &g.work, &g.work)
	return true
}

// cancelled reports whether a posterior variance is a small difference of large terms.
func (g *Game) cancelled() bool {
	g.vector = linalg.Resize(g.vector, g.n)
	for j := range g.vector {
		g.vector[j] = g.Prior.At(j, j)
	}
	for i := range g.n {
		terms := 0.0
		for j, v := range g.g.Row(i) {
			terms += v * v * g.vector[j]
		}
		if g.Posterior.At(i, i) < 1e-3*terms {
			return true
		}
	}
	return false
}

// settled reports whether every state, however small its share of the error, is near the least
// variance that the current noise allows it.
func (g *Game) settled(tolerance float64) bool {
	g.vector = g.correction.ColumnSquares(g.vector)
	for i, regret := range g.vector {
		if regret > tolerance*g.Posterior.At(i, i) {
			return false
		}
	}
	return true
}

// rounding estimates the rounding error in the current bound, less offset.
func (g *Game) rounding() float64 {
	terms := linalg.AbsDot(&g.dv, &g.SensorNoise)
	if g.Stationary {
		terms += linalg.AbsDot(&g.dw, &g.Prior)
	} else {
		terms += linalg.AbsDot(&g.dw, &g.reachable) + linalg.AbsDot(&g.dw, &g.Process.Worst)
	}
	estimate := linalg.Epsilon * (2*terms + float64(g.n+g.m)*math.Abs(g.value.smooth))
	if g.Stationary {
		estimate += 2 * math.Abs(linalg.Dot(&g.lyapunovError, &g.Prior))
	}
	return estimate
}

// maxPolicySteps allows for linear convergence, which occurs when the noise misses a mode
// on the unit circle.
const maxPolicySteps = 60

// steadyRegret returns how much the steady Kalman filter for the current noise saves over Gain.
// The regret of an evaluation only estimates that, since it takes W from the gain at hand.
//
// It solves the Riccati equation by policy iteration on a copy of the game. Each step's saving
// is a sum of squares, so the total suffers no cancellation.
func (g *Game) steadyRegret(enough float64) float64 {
	if g.policy == nil {
		g.policy = new(Game)
	}
	p := g.policy
	p.Stationary = true
	p.A.Copy(&g.A)
	p.C.Copy(&g.C)
	p.prepare()
	p.Gain.Copy(&g.Gain)
	p.Process.Worst.Copy(&g.Process.Worst)
	p.SensorNoise.Copy(&g.SensorNoise)
	p.innovation.whiten.Copy(&g.innovation.whiten)
	p.correction.Copy(&g.correction)

	total, next := 0.0, g.value.regret
	for range maxPolicySteps {
		p.Gain.AddMulT(-1, &p.correction, &p.innovation.whiten)
		p.closeLoop()
		if !p.weighFuture() {
			break
		}
		p.toWhitened(&p.gradient, &p.correction)
		saving := linalg.Dot(&p.gradient, &p.gradient)
		total += saving
		if !p.differentiate() {
			break
		}
		if next = p.value.regret; next <= max(enough, 1e-4*total) {
			break
		}
	}
	// Savings fall quadratically, or at worst by a constant factor, so the next bounds the rest.
	return total + 20*next
}
