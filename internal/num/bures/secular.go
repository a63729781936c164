package bures

import (
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

const (
	// reserve is the share of the budget left unspent, so that rounding cannot overspend it.
	reserve = 1e-13
	// leastBarrier is the barrier weight, as a share of θ² λmax(D), that stands in for zero.
	// It settles the hard case, by spending what is left of the budget on the top eigenvectors.
	leastBarrier = 1e-17
	// maxSecularSteps is far above the few steps that Newton's method takes.
	maxSecularSteps = 100
)

// secular finds the multiplier γ from D's eigenvalues dᵢ and the centre's weights sᵢ on its
// eigenvectors. With rᵢ = 1/(γ − dᵢ), the equation is Σ sᵢ dᵢ² rᵢ² + μ Σ rᵢ = θ².
type secular struct {
	values, weights []float64
	top, budget     float64 // max dᵢ and θ²

	mu, gamma float64
	distance  float64   // γ − max dᵢ
	resolvent []float64 // rᵢ
	spent     float64   // the left side of the equation
	slope     float64   // minus its derivative in γ
}

func (s *secular) set(values, weights []float64, budget float64) {
	s.values, s.weights, s.budget, s.top = values, weights, budget, 0
	s.resolvent = linalg.Resize(s.resolvent, len(values))
	for i, d := range values {
		if d < 0 {
			values[i] = 0
		} else if d > s.top {
			s.top = d
		}
	}
}

// solve works on t = γ − max dᵢ, which keeps its precision however small it is. It applies
// Newton's method to the inverse square root of the sum, which is concave and nearly linear,
// from the left of the root.
func (s *secular) solve(mu float64) {
	s.mu = max(mu, leastBarrier*s.top*s.budget)
	target := s.budget * (1 - reserve)
	t := s.lowerBound()
	for range maxSecularSteps {
		s.spend(t)
		if !(s.spent > s.budget*(1-reserve/2)) {
			break
		}
		t += 2 * s.spent / s.slope * (math.Sqrt(s.spent/target) - 1)
	}
	s.gamma, s.distance = s.top+t, t
}

// lowerBound returns a t left of the root. No single term may exceed the budget, and by Jensen's
// inequality nor may the one term that puts all the weight at the mean eigenvalue.
func (s *secular) lowerBound() float64 {
	t, total, depth := s.mu/s.budget, 0.0, 0.0
	unit, price := 1/s.top, 1/s.budget
	for i, d := range s.values {
		share := d * unit // keeps the squares in range
		pull := s.weights[i] * price * share * share
		total, depth = total+pull, depth+pull*(s.top-d)
		if reach := (t + (s.top - d)) * unit; pull > reach*reach {
			t = max(t, s.top*math.Sqrt(pull)-(s.top-d))
		}
	}
	if mean := s.top*math.Sqrt(total) - depth/total; mean > t {
		return mean
	}
	return t
}

func (s *secular) spend(t float64) {
	spent, slope := 0.0, 0.0
	for i, d := range s.values {
		r := 1 / (t + (s.top - d))
		moved, spread := s.weights[i]*(d*r)*(d*r), s.mu*r
		spent += moved + spread
		slope += (2*moved + spread) * r
		s.resolvent[i] = r
	}
	s.spent, s.slope = spent, slope
}

// excess returns the dual bound less ⟨D, S⟩.
func (s *secular) excess() float64 {
	sum := s.gamma * s.budget
	for i, d := range s.values {
		sum += s.weights[i] * d * (d * s.resolvent[i])
	}
	return sum
}

// slack returns the dual bound less the value of the covariance that goes with γ.
func (s *secular) slack() float64 {
	return s.gamma*(s.budget-s.spent) + s.mu*float64(len(s.values))
}

// barrier returns −μ log det(γI − D).
func (s *secular) barrier() float64 {
	var logDet logProduct
	for _, r := range s.resolvent {
		logDet.multiply(r)
	}
	return s.mu * logDet.value()
}

// logProduct is the logarithm of a product, with one logarithm for many factors. The zero value is that of 1.
type logProduct struct{ sum, pending float64 }

func (p *logProduct) multiply(factor float64) {
	if next := p.pending * factor; next > 1e-300 && next < 1e300 {
		p.pending = next
		return
	}
	p.sum, p.pending = p.value(), factor
}

func (p *logProduct) value() float64 {
	if p.pending == 0 {
		return p.sum
	}
	return p.sum + math.Log(p.pending)
}
