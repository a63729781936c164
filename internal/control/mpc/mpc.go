// Package mpc is a linear tracking model predictive controller. For the plant x' = A x + B u + d,
// each step minimises
//
//	Σ (xₖ − rₖ)ᵀ Q (xₖ − rₖ) over k = 1 … N,  plus  Σ uₖᵀ R uₖ over k = 0 … N−1,
//
// subject to Lower ≤ uₖ ≤ Upper, and applies u₀.
package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// MaxVariables limits the horizon times the number of inputs.
const MaxVariables = 1000

// ErrNotFinite reports a state or reference that holds NaN or infinity, or is so large that the plan would.
var ErrNotFinite = errors.New("the state or the reference is not finite, or too large to plan for")

// Problem is a plant and the cost of steering it.
type Problem struct {
	A, B *mat.Dense
	// Drift is d, such as the mean of the process noise. It is nil for zero.
	Drift []float64
	// Q is positive semidefinite, and R is positive definite.
	Q, R *mat.SymDense
	// Terminal replaces Q at the end of the horizon, unless it is nil.
	Terminal *mat.SymDense
	Horizon  int
	// Lower and Upper bound each input. Nil, or an infinite entry, is no bound.
	Lower, Upper []float64
	// MaxIterations limits the work on the bounds in one step. Zero allows ten for each variable.
	MaxIterations int
}

// Result is the outcome of a step. Its slices belong to the Controller, and last until the next step.
type Result struct {
	// Control is the input to apply now. Plan holds it and the rest of the horizon's inputs.
	Control, Plan []float64
	// Iterations is zero when no bound is in the way.
	Iterations int
	// Optimal is false if the iterations ran out. The plan keeps within the bounds even then.
	Optimal bool
}

// Controller solves one Problem step after step. It is not for concurrent use.
type Controller struct {
	lq    *regulator
	drift []float64
	// qp is nil without bounds.
	qp *boxQP
	// unbounded is the best plan if there were no bounds.
	unbounded []float64
}

// New checks p and prepares for its steps. It keeps no reference to p.
func New(p Problem) (*Controller, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	lq, err := newRegulator(&p)
	if err != nil {
		return nil, err
	}
	size := p.Horizon * lq.inputs
	c := &Controller{lq: lq, drift: slices.Clone(p.Drift), unbounded: make([]float64, size)}
	lower, upper := p.Bounds()
	if slices.ContainsFunc(slices.Concat(lower, upper), func(bound float64) bool { return linalg.Finite(bound) }) {
		c.qp = newBoxQP(lq.inverseHessian(), slices.Repeat(lower, p.Horizon), slices.Repeat(upper, p.Horizon))
		c.qp.maxIterations = cmp.Or(p.MaxIterations, c.qp.maxIterations)
	}
	return c, nil
}

// Step plans from the present state. The reference holds r₁ … r_N one after another, where r₁ is
// the state wanted one step from now, or holds a single setpoint. Step does not allocate.
func (c *Controller) Step(state, reference []float64) (Result, error) {
	n, m := c.lq.states, c.lq.inputs
	if whole := n * len(c.lq.stages); len(state) != n || len(reference) != n && len(reference) != whole {
		return Result{}, fmt.Errorf("the state has %d values and the reference %d; they need %d, and %d or %d", len(state), len(reference), n, n, whole)
	}
	clear(c.unbounded)
	c.lq.solve(c.unbounded, state, reference, c.drift)
	if !linalg.Finite(c.unbounded...) {
		return Result{}, ErrNotFinite
	}
	result := Result{Plan: c.unbounded, Optimal: true}
	if c.qp != nil {
		c.qp.shift(m)
		result.Iterations, result.Optimal = c.qp.solve(c.unbounded)
		if result.Plan = c.qp.x; !linalg.Finite(result.Plan...) {
			c.Reset()
			return Result{}, ErrNotFinite
		}
	}
	result.Control = result.Plan[:m:m]
	return result, nil
}

// Reset forgets the last plan, from which the next step would start.
func (c *Controller) Reset() {
	if c.qp != nil {
		c.qp.warm = false
	}
}
