package minimax

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// value is what one evaluation learns about a gain.
type value struct {
	bound   float64 // the worst-case error of the gain is at most this
	smooth  float64 // the function being minimised: bound plus the barriers, less offset
	slack   float64 // how far the adversary's reply falls short of bound
	regret  float64 // how much the best gain against that reply would save
	doubt   float64 // the sum of the balls' Rounding
	stretch float64 // the largest Stretch of a ball
}

func (v value) gap() float64 { return v.slack + v.regret }

// barrierShare returns the largest BarrierShare of a ball.
func (g *Game) barrierShare() float64 {
	share := g.Process.BarrierShare()
	for i := range g.Sensors {
		share = max(share, g.Sensors[i].BarrierShare())
	}
	return share
}

// respond finds the adversary's reply to the weighed gain under a barrier of weight mu, and
// from it the value and the gradient. It reports false if they are not finite.
func (g *Game) respond(mu float64) bool {
	v := value{bound: g.offset + g.fixed, smooth: g.fixed}
	reply := func(b *bures.Ball, _ int) *linalg.Mat {
		v.smooth += b.Respond(mu)
		v.bound += b.Bound
		v.slack += b.Slack
		v.doubt += b.Rounding
		v.stretch = max(v.stretch, b.Stretch())
		return &b.Worst
	}
	reply(&g.Process, 0)
	g.assemble(&g.SensorNoise, reply)
	g.value = v
	return g.differentiate()
}

// differentiate finds the prior covariance, the gradient and the regret for the current gain and
// noise. It reports false if they are not finite.
func (g *Game) differentiate() bool {
	g.predict(&g.Prior, &g.Process.Worst, &g.SensorNoise)
	if !g.factor(&g.innovation, &g.Prior, &g.SensorNoise) {
		return false
	}
	g.measureMismatch(&g.mismatch, &g.innovation.cp, &g.SensorNoise)
	g.correction.Mul(&g.innovation.whiten, &g.mismatch)
	g.toWhitened(&g.gradient, &g.correction)
	g.value.regret = linalg.Dot(&g.gradient, &g.gradient)
	return math.Abs(g.value.smooth)+g.value.gap() <= math.MaxFloat64
}

// predict sets prior to the prior covariance under the given noise and the current gain.
func (g *Game) predict(prior, process, sensors *linalg.Mat) {
	if g.Stationary {
		prior.Copy(process)
		prior.AddCongruence(&g.akt, sensors, &g.work)
		g.loop.Solve(prior)
	} else {
		prior.Copy(&g.Propagated)
		prior.AddLeading(process)
	}
}

// measureMismatch sets dst = Σv Kᵀ − C P⁻ Gᵀ. That equals (K S − P⁻Cᵀ)ᵀ, and keeps Σv even
// where it is too small to show in S.
func (g *Game) measureMismatch(dst, cp, sensors *linalg.Mat) {
	dst.Mul(sensors, &g.kt)
	dst.AddMul(-1, cp, &g.gt)
}

// innovation is the factored innovation covariance S = C P⁻ Cᵀ + Σv = Ls Lsᵀ.
type innovation struct {
	cp, whiten linalg.Mat // C P⁻ and Ls⁻¹
	delicate   bool       // S was too ill-conditioned to be formed
}

// factor fills dst for a prior covariance and a sensor noise.
func (g *Game) factor(dst *innovation, prior, sensors *linalg.Mat) bool {
	dst.cp.Mul(&g.C, prior)
	g.work.Copy(sensors)
	g.work.AddMul(1, &dst.cp, &g.ct)
	dst.delicate = g.whitener.Invert(&dst.whiten, &g.work) < 1e-6 // losing six digits leaves no room under the default tolerance
	if !dst.delicate {
		return true
	}
	// Precise sensors overlap on a vague state, so work with square roots.
	lower := &g.work2
	if lower.Cholesky(sensors) == 0 {
		return false
	}
	g.root.Factorize(prior)
	g.work.Mul(&g.root.Factor, &g.ct)
	lower.UpdateCholesky(&g.work)
	dst.whiten.InvertLower(lower)
	return true
}
