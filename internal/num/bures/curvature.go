package bures

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Close to a kink, Worst swings with the least change in D, and its derivative says little about
// where it will settle. Newton's method then overshoots, and crawls. The cure is that of
// primal-dual methods: keep a separate estimate Σ̂ of the final covariance, update it by the
// linear model, and take the curvature from it. With Σ̂ = Worst the model is the exact derivative.

// leastShare is the share of Worst below which the estimate may not fall, in any direction.
const leastShare = 0.05

// curvature is the linear model of Worst: dΣ = R dD Σ' + Σ' dD R − T dγ, with dγ = ⟨T, dD⟩/slope.
type curvature struct {
	mixed linalg.Mat // Σ' = (Σ̂ + γ² R S R)/2
	pull  linalg.Mat // T = (R − I/γ) Σ' + Σ' (R − I/γ) + μR/γ
	slope float64

	hasPull bool

	expected linalg.Mat // Σ̂
	eigen    linalg.Eigen
	root     linalg.Root
	whitener linalg.Whitener
	half     linalg.Mat
}

// Linearize prepares Derivative at the last Respond, and returns the estimate Σ̂. That is Worst,
// or if predicted is set, what the last Predict foresaw.
func (b *Ball) Linearize(predicted bool) *linalg.Mat {
	if b.idle() {
		return &b.Worst
	}
	c, expected := &b.curvature, &b.Worst
	if predicted {
		expected = b.reconcile()
		c.mixed.Combine(0.5, &b.Worst, 0.5, expected)
		c.mixed.AddScaled(-b.mu/2, &b.resolvent)
		c.slope = b.expectedSlope()
	} else {
		c.mixed.Combine(1, &b.Worst, -b.mu/2, &b.resolvent)
		c.slope = b.slope
	}
	c.hasPull = false
	return expected
}

// gammaChange returns dγ for a change in D. It finds T on first use, since ProjectedDerivative has no need of it.
func (b *Ball) gammaChange(change *linalg.Mat) float64 {
	c := &b.curvature
	if !c.hasPull {
		b.work.Copy(&b.resolvent)
		b.work.AddDiagonal(-1 / b.gamma)
		c.half.Mul(&b.work, &c.mixed)
		c.pull.Symmetrize(1, &c.half)
		c.pull.AddScaled(b.mu/b.gamma, &b.resolvent)
		c.hasPull = true
	}
	return linalg.Dot(&c.pull, change) / c.slope
}

// reconcile raises the predicted covariance, which may be indefinite, to a share of Worst.
func (b *Ball) reconcile() *linalg.Mat {
	c := &b.curvature
	c.expected.AddScaled(-leastShare, &b.Worst)
	if c.whitener.Invert(&b.work, &c.expected) == 0 {
		b.factors = linalg.Resize(b.factors, b.Size())
		c.eigen.Factorize(&c.expected)
		for i, v := range c.eigen.Values {
			b.factors[i] = math.Sqrt(max(-v, 0))
		}
		b.work.ScaleRows(b.factors, &c.eigen.Vectors)
		c.expected.AddMulT(1, &b.work, &b.work)
	}
	c.expected.AddScaled(leastShare, &b.Worst)
	return &c.expected
}

// expectedSlope returns the curvature in γ, which is 2⟨Σ', D R D⟩/γ² and a part of the barrier's.
func (b *Ball) expectedSlope() float64 {
	c := &b.curvature
	if b.inverting {
		c.half.Mul(&b.inversion.inverseLow, &b.inversion.d)
		c.half.Scale(1/b.gamma, &c.half)
		b.work.MulSymmetric(&c.half, &c.half)
	} else {
		for i, d := range b.dual.values {
			b.factors[i] = d / b.gamma * b.dual.resolvent[i] * d / b.gamma
		}
		b.spectrum.function(&b.work, b.factors)
	}
	barrier := 2*b.gamma*b.resolvent.Trace() - float64(b.Size()) // Tr(2 D R + I)
	return 2*linalg.Dot(&c.mixed, &b.work) + b.mu/b.gamma*barrier/b.gamma
}

// Derivative replaces the symmetric matrix change, a change in D, by the change that it makes
// in Worst under the model of the last Linearize.
func (b *Ball) Derivative(change *linalg.Mat) {
	if b.idle() {
		change.Zero(b.Size(), b.Size())
		return
	}
	c := &b.curvature
	dGamma := b.gammaChange(change)
	b.work.Mul(change, &c.mixed)
	c.half.Mul(&b.resolvent, &b.work)
	change.Symmetrize(1, &c.half)
	change.AddScaled(-dGamma, &c.pull)
}

// Predict records that Worst is expected to move by length times change.
func (b *Ball) Predict(length float64, change *linalg.Mat) {
	b.curvature.expected.Combine(1, &b.Worst, length, change)
}

// Nudge moves Worst to first order as if D, which is given again, were d + change, and keeps
// it in the ball. Unlike a new Weigh, it can follow a change that is lost in D's rounding.
// It must follow Linearize(false), and only Respond or Weigh may follow it.
func (b *Ball) Nudge(d, change *linalg.Mat) {
	if b.idle() {
		return
	}
	c := &b.curvature
	dGamma := b.gammaChange(change)
	before := linalg.Dot(d, &b.Worst)

	// dZ = ((B + Z) dD − dγ Z) R
	b.work.Mul(&b.root.Factor, change)
	b.work.AddMul(1, &b.shift, change)
	b.work.AddScaled(-dGamma, &b.shift)
	b.shift.AddMul(1, &b.work, &b.resolvent)

	// dR = R (dD − dγ I) R, applied to a factor of R so that it stays semidefinite.
	c.half.Mul(change, &b.resolvent)
	c.half.AddScaled(-dGamma, &b.resolvent)
	c.root.Factorize(&b.resolvent)
	b.work.Copy(&c.root.Factor)
	b.work.AddMul(0.5, &c.root.Factor, &c.half)
	b.resolvent.MulT(&b.work, &b.work)

	spent := linalg.Dot(&b.shift, &b.shift) + b.mu*b.resolvent.Trace()
	b.compose(math.Sqrt(b.budget * (1 - reserve) / spent))
	b.Slack = max(b.Slack+before-linalg.Dot(d, &b.Worst), 0)
}
