package minimax

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// certify completes the solution at the current evaluation and returns its certificate.
func (g *Game) certify(tolerance float64) Outcome {
	g.joseph()
	v, allowance := g.value, g.allowance()
	if g.Stationary {
		v.regret = g.steadyRegret(max(tolerance/1000, linalg.Epsilon) * v.bound)
	}
	return newOutcome(v.bound, v.gap(), allowance)
}

// joseph sets Posterior = G P⁻ Gᵀ + K Σv Kᵀ. It returns the size of the terms in its trace, and
// whether they nearly cancelled for some state.
func (g *Game) joseph() (terms float64, cancelled bool) {
	g.work.Mul(&g.Prior, &g.gt)
	g.work2.MulT(&g.gt, &g.work)
	g.work2.AddCongruence(&g.kt, &g.SensorNoise, &g.work)
	g.Posterior.Symmetrize(0.5, &g.work2)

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

// evenSpread is how many times the whole error may exceed a state's variance, and still stand for it.
// Up to there, a gap within the tolerance is also within fineTolerance of that variance.
const evenSpread = 100

// evenVariances reports whether the whole error tells how near each state is to being settled.
func (g *Game) evenVariances() bool {
	for i := range g.n {
		variance := g.Prior.At(i, i) // less K C P⁻, which is near the posterior's
		for j, k := range g.Gain.Row(i) {
			variance -= k * g.innovation.cp.At(j, i)
		}
		if g.value.bound > evenSpread*variance {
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
// It solves the Riccati equation by policy iteration. Each step's saving is a sum of squares, so the total
// suffers no cancellation. The solution is kept, but a search can go on only after resume.
func (g *Game) steadyRegret(enough float64) float64 {
	kept := [...]struct{ original, spare *linalg.Mat }{{&g.Gain, &g.dWeights}, {&g.Prior, &g.dProcess}, {&g.correction, &g.dSensors}}
	for _, k := range kept {
		k.spare.Copy(k.original)
	}
	value := g.value
	total, next := 0.0, value.regret
	for range maxPolicySteps {
		g.Gain.AddMulT(-1, &g.correction, &g.innovation.whiten)
		g.closeLoop()
		if !g.weighFuture() {
			break
		}
		g.toWhitened(&g.gradient, &g.correction)
		total += linalg.Dot(&g.gradient, &g.gradient)
		if !g.differentiate() {
			break
		}
		if next = g.value.regret; next <= max(enough, 1e-4*total) { // the rest no longer shows in the gap
			break
		}
	}
	for _, k := range kept {
		k.original.Copy(k.spare)
	}
	g.value = value
	// Savings fall quadratically, or at worst by a constant factor, so the next bounds the rest.
	return total + 20*next
}

// resume finds again what certify has overwritten of the current evaluation.
func (g *Game) resume() {
	if g.Stationary {
		g.closeLoop()
		g.weighFuture()
		g.lyapunovError.AddScaled(-1, &g.dw)
		g.differentiate()
	}
}
