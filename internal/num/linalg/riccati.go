package linalg

import "math"

// Riccati solves the Kalman filter's algebraic Riccati equation by structured doubling.
type Riccati struct {
	a, g, at, system, solvedA, solvedG, work, change Mat
}

// Solve sets prior to the limit, from P = 0, of P ← A (P − P Cᵀ (C P Cᵀ + R)⁻¹ C P) Aᵀ + Q.
// That is the stabilising solution if (A, C) is detectable and Q is positive definite.
// It reports false if R is not positive definite or there is no limit.
func (s *Riccati) Solve(prior, a, c, q, r *Mat) bool {
	if s.work.Cholesky(r) == 0 {
		return false
	}
	s.system.InvertLower(&s.work)
	s.work.Mul(&s.system, c)
	s.g.MulT(&s.work, &s.work)
	s.a.Transpose(a)
	prior.Copy(q)
	for range maxDoublings {
		s.double(prior)
		if !prior.Finite() {
			return false
		}
		if s.settled(prior) {
			return true
		}
	}
	return false
}

// double maps (a, g, h) to (a T a, g + a T g aᵀ, h + aᵀ h T a), where T = (I + g h)⁻¹.
func (s *Riccati) double(h *Mat) {
	s.system.Mul(&s.g, h)
	s.system.AddDiagonal(1)
	s.solvedA.Copy(&s.a)
	s.solvedG.Copy(&s.g)
	s.system.eliminate(&s.solvedA, &s.solvedG)

	s.work.Mul(h, &s.solvedA)
	s.change.MulT(&s.a, &s.work)
	h.AddScaled(1, &s.change)
	h.AddTranspose(0.5)
	s.at.Transpose(&s.a)
	s.g.AddCongruence(&s.at, &s.solvedG, &s.work)
	s.g.AddTranspose(0.5)
	s.a.MulT(&s.at, &s.solvedA)
}

func (s *Riccati) settled(h *Mat) bool {
	for i := range h.rows {
		if math.Abs(s.change.At(i, i)) > 1e-13*math.Abs(h.At(i, i)) {
			return false
		}
	}
	return true
}

// eliminate replaces x by m⁻¹ x and y by m⁻¹ y, by Gauss–Jordan elimination with partial
// pivoting. It overwrites m.
func (m *Mat) eliminate(x, y *Mat) {
	all := [...]*Mat{m, x, y}
	for k := range m.rows {
		p := k
		for i := k + 1; i < m.rows; i++ {
			if math.Abs(m.At(i, k)) > math.Abs(m.At(p, k)) {
				p = i
			}
		}
		inverse := 1 / m.At(p, k)
		for _, a := range all {
			a.swapRows(k, p)
			scale(a.padded(k), inverse, a.padded(k))
		}
		for i := range m.rows {
			if factor := m.At(i, k); i != k && factor != 0 {
				for _, a := range all {
					axpy(a.padded(i), -factor, a.padded(k))
				}
			}
		}
	}
}

func (m *Mat) swapRows(i, j int) {
	x, y := m.Row(i), m.Row(j)
	for k := range x {
		x[k], y[k] = y[k], x[k]
	}
}
