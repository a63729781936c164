package analysis

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// TubeOf bounds the eigenvalues of the least-favourable covariance in a ball: the paper's Corollary 2, equation (17).
func TubeOf(b sdp.Ball) Tube {
	least, greatest := eigenRange(b.Center)
	return Tube{Lower: Number(least), Nominal: Number(greatest)}.withRadius(b.Radius)
}

// withRadius sets the upper end to λ̄(X̂, θ) = (√λmax(X̂) + θ)².
func (t Tube) withRadius(theta float64) Tube {
	deviation := math.Sqrt(float64(t.Nominal)) + theta
	t.Radius, t.Upper = Number(theta), Number(deviation*deviation)
	return t
}

func (a *analyzer) measureTubes() {
	a.Tubes = Tubes{Process: TubeOf(a.problem.Process), Initial: TubeOf(a.initial)}
	for i, ball := range a.problem.Sensors {
		tube := TubeOf(ball)
		tube.Name = a.cfg.Sensors[i].Name
		a.Tubes.Sensors = append(a.Tubes.Sensors, tube)
	}
}

// lowerEnd and upperEnd give the noise of the two Kalman filters that sandwich the robust one (Theorem 2, Corollary 4).
func lowerEnd(b sdp.Ball) sdp.Ball {
	return sdp.Ball{Center: linalg.Isotropic(b.Center.SymmetricDim(), float64(TubeOf(b).Lower))}
}

func upperEnd(b sdp.Ball) sdp.Ball {
	return sdp.Ball{Center: linalg.Isotropic(b.Center.SymmetricDim(), float64(TubeOf(b).Upper))}
}

func (a *analyzer) steadySandwich(ctx context.Context, posterior *mat.SymDense) {
	a.Sandwich = Sandwich{Step: none, Robust: a.spread(posterior), Upper: a.steadySpread(ctx, "upper Kalman filter", upperEnd)}
	if a.Tubes.Process.Lower > 0 {
		a.Sandwich.Lower = a.steadySpread(ctx, "lower Kalman filter", lowerEnd)
		return
	}
	a.Sandwich.Lower = a.spread(linalg.Isotropic(len(a.States), 0))
	a.notef("The process noise is singular, so the lower Kalman filter has none, and 0 is given as the lower bound.")
}

func (a *analyzer) steadySpread(ctx context.Context, name string, end func(sdp.Ball) sdp.Ball) Spread {
	if result := a.solveStationary(ctx, name, withBalls(a.problem, end)); result != nil {
		return a.spread(&result.Posterior)
	}
	return a.spread(nil)
}

// transientSteps is how far the filters are followed where they have no steady state.
const transientSteps = 100

// transientSandwich runs the three filters side by side, until one overflows at the latest.
func (a *analyzer) transientSandwich(ctx context.Context) {
	lower := newRecursion(withBalls(a.problem, lowerEnd), lowerEnd(a.initial))
	upper := newRecursion(withBalls(a.problem, upperEnd), upperEnd(a.initial))
	robust := newRecursion(a.problem, a.initial)
	a.Sandwich = Sandwich{none, a.spread(nil), a.spread(nil), a.spread(nil)}
	for step := 0; step <= transientSteps && robust.evaluations < a.affordable(); step++ {
		for _, r := range []*recursion{lower, robust, upper} {
			if r.step(ctx, a.affordable()) != nil {
				return
			}
		}
		a.Sandwich = Sandwich{Number(step), a.spread(&lower.Posterior), a.spread(&robust.Posterior), a.spread(&upper.Posterior)}
	}
}

// spread sums up a covariance, which is nil if it does not exist.
func (a *analyzer) spread(covariance *mat.SymDense) Spread {
	deviations, trace := make([]float64, len(a.States)), 0.0
	for i := range deviations {
		variance := math.NaN()
		if covariance != nil {
			variance = covariance.At(i, i)
		}
		deviations[i], trace = math.Sqrt(max(variance, 0)), trace+variance
	}
	return Spread{Number(trace), a.inModelUnits(deviations)}
}
