package bures

import "github.com/drkf-ros/drkf/internal/linalg"

// curvature holds what the derivatives of Worst need beyond the resolvent R.
type curvature struct {
	ready bool
	mixed linalg.Mat // Σ' = Σ − μR/2
	pull  linalg.Mat // T = −∂Σ/∂γ = R Σ' + Σ' R − 2 (Σ − μR)/γ
}

func (b *Ball) prepare() *curvature {
	c, dual := &b.curvature, &b.dual
	if c.ready {
		return c
	}
	c.mixed.Copy(&b.Worst)
	c.mixed.AddScaled(-dual.mu/2, &b.resolvent)
	b.work.Copy(&b.resolvent)
	b.work.AddDiagonal(-1 / dual.gamma)
	c.pull.Mul(&b.work, &c.mixed)
	c.pull.AddTranspose(1)
	c.pull.AddScaled(dual.mu/dual.gamma, &b.resolvent)
	c.ready = true
	return c
}

// Derivative replaces the symmetric matrix change, a change in D, by the change that it makes
// in Worst to first order. It must follow Respond.
func (b *Ball) Derivative(change *linalg.Mat) {
	if b.idle() {
		change.Zero(b.Size(), b.Size())
		return
	}
	c := b.prepare()
	dGamma := linalg.Dot(&c.pull, change) / b.dual.slope
	b.work.Mul(change, &c.mixed)
	change.Mul(&b.resolvent, &b.work)
	change.AddTranspose(1)
	change.AddScaled(-dGamma, &c.pull)
}

// BarrierDerivative sets dst to the derivative of Worst in the barrier's weight.
// It must follow Respond.
func (b *Ball) BarrierDerivative(dst *linalg.Mat) {
	if b.idle() {
		dst.Zero(b.Size(), b.Size())
		return
	}
	dst.Copy(&b.resolvent)
	dst.AddScaled(-b.resolvent.Trace()/b.dual.slope, &b.prepare().pull)
}
