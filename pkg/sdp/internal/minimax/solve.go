package minimax

import (
	"context"
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Errors of a solve, besides that of its context.
var (
	ErrUnstable = errors.New("no stabilising gain was found")
	ErrOverflow = errors.New("the error covariance overflows; rescale the model")
)

// Options control a solve.
type Options struct {
	// Tolerance is the relative gap to reach.
	Tolerance float64
	// MaxEvaluations is the most gains to try. It is at least 1.
	MaxEvaluations int
	// Warm starts from Game.Gain, unless that is unusable.
	Warm bool
}

// Outcome is the certificate of a solution.
type Outcome struct {
	// Bound is at least the worst-case error of the gain, and (1 − Gap) Bound is at most the optimum.
	Bound, Gap float64
	// Rounding is the part of Gap that allows for rounding error, which no search can remove.
	Rounding    float64
	Evaluations int
	// Exhausted is set if the search stopped because it had used all its evaluations.
	Exhausted bool
}

// Solve finds the minimax gain of g.Problem.
func (g *Game) Solve(ctx context.Context, options Options) (Outcome, error) {
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	g.prepare()
	if g.m == 0 {
		return g.closedForm(g.predictOnly())
	}
	if !g.Stationary && g.nominal() {
		if terms, ok := g.kalmanUpdate(); ok {
			return g.closedForm(terms)
		}
		options.Warm = false
	}
	g.splitPropagated()
	if started := options.Warm && g.weigh() || g.coldStart(); !started {
		if g.Stationary {
			return Outcome{}, ErrUnstable
		}
		return Outcome{}, ErrOverflow
	}
	return g.newton.minimize(ctx, g, options)
}

// WorstCase returns the worst-case error of Gain in the problem that was last solved, whose
// solution it overwrites. It reports false if the gain is not finite or not stabilising.
func (g *Game) WorstCase() (float64, bool) {
	if !g.weigh() || !g.respond(0) {
		return 0, false
	}
	return g.value.bound + g.allowance(), true
}

func (g *Game) prepare() {
	g.m, g.n = g.C.Dims()
	g.ct.Transpose(&g.C)
}

// splitPropagated sets offset and reachable.
func (g *Game) splitPropagated() {
	g.offset = 0
	if g.Stationary {
		return
	}
	g.reachable.Copy(&g.Propagated)
	g.vector = g.C.ColumnSquares(g.vector)
	for i, measured := range g.vector {
		if measured == 0 {
			g.offset += g.reachable.At(i, i)
			g.reachable.Set(i, i, 0)
		}
	}
}

// nominal reports whether every radius is zero.
func (g *Game) nominal() bool {
	for i := range g.Sensors {
		if !g.Sensors[i].Point() {
			return false
		}
	}
	return g.Process.Point()
}

// predictOnly solves a stage with no measurement, and returns the size of the terms in its error.
func (g *Game) predictOnly() float64 {
	g.Process.MaximizeTrace()
	g.predict(&g.Prior, &g.Process.Worst, nil)
	g.Posterior.Copy(&g.Prior)
	g.Gain.Zero(g.n, 0)
	g.SensorNoise.Zero(0, 0)
	return math.Abs(g.Posterior.Trace())
}

// kalmanUpdate solves a stage with no radii, and returns the size of the terms in its error.
// It reports false if the update is too ill-conditioned to go without refinement.
func (g *Game) kalmanUpdate() (float64, bool) {
	if !g.stageGuess() || g.innovation.delicate {
		return 0, false
	}
	g.closeLoop()
	terms, cancelled := g.joseph()
	return terms, !cancelled
}

// closedForm certifies a solution that is exact but for the rounding of terms of the given size.
func (g *Game) closedForm(terms float64) (Outcome, error) {
	if !g.Posterior.Finite() {
		return Outcome{}, ErrOverflow
	}
	outcome := newOutcome(g.Posterior.Trace(), 0, 2*linalg.Epsilon*float64(g.n+g.m)*terms)
	outcome.Evaluations = 1
	return outcome, nil
}

// newOutcome widens a bound and an absolute gap to allow for rounding error.
func newOutcome(bound, gap, rounding float64) Outcome {
	if bound = max(bound, 0) + rounding; bound == 0 {
		return Outcome{}
	}
	gap *= 1 + 1e-6 // its own rounding error is relative, since it is a sum of squares
	share := (gap + 2*rounding) / bound
	if !(share < 1) { // an overflow in the lower bound leaves the trivial one, zero
		share = 1
	}
	return Outcome{Bound: bound, Gap: share, Rounding: 2 * rounding / bound}
}
