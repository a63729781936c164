package linalg

import "math"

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
	basis    []float64 // the earlier residuals, normalised, one after another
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
	if end := len(c.basis); end < maxBasis {
		c.basis = append(c.basis, r...)
		scale(c.basis[end:], 1/math.Sqrt(c.Residual), r)
	}
	c.Solution.AddScaled(length, &c.Direction)
	c.Energy += length * c.Residual
	c.residual.AddScaled(-length, product)
	for rest := c.basis; len(rest) > 0; rest = rest[len(r):] {
		axpy(r, -dot(r, rest), rest)
	}
	previous := c.Residual
	c.Residual = dot(r, r)
	c.Direction.Scale(c.Residual/previous, &c.Direction)
	c.Direction.AddScaled(1, &c.residual)
	return true
}
