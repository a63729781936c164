package baseline

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

const (
	// gameTolerance is the relative fall in value, as Newton's model predicts it, at which one last step ends a game.
	gameTolerance  = 1e-11
	maxNewtonSteps = 2000
	shortestStep   = 1e-12
)

var errNoConvergence = errors.New("the search for the worst case did not converge")

// game finds the gain K with the least worst-case error, when independent sources of noise may
// move by squared Bures distances that add up to a budget. By duality that is to minimise
//
//	f(K, λ, γ) = γ budget + Σ γ Tr(S D (γI − D)⁻¹)
//
// over γI ≻ D, where each source has its own centre S and weight D(K, λ). The function is convex,
// and smooth since S is positive definite, so Newton's method solves it to rounding error.
type game struct {
	budget  float64
	sources []*source
	// point is K by rows, then each source's λ, then γ. Since the domain of f does not depend
	// on the centres, one stage's solution starts the next. It is nil for a cold start.
	point []float64

	gain linalg.Mat
}

// play solves the game as stage s.
func (g *game) play(s *step) error {
	if g.point == nil || g.budget == 0 {
		if err := s.update(); err != nil || g.budget == 0 {
			return err
		}
		g.start(&s.gain)
	}
	if err := g.minimize(); err != nil {
		return err
	}
	s.gain.Copy(&g.gain)
	s.posterior.Zero(s.prior.Dims())
	for _, z := range g.sources {
		addTransformed(&s.posterior, &z.miss, &z.worst)
	}
	return nil
}

// start sets the point to the given gain, with a γ at which the sources keep within the budget.
func (g *game) start(gain *linalg.Mat) {
	g.gain.Copy(gain)
	n, _ := gain.Dims()
	for i := range n {
		g.point = append(g.point, gain.Row(i)...)
	}
	var top, variance float64
	for _, z := range g.sources {
		multipliers := make([]float64, len(z.zeros))
		g.point = append(g.point, multipliers...)
		z.weigh(gain, multipliers)
		top, variance = max(top, z.weight.Trace()), variance+linalg.Dot(&z.root.Factor, &z.root.Factor)
	}
	g.point = append(g.point, top*(1+math.Sqrt(variance/g.budget)))
}

// value returns f, which is infinite outside its domain, and leaves the sources at that point.
func (g *game) value(point []float64) float64 {
	n, m := g.gain.Dims()
	for i := range n {
		copy(g.gain.Row(i), point[i*m:])
	}
	gamma, multipliers := point[len(point)-1], point[n*m:]
	f := gamma * g.budget
	for _, z := range g.sources {
		z.weigh(&g.gain, multipliers)
		f += z.respond(gamma)
		multipliers = multipliers[len(z.zeros):]
	}
	return f
}

// direction returns Newton's step from the latest point, and the slope of f along it.
func (g *game) direction() ([]float64, float64, error) {
	size := len(g.point)
	gradient, hessian := make([]float64, size), mat.NewSymDense(size, nil)
	gradient[size-1] = g.budget
	n, m := g.gain.Dims()
	first := n * m
	for _, z := range g.sources {
		z.differentiate(gradient, hessian, first)
		first += len(z.zeros)
	}
	var h linalg.Mat
	if h.SetSym(hessian); !invert(&h, &h) {
		return nil, 0, errNoConvergence
	}
	direction := make([]float64, size)
	for i := range direction {
		direction[i] = -floats.Dot(h.Row(i), gradient)
	}
	return direction, floats.Dot(gradient, direction), nil
}

// minimize runs Newton's method with backtracking.
func (g *game) minimize() error {
	f, trial := g.value(g.point), slices.Clone(g.point)
	for range maxNewtonSteps {
		direction, slope, err := g.direction()
		if err != nil {
			return err
		}
		last := -slope <= gameTolerance*f
		for length := 1.0; ; length /= 2 {
			if length < shortestStep {
				return errNoConvergence
			}
			next := g.value(floats.AddScaledTo(trial, g.point, length, direction))
			// Rounding can hide the gain of the last step, which need only stay in the domain.
			if next <= f+length*slope/4 || last && !math.IsInf(next, 1) {
				f = next
				break
			}
		}
		if copy(g.point, trial); last {
			return nil
		}
	}
	return errNoConvergence
}
