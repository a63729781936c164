package bures

import "github.com/drkf-ros/drkf/internal/num/linalg"

// In a stage, the solver needs only C dΣ, and only for dD = CᵀX + XᵀC. Where C has few rows, that takes no
// product of two n×n matrices. With U = C R and V = C Σ', the model of curvature.go gives
//
//	C dΣ = (U Cᵀ) X Σ' + (V Cᵀ) X R + (X R Cᵀ)ᵀ V + (X Σ' Cᵀ)ᵀ U − C T dγ,      dγ = 2⟨C T, X⟩/slope.

// projection holds the parts of that formula that do not depend on X.
type projection struct {
	ct, u, v, uc, vc, pull linalg.Mat // Cᵀ, U, V, U Cᵀ, V Cᵀ and C T
	wide, narrow           linalg.Mat
}

// Project prepares ProjectedDerivative for the matrix c. It must follow Linearize.
func (b *Ball) Project(c *linalg.Mat) {
	if b.idle() {
		return
	}
	p, mixed := &b.projection, &b.curvature.mixed
	p.ct.Transpose(c)
	p.u.Mul(c, &b.resolvent)
	p.v.Mul(c, mixed)
	p.uc.Mul(&p.u, &p.ct)
	p.vc.Mul(&p.v, &p.ct)
	p.pull.Combine(b.mu/b.gamma, &p.u, -2/b.gamma, &p.v)
	p.pull.AddMul(1, &p.u, mixed)
	p.pull.AddMul(1, &p.v, &b.resolvent)
}

// ProjectedDerivative sets dst to C times the Derivative for the change CᵀX + XᵀC, with the C of the last Project.
func (b *Ball) ProjectedDerivative(dst, x *linalg.Mat) {
	if b.idle() {
		dst.Zero(x.Dims())
		return
	}
	p := &b.projection
	dst.Scale(-2*linalg.Dot(&p.pull, x)/b.curvature.slope, &p.pull)

	p.wide.Mul(x, &b.curvature.mixed)
	p.narrow.Mul(&p.wide, &p.ct)
	dst.AddMul(1, &p.uc, &p.wide)
	dst.AddMulT(1, &p.narrow, &p.u)

	p.wide.Mul(x, &b.resolvent)
	p.narrow.Mul(&p.wide, &p.ct)
	dst.AddMul(1, &p.vc, &p.wide)
	dst.AddMulT(1, &p.narrow, &p.v)
}
