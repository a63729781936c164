package minimax

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// certify completes the solution at the current evaluation and returns its certificate.
func (g *Game) certify(tolerance float64) Outcome {
	g.joseph()
	v := g.value
	if g.Stationary {
		v.regret = g.steadyRegret(max(tolerance/1000, linalg.Epsilon) * v.bound)
	}
	return newOutcome(v.bound, v.gap(), g.allowance())
}

// joseph sets Posterior = G P⁻ Gᵀ + K Σv Kᵀ. It returns the size of the terms in its trace, and
// whether they nearly cancelled for some state.
func (g *Game) joseph() (terms float64, cancelled bool) {
	g.work.Mul(&g.Prior, &g.gt)
	g.Posterior.MulT(&g.gt, &g.work)
	g.Posterior.AddCongruence(&g.kt, &g.SensorNoise, &g.work)
	g.work.Copy(&g.Posterior)
	g.Posterior.Symmetrize(0.5, &g.work)

	// These are the variances that the states would have if nothing were correlated.
	g.vector = linalg.Resize(g.vector, g.n)
	clear(g.vector)
	addUncorrelated(g.vector, &g.gt, &g.Prior)
	addUncorrelated(g.vector, &g.kt, &g.SensorNoise)
	for i, v := range g.vector {
		terms += v
		cancelled = cancelled || g.Posterior.At(i, i) < 1e-3*v // three digits lost
	}
	if cancelled {
		// As a sum of Gram matrices it is semidefinite whatever rounding does.
		g.Posterior.Zero(g.n, g.n)
		g.addGram(&g.gt, &g.Prior)
		g.addGram(&g.kt, &g.SensorNoise)
	}
	return terms, cancelled
}

// addUncorrelated adds the diagonal of aᵀ diag(covariance) a to sums.
func addUncorrelated(sums []float64, a, covariance *linalg.Mat) {
	rows, _ := a.Dims()
	for i := range rows {
		variance := covariance.At(i, i)
		for j, v := range a.Row(i)[:len(sums)] {
			sums[j] += v * v * variance
		}
	}
}

// addGram adds aᵀ covariance a to Posterior, by way of a factor of the covariance.
func (g *Game) addGram(a, covariance *linalg.Mat) {
	g.root.Factorize(covariance)
	g.work.Mul(&g.root.Factor, a)
	g.Posterior.AddMulT(1, &g.work, &g.work)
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
		terms += linalg.AbsDot(&g.dw, &g.reachable) + linalg.AbsDot(g.processWeight(), &g.Process.Worst)
	}
	estimate := g.value.doubt + linalg.Epsilon*(2*terms+float64(g.n+g.m)*math.Abs(g.value.smooth))
	if g.Stationary {
		estimate += 2 * math.Abs(linalg.Dot(&g.lyapunovError, &g.Prior))
	}
	return estimate
}

// allowance is what a certificate adds to the current bound for rounding error.
func (g *Game) allowance() float64 { return g.rounding() + linalg.Epsilon*float64(g.n)*g.offset }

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
		if next = p.value.regret; next <= max(enough, 1e-4*total) { // the rest no longer shows in the gap
			break
		}
	}
	// Savings fall quadratically, or at worst by a constant factor, so the next bounds the rest.
	return total + 20*next
}
