package minimax

import (
	"context"
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/linalg"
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
	if !g.Stationary && (g.m == 0 || g.nominal()) {
		if g.closedForm() {
			return g.exactOutcome()
		}
		options.Warm = false
	}
	g.splitPropagated()
	if !(options.Warm && g.weigh()) && !g.coldStart() {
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

// closedForm solves a stage with no measurement or no radii. It reports false if the Kalman
// update is too ill-conditioned to go without refinement.
func (g *Game) closedForm() bool {
	if g.m == 0 {
		g.Process.MaximizeTrace()
		g.Prior.Copy(&g.Process.Worst)
		g.Prior.AddScaled(1, &g.Propagated)
		g.Posterior.Copy(&g.Prior)
		g.Gain.Zero(g.n, 0)
		g.SensorNoise.Zero(0, 0)
		return true
	}
	if !g.stageGuess() || g.innovation.delicate {
		return false
	}
	g.closeLoop()
	return !g.joseph()
}

func (g *Game) exactOutcome() (Outcome, error) {
	if !g.Posterior.Finite() {
		return Outcome{}, ErrOverflow
	}
	return Outcome{Bound: g.Posterior.Trace(), Evaluations: 1}, nil
}

// allowance is what a certificate adds to the current bound for rounding error.
func (g *Game) allowance() float64 { return g.rounding() + linalg.Epsilon*float64(g.n)*g.offset }

// certify completes the solution at the current evaluation and returns its certificate.
func (g *Game) certify(tolerance float64) Outcome {
	g.joseph()
	v, rounding := g.value, g.allowance()
	if g.Stationary {
		v.regret = g.steadyRegret(max(tolerance/1000, linalg.Epsilon) * v.bound)
	}
	bound := math.Max(v.bound, 0) + rounding
	if bound == 0 {
		return Outcome{}
	}
	return Outcome{Bound: bound, Gap: min((v.gap()+2*rounding)/bound, 1), Rounding: 2 * rounding / bound}
}
