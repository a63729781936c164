package minimax

const (
	// directSteps is how many Newton steps are tried at the final barrier weight before the
	// search falls back on following the barrier's path. Most problems need fewer.
	directSteps = 6
	// crawlSteps shortened steps at one weight show that it came down too early.
	crawlSteps = 4
)

// finalMu returns a barrier weight whose slack takes a quarter of the tolerance, and is small
// beside the effect of the radii even when that is a small part of the error.
func (s *newton) finalMu() float64 {
	r := s.game.radii
	return min(max(s.Tolerance, 1e-14)*r.floor, s.fineTolerance()*r.stake) / (4 * r.order)
}

// finalBarrier reports whether the barrier's weight is as low as it needs to be.
func (s *newton) finalBarrier() bool { return s.mu <= 2*s.finalMu() }

// arrived reports whether the Newton step is short enough for the adversary's reaction to be linear.
func (s *newton) arrived() bool { return s.finalBarrier() && s.cg.Energy < 0.1*s.mu }

// steerBarrier sets the barrier's weight for the next step, given the length of the last.
func (s *newton) steerBarrier(length float64) {
	g := s.game
	if s.shortened = length < 1; s.shortened {
		s.cuts++
	}
	// Where the error bends too sharply, it is smoothed in proportion to the way left to go.
	gentle := 0.2 * min(s.bestGap*g.value.bound, g.radii.stake) / g.radii.order
	centred := length == 1 && s.cg.Energy < s.mu*min(0.3*g.radii.order, 8)
	switch {
	case !s.following && (length < 0.5 || s.steps >= directSteps):
		s.retreat(gentle)
	case s.cuts >= crawlSteps && s.cg.Energy > 10*s.mu: // nearer the path, a retreat would only cycle
		s.retreat(min(gentle, 30*s.mu))
	case s.finalBarrier():
	case !s.following:
		s.setMu(s.finalMu())
	case centred || length == 0:
		// The nearer the search is to the path, the further it can jump.
		s.setMu(max(s.finalMu(), s.mu*max(1e-3, min(0.1, 10*g.value.regret/g.value.slack))))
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
	case length == 1 && s.cg.Energy < 1e-3*s.mu:
		s.damping = 0 // the search has converged, or else the damping has stopped it
	case length == 1 || length == 0:
		s.damping *= 0.3
	case s.shortened:
		if reach := s.game.reach(&s.change); reach > 0 {
			// Without the factor, this is the damping at which the step would have had that length.
			s.damping += 0.3 * (1/length - 1) * s.cg.Energy / reach
		}
	}
}
