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
	// Eigenvalues whose relative variance is below leastVariance count as one: their skew would be rounding error.
	leastVariance = 1e-8
	// Newton's method for the estimate stops after a relative step of estimateStep, whose square is the error that is left.
	estimateSteps, estimateStep = 5, 0.02
)

// moderate reports whether the powers of v that this file takes are far from overflow and underflow.
func moderate(v float64) bool { return v > 1e-40 && v < 1e40 }

// inversion finds a ball's reply without the eigenvalues of D.
type inversion struct {
	d, y, zr   linalg.Mat // D, Y and Z R
	yy         float64    // ‖Y‖²
	ceiling    float64    // an upper bound on λmax(D)
	guess      float64    // where the search for γ starts, or zero
	estimate   float64    // what estimateGamma gave for this D, or zero
	inverseLow linalg.Mat // L⁻¹, for L Lᵀ = γI − D
	whitener   linalg.Whitener
}

// forget drops what earlier replies have shown about γ.
func (v *inversion) forget() { v.guess, v.estimate = 0, 0 }

// moments are the inner products at one γ.
type moments struct {
	zz, zzr, zrzr float64 // ‖Z‖², ⟨Z, Z R⟩ and ‖Z R‖²
	trace, rr     float64 // Tr R and ‖R‖²
	low, high     float64 // bounds on λmax(R)
}

// prepareInversion takes in D, and reports false if its magnitudes are unfit for the method.
func (b *Ball) prepareInversion(d *linalg.Mat) bool {
	v := &b.inversion
	trace, squares := d.Trace(), linalg.Dot(d, d)
	v.y.Mul(&b.root.Factor, d)
	b.work.Mul(&v.y, d)
	yy, third, fourth := linalg.Dots(&v.y, &b.work)
	v.yy = yy
	if !moderate(trace) || !moderate(v.yy) || !moderate(b.budget) {
		return false
	}
	b.top, v.ceiling = max(squares/trace, d.MaxDiagonal()), ceiling(b.Size(), trace, squares)

	estimate := estimateGamma(b.Nominal, yy, third, fourth, b.budget)
	// The estimate's error changes little from one D to the next.
	if v.guess += estimate - v.estimate; !(v.guess > b.top) {
		v.guess = estimate
	}
	v.estimate = estimate
	v.d.Copy(d)
	return true
}

// ceiling bounds the largest of n eigenvalues by their sum and the sum of their squares (Wolkowicz and Styan).
func ceiling(n int, trace, squares float64) float64 {
	share := 1 / float64(n)
	spread := squares*(1+1e-12) - trace*trace*share // the margin covers the cancellation
	return trace*share + math.Sqrt(spread*(1-share))
}

// estimateGamma solves the equation for γ as if D had two eigenvalues, given mₖ = Tr(S Dᵏ).
// Those are the nodes of Gauss's quadrature rule, which matches all four moments.
func estimateGamma(m1, m2, m3, m4, budget float64) float64 {
	unit := 1 / m1
	mean, second := m2*unit, m3*unit
	variance := second - mean*mean
	if !(variance > leastVariance*second) {
		return m3/m2 + math.Sqrt(m2/budget)
	}
	skew := (m4*unit - mean*(3*variance+mean*mean)) / (2 * variance)
	half := math.Sqrt(skew*skew + variance)
	// With t = γ − top, the equation is upper/t² + lower/(t + 2 half)² = 1.
	top := mean + skew + half
	total := m2 / budget
	upper := total * top * (half - skew) / (2 * half * mean)
	lower := total - upper
	t := max(math.Sqrt(upper), math.Sqrt(total)-2*half*lower/total) // as in secular.lowerBound
	for range estimateSteps {
		near, far := 1/t, 1/(t+2*half)
		x, y := upper*near*near, lower*far*far
		step := (x + y) / (x*near + y*far) * (math.Sqrt(x+y) - 1)
		if t += step; !(step > estimateStep*t) {
			break
		}
	}
	return top + t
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
	if v.whitener.Invert(&v.inverseLow, r) == 0 {
		return moments{}, false
	}
	r.GramLower(&v.inverseLow)
	z.Mul(&v.y, r)
	v.zr.Mul(z, r)
	m := moments{trace: r.Trace(), rr: linalg.Dot(r, r)}
	m.zz, m.zzr, m.zrzr = linalg.Dots(z, &v.zr)
	m.low, m.high = max(m.rr/m.trace, m.zrzr/m.zzr), ceiling(b.Size(), m.trace, m.rr)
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
