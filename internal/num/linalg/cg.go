package linalg

import (
	"math"
	"slices"
)

// maxBasis caps the values kept for reorthogonalisation: 32 MB.
const maxBasis = 1 << 22

// CG solves H x = b by conjugate gradients, for a positive definite operator H on matrices.
// The caller applies H:
//
//	for cg.Start(b); !done; cg.Step(product) {
//		product = H(&cg.Direction)
//	}
//
// Each residual is made orthogonal to the earlier ones. Without that, rounding makes the method
// find an operator's few large eigenvalues again and again.
type CG struct {
	// Solution is the current x, and Direction is where H is to be applied next.
	Solution, Direction Mat
	// Residual is ‖b − H x‖², and Energy is ⟨x, H x⟩.
	Residual, Energy float64

	residual Mat
	basis    [][]float64 // the earlier residuals, normalised
}

// Start begins at x = 0.
func (c *CG) Start(b *Mat) {
	c.Solution.Zero(b.rows, b.cols)
	c.Direction.Copy(b)
	c.residual.Copy(b)
	c.Residual, c.Energy = Dot(b, b), 0
	c.basis = c.basis[:0]
}

// Step advances with product = H Direction. It reports false, and stays, if rounding has
// left that direction without positive curvature.
func (c *CG) Step(product *Mat) bool {
	length := c.Residual / Dot(&c.Direction, product)
	if !(length > 0 && length <= math.MaxFloat64) {
		return false
	}
	r := c.residual.data
	if kept := len(c.basis); kept*len(r) < maxBasis {
		c.basis = slices.Grow(c.basis, 1)[:kept+1] // an earlier solve may have left storage there
		c.basis[kept] = Resize(c.basis[kept], len(r))
		scale(c.basis[kept], 1/math.Sqrt(c.Residual), r)
	}
	c.Solution.AddScaled(length, &c.Direction)
	c.Energy += length * c.Residual
	c.residual.AddScaled(-length, product)
	for _, earlier := range c.basis {
		axpy(r, -dot(r, earlier), earlier)
	}
	previous := c.Residual
	c.Residual = dot(r, r)
	c.Direction.Combine(c.Residual/previous, &c.Direction, 1, &c.residual)
	return true
}
