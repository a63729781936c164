package analysis

import (
	"math"
	"slices"
)

// contraction gives the paper's bound (Proposition 2) on the contraction factor of N steps, for any radii.
type contraction struct {
	lifted
	tubes *Tubes
}

// kappa is κ_N(θv, θw), equation (25). The sensors' noise is block diagonal, so their tubes join into one that spans them all.
func (c contraction) kappa(thetaW float64, thetaV []float64) float64 {
	lowW, highW := float64(c.tubes.Process.Lower), float64(c.tubes.Process.withRadius(thetaW).Upper)
	lowV, highV := math.Inf(1), 0.0
	for i, tube := range c.tubes.Sensors {
		lowV, highV = min(lowV, float64(tube.Lower)), max(highV, float64(tube.withRadius(thetaV[i]).Upper))
	}
	h := c.toeplitz
	information := (highV + highW*h*h) / (c.leastObservable * c.leastObservable)
	dynamics := c.power + highW*h*c.reachability*c.observability/lowV
	kappa := information * dynamics * dynamics * (1/lowW + h*h/lowV)
	if math.IsNaN(kappa) { // from a norm that overflowed
		return math.Inf(1)
	}
	return kappa
}

// bound returns ξ = (√κ / (1 + √(1 + κ)))², and 1 − ξ.
func bound(kappa float64) (factor, margin float64) {
	if math.IsInf(kappa, 1) {
		return 1, 0
	}
	denominator := 1 + math.Sqrt(1+kappa)
	return min(kappa/denominator/denominator, 1), 2 / denominator
}

// kappaFor returns the κ whose bound is the given rate, equation (26).
func kappaFor(rate float64) float64 { return 4 * rate / ((1 - rate) * (1 - rate)) }

func (a *analyzer) boundContraction(rate float64) {
	n := len(a.States)
	a.ContractionBound = none
	a.Contraction = Contraction{Steps: n, Kappa: none, Margin: none, AtZeroRadii: none, Observed: none, ObservedPerStep: none}
	if rate > 0 {
		a.Rate = &Rate{Target: Number(rate), FixedV: noRadii, FixedW: noRadii, FixedRatio: noRadii}
	}
	switch {
	case !a.Observable:
		a.Contraction.Unmet = "the model is not observable"
		return
	case a.Tubes.Process.Lower == 0:
		a.Contraction.Unmet = "the nominal process noise is singular"
		return
	}
	c := contraction{lift(a.problem.A, a.problem.C, n), &a.Tubes}
	if !c.exact {
		a.notef("The model is large, so the contraction bound uses √(N−1) ‖O‖ for ‖H‖. It is valid, but looser than the paper's.")
	}
	thetaW, thetaV := a.problem.Process.Radius, make([]float64, len(a.problem.Sensors))
	floor, _ := bound(c.kappa(0, thetaV))
	for i, ball := range a.problem.Sensors {
		thetaV[i] = ball.Radius
	}
	kappa := c.kappa(thetaW, thetaV)
	factor, margin := bound(kappa)
	a.ContractionBound = Number(factor)
	a.Contraction.Kappa, a.Contraction.Margin, a.Contraction.AtZeroRadii = Number(kappa), Number(margin), Number(floor)
	if rate > 0 {
		a.Rate = c.radiiFor(rate, thetaW, thetaV)
	}
}

// radiiFor applies the three strategies, starting from the present radii.
func (c contraction) radiiFor(rate, thetaW float64, thetaV []float64) *Rate {
	limit := kappaFor(rate)
	all := func(theta float64) []float64 { return slices.Repeat([]float64{theta}, len(thetaV)) }
	together := func(s float64) (float64, []float64) { return s, all(s) }
	if greatest := max(thetaW, slices.Max(thetaV)); thetaW > 0 && slices.Max(thetaV) > 0 {
		together = func(s float64) (float64, []float64) {
			scaled := slices.Clone(thetaV)
			for i, theta := range scaled {
				if theta > 0 {
					scaled[i] = s * (theta / greatest)
				}
			}
			return s * (thetaW / greatest), scaled
		}
	}
	return &Rate{
		Target: Number(rate), Met: c.kappa(thetaW, thetaV) <= limit,
		FixedV:     c.largest(limit, func(s float64) (float64, []float64) { return s, thetaV }),
		FixedW:     c.largest(limit, func(s float64) (float64, []float64) { return thetaW, all(s) }),
		FixedRatio: c.largest(limit, together),
	}
}

var noRadii = Radii{ThetaW: none}

// largest follows a curve of growing radii to the last point whose κ is within the limit.
func (c contraction) largest(limit float64, curve func(s float64) (thetaW float64, thetaV []float64)) Radii {
	const anyRadius = 1e100
	if c.kappa(curve(0)) > limit {
		return noRadii
	}
	s := math.Inf(1)
	if c.kappa(curve(anyRadius)) > limit {
		// Positive floats have the order of their bits, so this bisection ends on two neighbours.
		within, beyond := uint64(0), math.Float64bits(anyRadius)
		for beyond-within > 1 {
			if middle := within + (beyond-within)/2; c.kappa(curve(math.Float64frombits(middle))) <= limit {
				within = middle
			} else {
				beyond = middle
			}
		}
		s = math.Float64frombits(within)
	}
	thetaW, thetaV := curve(s)
	radii := Radii{Feasible: true, ThetaW: Number(thetaW)}
	for _, theta := range thetaV {
		radii.ThetaV = append(radii.ThetaV, Number(theta))
	}
	return radii
}
