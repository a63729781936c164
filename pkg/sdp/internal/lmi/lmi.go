// Package lmi writes the filter's SDPs as linear matrix inequalities for a general solver,
// and turns that solver's answer into a gain with a certificate.
//
// The program maximises Tr P over the posterior P and the noise covariances, subject to
//
//	diag(P⁻, Σv) − E P Eᵀ ⪰ 0,   E = [I; −C],   P⁻ = M + Σw (stage) or A P Aᵀ + Σw (stationary).
//
// That is the paper's inequality after a congruence, which leaves the noise terms sparse.
// A covariance Σ lies in the ball of radius θ round S = BᵀB when, for some Y,
//
//	[I Y; Yᵀ Σ] ⪰ 0   and   Tr(Σ + S − 2 BᵀY) ≤ θ².
//
// Putting Y = B + θΔ and Σ = S + θ (BᵀΔ + ΔᵀB) + θ²Ω turns those into
//
//	[I Δ; Δᵀ Ω] ⪰ 0   and   Tr Ω ≤ 1,
//
// which have the same roomy interior whatever the sizes of S and θ, and however singular S is.
// P and the first inequality are measured against a Kalman filter for inflated noise,
// so that the solution is near 1 in every direction.
package lmi

import (
	"errors"

	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Problem is a valid stage or stationary problem with n states and m outputs.
type Problem struct {
	// Stationary selects the steady state, which reads A. A stage reads Propagated.
	Stationary    bool
	A, Propagated linalg.Mat
	// C is m×n. It has no rows at a stage with no measurement.
	C linalg.Mat
	// Balls holds that of the process noise, and then those of the sensors, over consecutive rows of C.
	// The first may cover only the leading states.
	Balls []Ball
}

// Ball is a Bures–Wasserstein ball of covariances.
type Ball struct {
	Center linalg.Mat
	Radius float64
}

// set returns the ball in the form that can find its worst case.
func (b *Ball) set() *bures.Ball {
	var set bures.Ball
	set.Set(&b.Center, b.Radius)
	return &set
}

func (b *Ball) size() int { return order(&b.Center) }

func order(a *linalg.Mat) int {
	n, _ := a.Dims()
	return n
}

// ErrNoFilter means that no gain with a finite error was found.
// In the steady state, that is because the model is not detectable.
var ErrNoFilter = errors.New("no gain gives a finite error")

// Noise is a choice of covariances. Sensors is block diagonal.
type Noise struct{ Process, Sensors linalg.Mat }

// noise assembles the covariance that choose gives for each ball.
func (p *Problem) noise(choose func(ball int) *linalg.Mat) *Noise {
	var noise Noise
	_, states := p.C.Dims()
	noise.Process.Zero(states, states)
	noise.Process.SetBlock(0, 0, choose(0))
	noise.Sensors.Zero(order(&p.C), order(&p.C))
	for i, row := 1, 0; i < len(p.Balls); i++ {
		noise.Sensors.SetBlock(row, row, choose(i))
		row += p.Balls[i].size()
	}
	return &noise
}

// The functions below allocate their results, which costs nothing beside an interior-point solve.

func product(a, b *linalg.Mat) *linalg.Mat {
	var out linalg.Mat
	out.Mul(a, b)
	return &out
}

func transpose(a *linalg.Mat) *linalg.Mat {
	var out linalg.Mat
	out.Transpose(a)
	return &out
}

// solve returns s⁻¹ b, or nil if s is not positive definite.
func solve(s, b *linalg.Mat) *linalg.Mat {
	var lower, inverse linalg.Mat
	if lower.Cholesky(s) == 0 {
		return nil
	}
	inverse.InvertLower(&lower)
	return product(transpose(&inverse), product(&inverse, b))
}
