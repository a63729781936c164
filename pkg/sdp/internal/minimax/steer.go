package minimax

const (
	// directSteps is how many Newton steps are tried at the final barrier weight before the
	// search falls back on following the barrier's path. Most problems need fewer.
	directSteps = 6
	// crawlSteps shortened steps at one weight show that it came down too early.
	crawlSteps = 4
)

// The constants below change how many evaluations a solve takes, never what its certificate says.
// Energy is the squared Newton decrement: the fall in error that the model expects of a whole step.
const (
	// finestTolerance is about 50 roundings of a float64. A barrier below it could not be told from none.
	finestTolerance = 1e-14
	// linearEnergy, in barrier weights, is a decrement of about 0.3, within which Newton's method converges quadratically.
	linearEnergy = 0.1
	// gentleShare is how much of the remaining gap a raised barrier may use up, so that the next steps still close most of it.
	gentleShare = 0.2
	// A steady state that starts with more than sharpStretch, and a gap above farGap, would have its first steps cut.
	// It goes straight to the path, with a barrier that takes firstShare of the gap.
	sharpStretch, farGap, firstShare = 5, 0.1, 0.6
	// A step is near the central path if its energy is within centredShare of the barrier's own gap.
	// centredEnergy, in barrier weights, caps that for large balls, whose gap is no measure of one step.
	centredShare, centredEnergy = 0.3, 8
	// A step cut below deepCut shows that the model does not hold at the final weight.
	deepCut = 0.5
	// farEnergy, in barrier weights, is too far from the path to return by short steps. retreatFactor
	// raises the weight by more than that, so that the same energy is then near the path.
	farEnergy, retreatFactor = 10, 30
	// On the path, the weight falls by a factor between these two: at least a digit, and no more than a
	// predicted step can follow. Between them the factor is regretMargin times the regret's share of the slack.
	fastestFall, slowestFall, regretMargin = 1e-3, 0.1, 10
	// A barrier that takes less than idleBarrier of any ball's θ² has no kink to smooth, and is dropped at once.
	idleBarrier = 0.01
	// Below clearStretch, a steady state's Hessian leaves out the powers of the closed loop whose mean squared singular value
	// is below pathTail, unless their sum is above longestTail. Within nearEnergy of the error, it needs no predicted noise.
	clearStretch, pathTail, longestTail, nearEnergy = 20, 0.015, 0.3, 1e-3
	// spentEnergy, in barrier weights, is a step that gains nothing beside the barrier's slack.
	spentEnergy = 1e-3
	// dampingRate is the part of the damping that a whole step keeps, and of the needed damping that a cut one adds.
	// Under a half, the two do not chase each other.
	dampingRate = 0.3
)

// finalMu returns a barrier weight whose slack takes a quarter of the tolerance, and is small
// beside the effect of the radii even when that is a small part of the error.
func (s *newton) finalMu() float64 {
	r := s.game.radii
	return min(max(s.Tolerance, finestTolerance)*r.floor, s.fineTolerance()*r.stake) / (4 * r.order)
}

// finalBarrier reports whether the barrier's weight is as low as it needs to be.
func (s *newton) finalBarrier() bool { return s.mu <= 2*s.finalMu() }

// arrived reports whether the Newton step is short enough for the adversary's reaction to be linear.
func (s *newton) arrived() bool { return s.finalBarrier() && s.cg.Energy < linearEnergy*s.mu }

// clearPath reports whether a steady state follows the path with no kink near. A rough Hessian serves there as well as an exact one.
func (s *newton) clearPath() bool {
	return s.following && s.game.Stationary && s.game.value.stretch < clearStretch
}

// chooseFirstBarrier raises the barrier's weight at once where direct steps are bound to fail.
func (s *newton) chooseFirstBarrier() {
	g := s.game
	if v := g.value; g.Stationary && v.stretch > sharpStretch && v.gap() > farGap*v.bound && s.MaxEvaluations > directSteps {
		s.retreat(firstShare * min(v.gap(), g.radii.stake) / g.radii.order)
	}
}

// steerBarrier sets the barrier's weight for the next step, given the length of the last.
func (s *newton) steerBarrier(length float64) {
	g := s.game
	s.shortened = length < 1
	if s.shortened {
		s.cuts++
	}
	// Where the error bends too sharply, it is smoothed in proportion to the way left to go.
	gentle := gentleShare * min(s.bestGap*g.value.bound, g.radii.stake) / g.radii.order
	centred := length == 1 && s.cg.Energy < s.mu*min(centredShare*g.radii.order, centredEnergy)
	switch {
	case !s.following && (length < deepCut || s.steps >= directSteps):
		s.retreat(gentle)
	case s.cuts >= crawlSteps && s.cg.Energy > farEnergy*s.mu: // nearer the path, a retreat would only cycle
		s.retreat(min(gentle, retreatFactor*s.mu))
	case s.finalBarrier():
	case !s.following, centred && g.barrierShare() < idleBarrier:
		s.setMu(s.finalMu())
	case centred || length == 0:
		// The nearer the search is to the path, the further it can jump.
		s.setMu(max(s.finalMu(), s.mu*max(fastestFall, min(slowestFall, regretMargin*g.value.regret/g.value.slack))))
	}
}

// retreat raises the barrier's weight to mu, and follows the path from there.
func (s *newton) retreat(mu float64) {
	s.following, s.predicted, s.shortened, s.cuts = true, false, false, 0
	if mu > s.mu {
		s.setMu(mu)
	}
}

func (s *newton) setMu(mu float64) {
	s.game.respond(mu)
	s.mu, s.idle, s.cuts, s.lowest = mu, 0, 0, s.game.value.smooth
}

// steerDamping raises the damping when steps keep being cut, and lowers it otherwise. Where the
// best gain is nearly free in some direction, cutting whole steps holds back their useful parts too.
func (s *newton) steerDamping(length float64) {
	switch {
	case length == 1 && s.cg.Energy < spentEnergy*s.mu:
		s.damping = 0 // the search has converged, or else the damping has stopped it
	case length == 1 || length == 0:
		s.damping *= dampingRate
	case s.shortened:
		if reach := s.game.reach(&s.change); reach > 0 {
			// Without the factor, this is the damping at which the step would have had that length.
			s.damping += dampingRate * (1/length - 1) * s.cg.Energy / reach
		}
	}
}
