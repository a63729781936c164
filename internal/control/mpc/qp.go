package mpc

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	iterationsPerVariable = 10
	// releaseTolerance is the relative move below which a variable is not worth releasing.
	releaseTolerance = 1e-13
)

// side is the bound at which a variable is held. At the optimum, the gradient has the opposite sign.
type side int8

const (
	atLower side = -1
	free    side = 0
	atUpper side = 1
)

// boxQP minimises ½ (x − c)ᵀ H (x − c) over a box by the primal active-set method, given M = H⁻¹.
//
// With the variables in W held at their bounds, the minimiser is c + M[:, W] λ, where
// M[W, W] λ = (x − c)[W], and λ is the gradient on W. So the work grows with the number of bounds
// in the way. Every iterate is feasible, and costs no more than the one before.
type boxQP struct {
	inverse       *mat.Dense
	lower, upper  []float64
	maxIterations int

	// x is the solution. If warm, the next solve starts from it and from sides.
	x     []float64
	sides []side
	warm  bool

	held             *workingSet
	gradient, target []float64
	// stuck marks the variables whose release proved to be rounding error.
	stuck []bool
}

func newBoxQP(inverse *mat.Dense, lower, upper []float64) *boxQP {
	n := len(lower)
	return &boxQP{
		inverse: inverse, lower: lower, upper: upper, maxIterations: iterationsPerVariable * n,
		x: make([]float64, n), sides: make([]side, n), held: newWorkingSet(inverse),
		gradient: make([]float64, n), target: make([]float64, n), stuck: make([]bool, n),
	}
}

// shift moves the last solution one step of the given width earlier, and repeats its end.
func (q *boxQP) shift(width int) {
	copy(q.x, q.x[width:])
	copy(q.sides, q.sides[width:])
}

// solve sets x to the point of the box that is nearest to center in the norm of H.
func (q *boxQP) solve(center []float64) (iterations int, optimal bool) {
	if q.contains(center) {
		copy(q.x, center)
		q.warm = false
		return 0, true
	}
	q.start(center)
	released := -1
	for iterations < q.maxIterations {
		iterations++
		q.aim(center)
		step, blocker := q.longestStep()
		q.advance(step)
		if blocker >= 0 {
			q.stuck[blocker] = blocker == released && step == 0
			q.hold(blocker, q.target[blocker])
			continue
		}
		position := q.worstHeld(center)
		if position < 0 {
			return iterations, true
		}
		released = q.held.indices[position]
		q.sides[released] = free
		q.held.remove(position)
	}
	return iterations, false
}

func (q *boxQP) contains(x []float64) bool {
	for i, v := range x {
		if v < q.lower[i] || v > q.upper[i] {
			return false
		}
	}
	return true
}

// start takes up the last solution or, without one, clips center to the box.
func (q *boxQP) start(center []float64) {
	q.held.clear()
	clear(q.stuck)
	for i, c := range center {
		switch {
		case q.warm && q.sides[i] != free:
			q.held.add(i)
		case q.warm:
		case c < q.lower[i] || c > q.upper[i]:
			q.hold(i, c)
		default:
			q.x[i], q.sides[i] = c, free
		}
	}
	q.warm = true
}

// hold fixes variable i at the bound that the given value lies beyond.
func (q *boxQP) hold(i int, beyond float64) {
	q.x[i], q.sides[i] = q.upper[i], atUpper
	if beyond < q.lower[i] {
		q.x[i], q.sides[i] = q.lower[i], atLower
	}
	q.held.add(i)
}

// aim sets target to the minimiser over the free variables, and gradient to λ.
func (q *boxQP) aim(center []float64) {
	gradient := q.gradient[:len(q.held.indices)]
	for k, i := range q.held.indices {
		gradient[k] = q.x[i] - center[i]
	}
	q.held.solve(gradient)
	copy(q.target, center)
	for k, i := range q.held.indices {
		floats.AddScaled(q.target, gradient[k], q.inverse.RawRowView(i))
	}
	for _, i := range q.held.indices {
		q.target[i] = q.x[i]
	}
}

// longestStep returns the share of the way to target that lies in the box, and the variable
// that ends it, or −1 if target is in the box.
func (q *boxQP) longestStep() (step float64, blocker int) {
	step, blocker = 1, -1
	for i, target := range q.target {
		if bound := q.clip(i, target); bound != target {
			if share := (bound - q.x[i]) / (target - q.x[i]); share <= step {
				step, blocker = share, i
			}
		}
	}
	return step, blocker
}

func (q *boxQP) advance(step float64) {
	for i, target := range q.target {
		if step < 1 {
			target = q.x[i] + step*(target-q.x[i])
		}
		q.x[i] = q.clip(i, target)
	}
}

func (q *boxQP) clip(i int, v float64) float64 { return min(max(v, q.lower[i]), q.upper[i]) }

// worstHeld returns the position in the working set of the variable that pulls hardest into
// the box, or −1 if none does, which means that x is optimal.
func (q *boxQP) worstHeld(center []float64) int {
	worst, most := -1, 0.0
	for k, i := range q.held.indices {
		if q.stuck[i] || q.lower[i] == q.upper[i] {
			continue
		}
		pull, give := float64(q.sides[i])*q.gradient[k], q.inverse.At(i, i)
		if pull*give <= releaseTolerance*(math.Abs(q.x[i])+math.Abs(center[i])) {
			continue
		}
		if gain := pull * math.Sqrt(give); gain > most {
			worst, most = k, gain
		}
	}
	return worst
}
