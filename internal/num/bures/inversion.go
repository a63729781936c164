package bures

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// An eigendecomposition of D costs as much as ten inversions of γI − D, and away from a kink
// one to three inversions find γ. With Y = B D and Z = Y R, the equation for γ is
//
//	‖Z‖² + μ Tr R = θ²,
//
// and Z R gives its first two derivatives, for Halley's method. The last step δ needs no inversion,
// since Z − δ Z R is the Z of γ + δ to first order.

const (
	// maxInversions together cost about what the eigendecomposition does.
	maxInversions = 8
	// maxStretch limits the condition number of γI − D. Beyond it, only the eigenvalues give γ enough digits.
	maxStretch = 1e4
	// approach is the share of the way to the pole at λmax(D) that one step may go.
	approach = 0.9
	// errorShare is the part of the barrier's weight that errors in the bound may reach, and so stay out of the gap.
	errorShare = 0.05
)

// moderate reports whether the powers of v that this file takes are far from overflow and underflow.
func moderate(v float64) bool { return v > 1e-40 && v < 1e40 }

// inversion finds a ball's reply without the eigenvalues of D.
type inversion struct {
	d, y, zr   linalg.Mat // D, Y and Z R
	yy         float64    // ‖Y‖²
	ceiling    float64    // an upper bound on λmax(D)
	guess      float64    // where the search for γ starts, or zero
	inverseLow linalg.Mat // L⁻¹, for L Lᵀ = γI − D
	whitener   linalg.Whitener
}

// moments are the inner products at one γ.
type moments struct {
	zz, zzr, zrzr float64 // ‖Z‖², ⟨Z, Z R⟩ and ‖Z R‖²
	trace, rr     float64 // Tr R and ‖R‖²
	low, high     float64 // bounds on λmax(R)
}

// prepareInversion takes in D, and reports false if its magnitudes are unfit for the method.
func (b *Ball) prepareInversion(d *linalg.Mat) bool {
	v := &b.inversion
	n, trace, squares := float64(b.Size()), d.Trace(), linalg.Dot(d, d)
	v.y.Mul(&b.root.Factor, d)
	v.yy = linalg.Dot(&v.y, &v.y)
	if !moderate(trace) || !moderate(v.yy) || !moderate(b.budget) {
		return false
	}
	// Both bounds follow from the mean and variance of the eigenvalues.
	b.top = max(squares/trace, d.MaxDiagonal())
	v.ceiling = trace/n + math.Sqrt(max(squares-trace*trace/n, 0)*(n-1)/n)

	if v.guess > 0 {
		// To first order, ‖Z‖² changes by 2⟨(B + Z) dD, Z R⟩.
		v.d.Combine(1, d, -1, &v.d)
		b.work.Mul(&b.moved, &v.d)
		v.guess += 2 * linalg.Dot(&b.work, &v.zr) / b.slope
	}
	if !(v.guess > b.top) {
		// This γ would be right if all the centre's weight lay at the mean eigenvalue.
		b.work.Mul(&v.y, d)
		v.guess = linalg.Dot(&b.work, &v.y)/v.yy + math.Sqrt(v.yy/b.budget)
	}
	v.d.Copy(d)
	return true
}

// respondByInversion is Respond. It reports false if D is too near a kink, or mu too small, for the method.
func (b *Ball) respondByInversion(mu float64) (float64, bool) {
	v := &b.inversion
	gamma, safe := v.guess, v.ceiling/approach
	for range maxInversions {
		m, definite := b.invert(gamma)
		if !definite {
			if !(safe > gamma) {
				break
			}
			gamma = safe
			continue
		}
		rounding := 4 * linalg.Epsilon * m.trace * v.yy
		if !(gamma*m.low < maxStretch && rounding < errorShare*mu) {
			break
		}
		step := m.halley(mu, b.budget)
		reach := math.Abs(step) * m.high
		miss := reach * (reach + mu*m.trace/b.budget) // the relative error that the step would leave
		if miss < b.Accuracy && miss*miss*gamma*b.budget < errorShare*mu {
			b.Rounding = rounding
			return b.conclude(&m, mu, gamma, step), true
		}
		safe = gamma - approach/m.high
		gamma += max(step, -approach/m.low)
	}
	return 0, false
}

// invert sets R, Z and Z R for gamma. It reports false if gamma is not above λmax(D).
func (b *Ball) invert(gamma float64) (moments, bool) {
	v, r, z := &b.inversion, &b.resolvent, &b.shift
	r.Scale(-1, &v.d)
	r.AddDiagonal(gamma)
	if v.whitener.Factorize(&v.inverseLow, r) == 0 {
		return moments{}, false
	}
	r.MulT(&v.inverseLow, &v.inverseLow)
	z.Mul(&v.y, r)
	v.zr.Mul(z, r)
	m := moments{trace: r.Trace(), rr: linalg.Dot(r, r), zz: linalg.Dot(z, z), zzr: linalg.Dot(z, &v.zr), zrzr: linalg.Dot(&v.zr, &v.zr)}
	m.low, m.high = max(m.rr/m.trace, m.zrzr/m.zzr), math.Sqrt(m.rr)
	return m, true
}

// slope returns minus the derivative in γ of the equation's left side.
func (m *moments) slope(mu float64) float64 { return 2*m.zzr + mu*m.rr }

// halley returns the step in γ, for the inverse square root of the equation, which is nearly linear.
func (m *moments) halley(mu, budget float64) float64 {
	spent, slope := m.zz+mu*m.trace, m.slope(mu)
	bend := 6*m.zrzr + 2*mu*m.rr*m.rr/m.trace // the second term estimates Tr R³
	newton := 2 * spent / slope * (math.Sqrt(spent/budget) - 1)
	correction := newton * (0.75*slope/spent - 0.5*bend/slope)
	if math.Abs(correction) > 0.5 { // too far from the root for the bend to be trusted
		return newton
	}
	return newton / (1 + correction)
}

// conclude sets the reply for γ + δ from the matrices at γ, and returns the smoothed maximum.
func (b *Ball) conclude(m *moments, mu, gamma, delta float64) float64 {
	v := &b.inversion
	b.mu, b.gamma, b.slope, b.stretch = mu, gamma+delta, m.slope(mu), gamma*m.low-1
	v.guess = b.gamma

	// ⟨Y, Y (γ + δ − D)⁻¹⟩ is linear + curved, and at most remainder more.
	linear := linalg.Dot(&b.shift, &v.y) - delta*m.zz
	curved := delta * delta * (m.zzr - delta*m.zrzr)
	remainder := delta * delta * m.zrzr * delta * delta * m.high / (1 - math.Abs(delta)*m.high)
	b.Bound = b.Nominal + b.gamma*b.budget + linear + curved + remainder
	b.Rounding += remainder

	// What the step missed is made up by scaling Z onto the ball's boundary.
	b.shift.AddScaled(-delta, &v.zr)
	spent := m.zz - delta*(2*m.zzr-delta*m.zrzr) + mu*m.trace
	alpha := math.Sqrt(b.budget * (1 - reserve) / spent)
	b.compose(alpha)
	b.Slack = b.gamma*b.budget*reserve + alpha*alpha*mu*(float64(b.Size())+delta*m.trace) +
		max((1-alpha)*((1-alpha)*linear+(1+alpha)*curved)+remainder, 0)

	var logDet logProduct // of L⁻¹
	for i := range b.Size() {
		logDet.multiply(v.inverseLow.At(i, i))
	}
	return b.Bound + mu*(2*logDet.value()-delta*(m.trace-delta*m.rr/2))
}
