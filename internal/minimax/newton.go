package minimax

import (
	"context"
	"math"

	"github.com/drkf-ros/drkf/internal/linalg"
)

const (
	barrierShare  = 0.25
	directSteps   = 6
	barrierShrink = 0.1
	maxIdleSteps  = 8
	maxPolish     = 3
)

// newton minimises the smoothed worst-case error over the gain.
type newton struct {
	Options
	game        *Game
	evaluations int
	mu          float64
	following   bool

	best    linalg.Mat
	bestMu  float64
	bestGap float64

	cg                           linalg.CG
	origin, change, rhs, product linalg.Mat
}

func (s *newton) finalMu() float64 {
	stake, order := s.game.stake()
	return barrierShare * max(s.Tolerance, 1e-14) * stake / order
}

func (s *newton) minimize(ctx context.Context, g *Game, options Options) (Outcome, error) {
	s.game, s.Options, s.evaluations, s.following, s.bestGap = g, options, 1, false, math.Inf(1)
	s.mu = s.finalMu()
	if !g.respond(s.mu) {
		return Outcome{}, ErrOverflow
	}
	s.remember()
	polish, idle := 0, 0
	for steps := 0; ; steps++ {
		v := g.value
		final := s.finalMu()
		if v.gap() <= s.Tolerance*v.bound && s.mu <= 2*final {
			out := g.certify(s.Tolerance)
			out.Evaluations = s.evaluations
			if polish++; out.Gap-out.Rounding <= s.Tolerance && (polish > maxPolish || (out.Gap <= s.Tolerance || out.Rounding > s.Tolerance/2) && g.settled(s.Tolerance)) {
				return out, nil
			}
		}
		if s.evaluations >= s.MaxEvaluations || idle > maxIdleSteps {
			break
		}
		if err := s.direction(ctx, &g.gradient); err != nil {
			return Outcome{}, err
		}
		stake, order := g.stake()
		decrement := s.cg.Energy
		mu := s.mu
		if s.mu > 2*final && (!s.following) {
			mu = final
		} else if s.following && s.mu > 1.5*final && decrement < s.mu*2 {
			mu = max(final, s.mu*barrierShrink)
			g.barrierDerivative(&s.rhs)
			s.rhs.Scale(mu-s.mu, &s.rhs)
			s.rhs.AddScaled(1, &g.gradient)
			if err := s.direction(ctx, &s.rhs); err != nil {
				return Outcome{}, err
			}
		}
		shrunk := mu != s.mu
		noise := g.rounding()
		length := s.search(mu, noise)
		if s.remember() || shrunk || v.smooth-g.value.smooth > noise {
			idle = 0
		} else {
			idle++
		}
		if !s.following && (length < 0.1 || steps >= directSteps) {
			s.following = true
			if mu := 0.1 * min(s.bestGap*g.value.bound, stake) / order; mu > s.mu {
				s.mu = mu
				g.respond(mu)
				continue
			}
		}
		if length == 0 && !shrunk {
			break
		}
	}
	g.Gain.Copy(&s.best)
	g.weigh()
	g.respond(s.bestMu)
	out := g.certify(s.Tolerance)
	out.Evaluations, out.Exhausted = s.evaluations, s.evaluations >= s.MaxEvaluations
	return out, nil
}

func (s *newton) remember() bool {
	v := s.game.value
	gap := v.gap() / max(v.bound, math.SmallestNonzeroFloat64)
	if gap >= s.bestGap {
		return false
	}
	s.best.Copy(&s.game.Gain)
	s.bestMu, s.bestGap = s.mu, gap
	return true
}

func (s *newton) direction(ctx context.Context, gradient *linalg.Mat) error {
	g := s.game
	s.cg.Start(gradient)
	forcing := min(0.03, math.Sqrt(s.cg.Residual/g.value.bound))
	for range g.n * g.m {
		if err := ctx.Err(); err != nil {
			return err
		}
		g.hessianProduct(&s.product, &s.cg.Direction)
		if !s.cg.Step(&s.product) || s.cg.Residual <= forcing*s.cg.Energy {
			break
		}
	}
	return nil
}

func (s *newton) search(mu, noise float64) float64 {
	g := s.game
	start, slope := g.value.smooth, -2*s.cg.Energy
	g.toGainChange(&s.product, &s.cg.Solution)
	s.change.Transpose(&s.product)
	s.origin.Copy(&g.Gain)
	if mu != s.mu {
		s.mu, start = mu, g.smooth(mu)
		slope = 0
	}
	length := 1.0
	for try := 0; try < 12 && s.evaluations < s.MaxEvaluations; try++ {
		s.evaluations++
		g.Gain.Copy(&s.origin)
		g.Gain.AddScaled(-length, &s.change)
		shrink := 0.3
		if g.weigh() && g.respond(mu) {
			rise := g.value.smooth - start
			if rise <= 0.01*length*slope+noise {
				return length
			}
			if slope < 0 {
				shrink = max(0.1, min(0.5, -slope*length/(2*(rise-slope*length))))
			}
		}
		length *= shrink
	}
	g.Gain.Copy(&s.origin)
	g.weigh()
	g.respond(mu)
	return 0
}
