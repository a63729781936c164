package sdp

import (
	"context"

	"github.com/drkf-ros/drkf/pkg/sdp/internal/minimax"
)

const (
	// maxFallbackSize limits states plus outputs, so that a fallback takes well under a second.
	maxFallbackSize = 24
	// stageFallbackGap is the gap below which a stage is not worth delaying a filter for.
	stageFallbackGap = 1e-6
)

// needsFallback reports whether the interior-point method could improve on an outcome, at a cost
// that the caller would accept.
func (s *Solver) needsFallback(outcome minimax.Outcome) bool {
	acceptable := s.tolerance()
	if !s.game.Stationary {
		acceptable = max(acceptable, stageFallbackGap)
	}
	outputs, states := s.game.C.Dims()
	budgeted := outcome.Exhausted && s.Settings.MaxEvaluations > 0
	return outcome.Gap-outcome.Rounding > acceptable && states+outputs <= maxFallbackSize && !budgeted
}

// fallBack stores in dst the better of the game's outcome and the interior-point method's result.
func (s *Solver) fallBack(ctx context.Context, outcome minimax.Outcome, general generalSolver, dst *Result) error {
	var own, other Result
	s.store(outcome, &own)
	better := general(ProgramSettings{Tolerance: s.tolerance()}, &other) == nil && s.confirm(&other) && other.Gap < own.Gap
	if err := ctx.Err(); err != nil {
		return err
	}
	if better {
		other.Iterations += own.Iterations
		own = other
	}
	*dst = own
	return nil
}

// confirm evaluates the gain of r as the structured solver would, and widens r's certificate to
// cover that. It reports false if the gain is unusable.
func (s *Solver) confirm(r *Result) bool {
	s.game.Gain.SetDense(&r.Gain)
	bound, ok := s.game.WorstCase()
	if !ok {
		return false
	}
	if bound > r.WorstCaseMSE {
		r.WorstCaseMSE, r.Gap = bound, 1-(1-r.Gap)*r.WorstCaseMSE/bound
	}
	r.Status = Stalled
	if r.Gap <= s.tolerance() {
		r.Status = Optimal
	}
	return true
}
