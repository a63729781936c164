package periodic

import (
	"context"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// These constants change how many evaluations a solve takes, never what its certificate says.
const (
	// The barrier starts by taking firstShare of what the radii add to the error, and ends with lastShare of the tolerance.
	firstShare, lastShare = 0.03, 0.25
	// finestTolerance is about 50 roundings. A barrier below it could not be told from none.
	finestTolerance = 1e-14
	// Gains are near the barrier's path when Newton's step promises less than centredShare of the barrier's own gap.
	centredShare = 0.1
	// On the path, the barrier's weight falls by a factor between these: the nearer the path, the further.
	fastestFall, slowestFall = 1e-3, 0.1
	// forcing is the share of a Newton step's gain that conjugate gradients may leave. The last steps need fineForcing.
	forcing, fineForcing = 1e-2, 1e-6
	// armijo is the share of the promised fall that a step must deliver. One that does not is cut, at most maxCuts times.
	armijo, cut, maxCuts = 0.01, 0.4, 15
	// roundingShare of the error is how far rounding may seem to raise it.
	roundingShare = 1e-13
	// maxCertificates is how many times the search may arrive at the last weight and miss the tolerance.
	maxCertificates = 5
)

// search minimises the worst-case error by Newton's method. A barrier smooths the balls' kinks, and is then brought down.
type search struct {
	*game
	tolerance           float64
	evaluations, budget int
	mu                  float64 // the barrier's weight
	best                *Solution
}

// minimize searches from the gains that the game has weighed.
func (s *search) minimize(ctx context.Context) (*Solution, error) {
	s.evaluations = 1
	s.mu = max(firstShare*s.stake/max(s.order, 1), s.lastMu())
	if !s.respond(s.mu) {
		return nil, ErrUnstable
	}
	if s.order == 0 {
		s.loop.optimize(&s.worst, 0)
		if !s.weigh() || !s.respond(0) {
			return nil, ErrUnstable
		}
	} else if err := s.follow(ctx); err != nil {
		return nil, err
	}
	if s.best == nil || s.best.Status != sdp.Optimal {
		s.keep()
	}
	if s.best.Steps == nil {
		return nil, ErrUnstable
	}
	s.best.Iterations = s.evaluations
	if s.best.Status != sdp.Optimal && s.evaluations >= s.budget {
		s.best.Status = sdp.IterationLimit
	}
	return s.best, nil
}

// lastMu returns the barrier's weight at which the tolerance can be met.
func (s *search) lastMu() float64 {
	return lastShare * max(s.tolerance, finestTolerance) * (s.nominal + s.stake) / max(s.order, 1)
}

// follow takes Newton steps along the barrier's path until the tolerance is met, or nothing more can be gained.
func (s *search) follow(ctx context.Context) error {
	m := newModel(s.game)
	predicted, arrived, certificates := false, false, 0
	for s.evaluations < s.budget && certificates < maxCertificates {
		last := s.mu <= 2*s.lastMu()
		if last && s.slack+s.regret <= s.tolerance*s.bound && s.keep() {
			return nil
		}
		share := forcing
		if arrived {
			share = fineForcing
		}
		fall, err := m.newtonStep(ctx, predicted && !arrived, share)
		if err != nil {
			return err
		}
		if arrived {
			certificates++
			m.nudge()
			if s.keep() {
				return nil
			}
		} else {
			m.foresee()
		}
		length := s.descend(m.change, fall)
		predicted = length > 0 && !arrived
		distance := fall / (s.mu * s.order)
		centred := length == 0 || length == 1 && distance < centredShare
		arrived = centred && last
		if centred && !last {
			s.mu = max(s.mu*min(max(distance, fastestFall), slowestFall), s.lastMu())
			s.respond(s.mu)
		}
	}
	return nil
}

// keep certifies the gains and noise in hand, keeps them if they are the best so far, and reports whether they will do.
func (s *search) keep() bool {
	solution := s.certify(s.tolerance)
	if s.best == nil || solution.Gap < s.best.Gap {
		s.best = solution
	}
	return s.best.Status == sdp.Optimal
}

// descend takes as much of change from the gains as lowers the smoothed error, and returns that share.
func (s *search) descend(change []linalg.Mat, fall float64) float64 {
	s.loop.keepGains()
	start := s.smooth + roundingShare*s.bound
	try := func(length float64) bool {
		for t := range change {
			gain := &s.loop.steps[t].gain
			gain.Transpose(&change[t])
			gain.Scale(-length, gain)
			gain.AddScaled(1, &s.loop.steps[t].kept)
		}
		return s.weigh() && s.respond(s.mu)
	}
	for cuts, length := 0, 1.0; cuts <= maxCuts && s.evaluations < s.budget; cuts++ {
		s.evaluations++
		if try(length) && s.smooth <= start-2*armijo*length*fall {
			return length
		}
		length *= cut
	}
	s.loop.restoreGains()
	s.weigh()
	s.respond(s.mu)
	return 0
}
