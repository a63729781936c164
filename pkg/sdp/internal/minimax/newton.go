package minimax

import (
	"context"
	"math"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

const (
	// Best responses are tried while no ball stretches a deviation by more than softStretch,
	// and go on while each cuts the regret to fastRate of what it was. Past fewStates states,
	// an evaluation costs more than the Newton step that would save it.
	softStretch = 0.5
	fastRate    = 0.03
	fewStates   = 6
	// maxIdleSteps is how many steps in a row may gain nothing before the search has stalled.
	maxIdleSteps = 5
	// maxCuts is how often a line search may shorten its step.
	maxCuts = 12
	// Each cut goes to the minimum of a parabola, kept between these shares so that it neither stalls nor overshoots.
	deepestCut, mildestCut = 0.3, 0.5
	// armijo is the share of the promised decrease that a step must deliver. It is small, so that whole steps pass.
	armijo = 0.01
	// Conjugate gradients stop with a share of the energy still to be had: at most loosestForcing, which keeps the step
	// a good descent, and at least pathForcing while the barrier's weight is about to move the target.
	loosestForcing, pathForcing = 0.1, 0.01
	// An energy below strongReaction times the regret means that the adversary's reaction shortened the step by much.
	strongReaction = 0.7
	// Up to smoothStretch, a ball's reply is far from any kink.
	smoothStretch = 2
	// There a whole step leaves about modelError times the square of the relative regret. Products are cheap
	// and converge fast, so a stage solves for its step to that accuracy, and often saves an evaluation.
	modelError = 0.1
	// regretShare of the tolerance is left to the regret. The barrier takes a quarter, and the rest allows for the model's error.
	regretShare = 0.4
)

// newton minimises the smoothed worst-case error over the gain, by a primal-dual Newton method
// whose linear systems are solved by conjugate gradients.
type newton struct {
	Options
	progress
	game *Game

	cg                            linalg.CG
	origin, best, change, product linalg.Mat
}

// progress is the state of one search.
type progress struct {
	evaluations int
	steps       int // Newton steps
	idle        int // steps in a row that gained nothing
	cuts        int // steps at this barrier weight that the line search shortened

	mu        float64 // the barrier's weight
	lowest    float64 // the least smoothed error at that weight
	damping   float64 // holds back the parts of a step that the model sees as flat
	shortened bool    // the line search shortened the last step
	sharp     bool    // best responses have proved too slow
	following bool    // mu was raised, and is being brought down step by step
	predicted bool    // the next model takes its curvature from the predicted noise

	bestMu, bestGap, bestBound float64
}

// minimize searches from the gain that g has weighed.
func (s *newton) minimize(ctx context.Context, g *Game, options Options) (Outcome, error) {
	s.game, s.Options, s.progress = g, options, progress{evaluations: 1}
	if s.mu = s.finalMu(); !g.respond(s.mu) {
		return Outcome{}, ErrOverflow
	}
	s.lowest = g.value.smooth
	s.chooseFirstBarrier()
	for {
		if outcome, done := s.converged(); done {
			return outcome, nil
		}
		noise := g.rounding()
		s.remember(noise)
		if s.evaluations >= s.MaxEvaluations || s.idle > maxIdleSteps {
			return s.settle(), nil
		}
		if s.bestResponse(noise) {
			continue
		}
		exact := !s.predicted
		if err := s.direction(ctx); err != nil {
			return Outcome{}, err
		}
		if exact && s.arrived() && g.nudge(&s.product) {
			if outcome, done := s.converged(); done {
				return outcome, nil
			}
		}
		length := s.search(s.cg.Energy, noise)
		s.steerDamping(length)
		s.steerBarrier(length)
	}
}

// fineTolerance is the accuracy for parts of the error that are too small to show in the gap.
// It is looser than the tolerance, since those parts carry the rounding error of the large ones.
func (s *newton) fineTolerance() float64 { return max(100*s.Tolerance, 1e-6) }

// converged certifies the current evaluation if it promises to meet the tolerance.
func (s *newton) converged() (Outcome, bool) {
	g := s.game
	if g.value.gap() > s.Tolerance*g.value.bound || !s.finalBarrier() {
		return Outcome{}, false
	}
	outcome := g.certify(s.Tolerance)
	outcome.Evaluations = s.evaluations
	hopeless := outcome.Rounding > s.Tolerance/2 && outcome.Gap <= s.Tolerance+outcome.Rounding
	done := (outcome.Gap <= s.Tolerance || hopeless) && g.settled(s.fineTolerance())
	if !done {
		g.resume()
	}
	return outcome, done
}

// remember keeps the current evaluation if its gap is the least so far.
func (s *newton) remember(noise float64) {
	v := s.game.value
	if gap := (v.gap() + noise) / max(v.bound, math.SmallestNonzeroFloat64); gap < s.bestGap || s.evaluations == 1 {
		if gap < s.bestGap/2 {
			s.idle = 0
		}
		s.best.Copy(&s.game.Gain)
		s.bestMu, s.bestGap, s.bestBound = s.mu, gap, v.bound
	}
}

// settle ends a search that could not converge, at the evaluation with the least gap. One that
// was cut short keeps a better gain instead, so that a warm start can carry on from it.
func (s *newton) settle() Outcome {
	g, exhausted := s.game, s.evaluations >= s.MaxEvaluations
	if !exhausted || s.bestGap <= s.Tolerance || s.bestBound < g.value.bound {
		s.returnTo(&s.best, s.bestMu)
	}
	outcome := g.certify(s.Tolerance)
	outcome.Evaluations, outcome.Exhausted = s.evaluations, exhausted
	return outcome
}

// returnTo repeats an evaluation that succeeded before.
func (s *newton) returnTo(gain *linalg.Mat, mu float64) {
	s.game.Gain.Copy(gain)
	s.game.weigh()
	s.game.respond(mu)
}

// bestResponse moves to the Kalman gain of the current noise. That is Newton's step without the
// adversary's reaction, costs nothing to find, and converges fast when the radii are modest.
// It reports false, having done nothing, once such steps have stopped paying.
func (s *newton) bestResponse(noise float64) bool {
	g := s.game
	before := g.value
	s.sharp = s.sharp || before.stretch > softStretch || g.n > fewStates
	if s.sharp {
		return false
	}
	s.change.MulT(&g.correction, &g.innovation.whiten)
	length := s.search(before.regret, noise)
	s.sharp = length < 1 || g.value.regret >= before.regret*fastRate
	if !s.finalBarrier() {
		s.setMu(s.finalMu())
	}
	return true
}

// direction sets change to the Newton step, which is to be taken from the gain, and product to
// its transpose.
func (s *newton) direction(ctx context.Context) error {
	g := s.game
	g.linearize(s.predicted, s.damping)
	s.cg.Start(g.model.gradient)
	forcing, enough := s.forcing()
	// The error of a Lyapunov equation must stay within that of the step, however much the balls amplify it.
	g.model.tolerance = max(1e-3, 0.3*math.Sqrt(forcing)) / (10 + g.value.stretch)
	if s.clearPath() {
		g.model.tolerance = min(pathTail*float64(g.n), longestTail)
	}
	for range g.n * g.m {
		if err := ctx.Err(); err != nil {
			return err
		}
		g.hessianProduct(&s.product, &s.cg.Direction)
		if !s.cg.Step(&s.product) || s.cg.Residual <= max(forcing*s.cg.Energy, enough) {
			break
		}
	}
	g.toGainChange(&s.product, &s.cg.Solution)
	s.change.Transpose(&s.product)
	// The exact derivative will do for the next step if no kink is near, if the reaction hardly
	// shortened this one, or if there is next to no way left to go.
	strong := g.value.stretch > smoothStretch && s.cg.Energy < strongReaction*g.value.regret
	near := s.clearPath() && s.cg.Energy < nearEnergy*g.value.bound
	s.predicted = (s.following || strong) && !near && !s.arrived()
	if s.predicted {
		g.foresee(&s.product)
	}
	s.steps++
	return nil
}

// forcing returns what conjugate gradients may leave of the residual: a share of the step's energy, or else an amount.
// The Hessian is at least the identity, so the residual bounds the energy still to be had. It also becomes the next regret.
func (s *newton) forcing() (share, enough float64) {
	g := s.game
	distance := s.cg.Residual / g.value.bound
	share = min(loosestForcing, math.Sqrt(distance))
	switch {
	case !s.finalBarrier() && g.Stationary: // a few products cost as much as an evaluation
		return loosestForcing, 0
	case s.clearPath() && distance > s.Tolerance:
		return loosestForcing, regretShare * s.Tolerance * g.value.bound
	case !s.finalBarrier():
		return max(share, pathForcing), 0
	case g.Stationary || g.value.stretch > smoothStretch || distance <= s.Tolerance || !g.evenVariances():
		return share, 0
	}
	return min(share, modelError*distance), regretShare * s.Tolerance * g.value.bound
}

// search backtracks along the step until the smoothed error falls, or stays within noise of
// where it was. The model promises decrease for the whole step. It returns the share taken.
func (s *newton) search(decrease, noise float64) float64 {
	g := s.game
	start, slope := g.value.smooth, -2*decrease
	s.origin.Copy(&g.Gain)
	s.idle++
	for cuts, length := 0, 1.0; cuts <= maxCuts && s.evaluations < s.MaxEvaluations; cuts++ {
		s.evaluations++
		g.Gain.Copy(&s.origin)
		g.Gain.AddScaled(-length, &s.change)
		cut := deepestCut
		if g.weigh() && g.respond(s.mu) {
			rise := g.value.smooth - start
			if g.value.smooth < s.lowest-min(noise, s.mu/20) { // a fall well within the barrier's slack is still progress
				s.idle, s.lowest = 0, g.value.smooth
			}
			if rise <= armijo*length*slope+noise {
				return length
			}
			cut = max(cut, min(mildestCut, slope*length/(2*(slope*length-rise))))
		}
		length *= cut
	}
	s.returnTo(&s.origin, s.mu)
	s.predicted = false
	s.idle += maxIdleSteps / 2
	return 0
}
