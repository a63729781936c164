// Package bures maximises a linear function ⟨D, Σ⟩ over a Bures–Wasserstein ball of covariances.
//
// For the centre S, the radius θ and D ⪰ 0, write R = (γI − D)⁻¹. The maximum is
//
//	h(D) = min over γ > λmax(D) of  γθ² + γ Tr(S D R),
//
// which has kinks where S has no weight on D's top eigenvector, and sharp bends where it has
// little. Adding the barrier −μ log det(γI − D) smooths both. The gradient in D is then
//
//	Σ = γ² R S R + μ R,
//
// a covariance in the ball that falls short of the maximum by at most nμ.
package bures

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// leastRadius is the radius below which a ball counts as a point, since its powers would underflow.
const leastRadius = 1e-60

// Ball is a ball of covariances and the workspace to search it. The zero value is ready for Set.
type Ball struct {
	// Accuracy is the relative error that Respond may leave in Worst. Any that is above zero allows
	// a faster method. Bound and Slack hold all the same.
	Accuracy float64
	// Worst is the covariance that the last Maximize or Respond found.
	Worst linalg.Mat
	// Nominal is ⟨D, S⟩.
	Nominal float64
	// Bound is at least ⟨D, Σ⟩ for every Σ in the ball.
	Bound float64
	// Slack is Bound − ⟨D, Worst⟩, found without cancellation.
	Slack float64
	// Rounding is an error that Bound may have beyond the rounding of its own terms.
	Rounding float64

	center linalg.Mat
	root   linalg.Root // S = BᵀB
	valid  bool        // S is semidefinite
	budget float64     // θ²
	top    float64     // λmax(D), or a lower bound on it

	// A reply comes from inversion where that will do, and otherwise from D's spectrum.
	inverting bool
	inversion inversion
	spectrum  spectrum
	dual      secular

	mu, gamma float64
	slope     float64 // minus the derivative in γ of what the reply spends
	stretch   float64
	resolvent linalg.Mat // R
	shift     linalg.Mat // Z = B D R, so that B + Z = γ B R
	moved     linalg.Mat // B + Z

	curvature  curvature
	projection projection

	factors []float64
	work    linalg.Mat
}

// Set defines the ball. It reports false if the symmetric centre is not positive semidefinite.
func (b *Ball) Set(center *linalg.Mat, radius float64) bool {
	b.budget, b.stretch = radius*radius, 0
	b.inversion.forget()
	if radius < leastRadius {
		b.budget = 0
	}
	if !b.valid || !center.Equal(&b.center) { // most sensors keep their covariance from one stage to the next
		b.center.Copy(center)
		b.root.Factorize(center)
		b.valid = b.root.Semidefinite(center)
	}
	return b.valid
}

// Size returns the order of the ball's matrices.
func (b *Ball) Size() int {
	n, _ := b.center.Dims()
	return n
}

// Rank returns the rank of the centre.
func (b *Ball) Rank() int {
	rank, _ := b.root.Factor.Dims()
	return rank
}

// Point reports whether the ball holds only its centre.
func (b *Ball) Point() bool { return b.budget == 0 }

// Inflate sets Worst to a guess at the worst case that needs no D. It lies in the ball,
// and is positive definite if the radius is positive.
func (b *Ball) Inflate() { b.spend(b.budget/2, b.budget/2) }

// spend sets Worst by using one part of θ² to scale the centre and another to add to all
// directions alike.
func (b *Ball) spend(scaling, spread float64) {
	growth := 1.0
	if trace := b.center.Trace(); trace > scaling*1e-200 {
		growth += math.Sqrt(scaling / trace)
	} else {
		spread += scaling
	}
	b.Worst.Scale(growth*growth, &b.center)
	b.Worst.AddDiagonal(spread / float64(b.Size()))
}

// Maximize finds the worst case for the positive semidefinite matrix d, and returns Bound.
func (b *Ball) Maximize(d *linalg.Mat) float64 {
	b.Weigh(d)
	b.Respond(0)
	return b.Bound
}

// MaximizeTrace sets Worst to the worst case for D = I, which has a closed form.
func (b *Ball) MaximizeTrace() { b.spend(b.budget, 0) }

// Weigh fixes the positive semidefinite matrix D for the calls that follow.
func (b *Ball) Weigh(d *linalg.Mat) { b.WeighWithin(d, nil) }

// WeighWithin is Weigh for a D that differs from the identity only on the row space of span.
// It is faster when that space is small. A nil span is the whole space.
func (b *Ball) WeighWithin(d, span *linalg.Mat) {
	b.Nominal = linalg.Dot(d, &b.center)
	if b.Point() {
		return
	}
	b.inverting = b.suitsInversion(span) && b.prepareInversion(d)
	if !b.inverting {
		b.decompose(d, span)
	}
}

// suitsInversion reports whether inversion is likely to work, and to be faster than an eigenproblem of the span's size.
func (b *Ball) suitsInversion(span *linalg.Mat) bool {
	order := b.Size()
	if span != nil {
		order, _ = span.Dims()
	}
	return b.Accuracy > 0 && order > 1 && 4*order > b.Size() && b.stretch < maxStretch/10
}

func (b *Ball) decompose(d, span *linalg.Mat) {
	b.spectrum.factorize(d, span, &b.root.Factor)
	b.dual.set(b.spectrum.values, b.spectrum.weights, b.budget)
	b.inverting, b.top = false, b.dual.top
	b.inversion.forget()
}

// Stretch estimates the largest relative change that the last Respond made to a deviation.
// The larger it is, the more sharply Worst depends on D.
func (b *Ball) Stretch() float64 {
	if b.idle() {
		return 0
	}
	return b.stretch
}

// BarrierShare returns the share of θ² that the last Respond spent on account of the barrier.
// Where it is small, Worst is already near what it would be with no barrier.
func (b *Ball) BarrierShare() float64 {
	if b.idle() {
		return 0
	}
	return b.mu * b.resolvent.Trace() / b.budget
}

// Stake returns at most θ² λmax(D), which is a lower bound on what the radius adds to the maximum.
func (b *Ball) Stake() float64 {
	if b.Point() {
		return 0
	}
	return b.budget * b.top
}

// idle reports whether the centre is as bad as any covariance in the ball.
func (b *Ball) idle() bool { return b.Stake() < 1e-280 }

// Respond sets Worst, Bound and Slack for a barrier of weight mu, and returns the maximum as that
// barrier smooths it. A weight of zero gives the worst case itself, to within rounding.
func (b *Ball) Respond(mu float64) float64 {
	b.Rounding = 0
	if b.idle() {
		b.Worst.Copy(&b.center)
		b.Bound, b.Slack = b.Nominal, 0
		return b.Nominal
	}
	if b.inverting {
		if smoothed, ok := b.respondByInversion(mu); ok {
			return smoothed
		}
		b.decompose(&b.inversion.d, nil)
	}
	dual := &b.dual
	dual.solve(mu)
	b.mu, b.gamma, b.slope, b.stretch = dual.mu, dual.gamma, dual.slope, dual.top/dual.distance
	b.Bound, b.Slack = b.Nominal+dual.excess(), dual.slack()

	b.factors = linalg.Resize(b.factors, len(dual.values))
	for i, r := range dual.resolvent {
		b.factors[i] = dual.values[i] * r
	}
	b.spectrum.apply(&b.shift, b.factors)
	b.spectrum.function(&b.resolvent, dual.resolvent)
	b.compose(1)
	return b.Bound + dual.barrier()
}

// compose sets Worst = (B + αZ)ᵀ(B + αZ) + α²μR. That is semidefinite, and its squared distance
// from the centre is at most α² (‖Z‖² + μ Tr R).
func (b *Ball) compose(alpha float64) {
	b.moved.Combine(1, &b.root.Factor, alpha, &b.shift)
	b.Worst.MulSymmetric(&b.moved, &b.moved)
	b.Worst.AddScaled(alpha*alpha*b.mu, &b.resolvent)
}
