package tune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// This file maximises the likelihood by Fisher's scoring. One run for each dial shows how every innovation and its
// deviation depend on that dial. That gives the curvature too, so a few rounds do what a blind search does in hundreds of runs.

const (
	// nudge is the change in a dial that finds its derivatives.
	nudge = 0.2
	// longestMove is how far a dial may turn in one round: the linear model of the innovations holds no further.
	longestMove = 1.5
	// leastEvidence is the log-likelihood that a round must gain, and that an optional error must be worth.
	leastEvidence = 2
	// mostScorings bounds the rounds.
	mostScorings = 8
)

// linearised is the innovations at a setting, and with each dial nudged in turn.
type linearised struct {
	*dials
	at     setting
	base   innovations
	nudged []innovations
}

// fitDials gives each study its most likely parameters. The last study's are fitted to the whole tape.
// The others take one more round from there, on the folds that they know, which needs no further runs.
func (t *tuner) fitDials(ctx context.Context, result *Result) (err error) {
	if t.dials == nil {
		return nil
	}
	t.progress.begin("fitting by likelihood", 0.6, mostScorings*len(t.dials.all)/2)
	t.calm, err = t.withoutWild(ctx)
	if err != nil {
		return err
	}
	run := func(settings ...setting) ([]innovations, error) {
		result.Candidates += len(settings)
		return t.runSettings(ctx, settings)
	}
	l := &linearised{dials: t.dials, at: t.dials.seed}
	first, err := run(l.at)
	if err != nil || first[0] == nil {
		return err
	}
	l.base = first[0]
	for round, moved := 1, true; moved; round++ {
		l.nudged, err = run(l.nudges()...)
		if err != nil || round == mostScorings {
			break
		}
		moved, err = l.advance(run)
	}
	if err != nil {
		return err
	}
	chosen, err := l.cautious(run)
	if err != nil {
		return err
	}
	overall, _ := l.bestMove(allFolds)
	for _, s := range t.studies {
		at, _ := l.bestMove(s.known)
		floats.Sub(at, overall)
		floats.Add(at, chosen)
		for i := range at {
			if chosen[i] == 0 { // The file's own value stands.
				at[i] = 0
			}
		}
		s.likely = t.dials.changes(at)
	}
	return nil
}

// runSettings returns the innovations under each setting, or nil for one that the parameters refuse.
func (t *tuner) runSettings(ctx context.Context, settings []setting) ([]innovations, error) {
	runs := make([]innovations, len(settings))
	return runs, parallel.Run(ctx, len(settings), func(i int) error {
		runs[i] = t.innovationsWith(ctx, t.dials.changes(settings[i]))
		t.progress.tick()
		return ctx.Err()
	})
}

type runner func(...setting) ([]innovations, error)

// nudges returns the setting with each dial nudged in turn.
func (l *linearised) nudges() []setting {
	settings := make([]setting, len(l.at))
	for i := range settings {
		settings[i] = slices.Clone(l.at)
		settings[i][i] += nudge
	}
	return settings
}

// advance makes the best move, or a part of it, and reports whether that was worth a round.
func (l *linearised) advance(run runner) (moved bool, err error) {
	const halvings = 3
	move, promised := l.bestMove(allFolds)
	for try := 0; try < halvings && promised > leastEvidence/2; try++ {
		next := floats.AddTo(make(setting, len(move)), l.at, move)
		runs, err := run(next)
		if err != nil {
			return false, err
		}
		if runs[0] != nil && runs[0].gainOver(l.base)+l.penalty(l.at)-l.penalty(next) > leastEvidence/2 {
			l.at, l.base, l.nudged = next, runs[0], nil
			return true, nil
		}
		floats.Scale(0.5, move)
	}
	return false, nil
}

// bestMove returns the move that is best on some folds if innovations, and the logarithms of their deviations,
// are linear in the dials. It also returns the log-likelihood that the move then gains.
func (l *linearised) bestMove(on span) (move setting, gain float64) {
	const iterations, settled = 12, 0.01
	move = make(setting, len(l.at))
	before, gradient, information := l.derivatives(on, move)
	for range iterations {
		for i := range move { // A dial that presses against its bound stays there.
			if math.Abs(move[i]) >= longestMove && move[i]*gradient.AtVec(i) < 0 {
				information.SetSym(i, i, 1e9*information.At(i, i))
			}
		}
		var factor mat.Cholesky
		var step mat.VecDense
		if !factor.Factorize(information) {
			break
		}
		_ = factor.SolveVecTo(&step, gradient) // It reports only a large condition number, and the move is tried before it is taken.
		longest := mat.Norm(&step, math.Inf(1))
		for i := range move {
			move[i] = clamp(move[i]-step.AtVec(i)/max(longest, 1), -longestMove, longestMove)
		}
		var after float64
		after, gradient, information = l.derivatives(on, move)
		if gain = before - after; longest < settled {
			break
		}
	}
	return move, gain
}

// derivatives returns the linear model's loss after a move, its gradient, and Fisher's information, all with the prior's.
func (l *linearised) derivatives(on span, move setting) (loss float64, gradient *mat.VecDense, information *mat.SymDense) {
	count := len(move)
	gradient, information = mat.NewVecDense(count, nil), mat.NewSymDense(count, nil)
	byValue, byDeviation := mat.NewVecDense(count, nil), mat.NewVecDense(count, nil)
	first, last := on.blocks()
	for k, n := range l.base {
		if n.status != fused || int(n.block) < first || int(n.block) >= last {
			continue
		}
		byValue.Zero()
		byDeviation.Zero()
		for i, nudged := range l.nudged {
			if nudged != nil && nudged[k].status == fused {
				byValue.SetVec(i, float64(nudged[k].value-n.value)/nudge)
				byDeviation.SetVec(i, float64(nudged[k].logDeviation-n.logDeviation)/nudge)
			}
		}
		n.value += float32(floats.Dot(byValue.RawVector().Data, move))
		n.logDeviation += float32(floats.Dot(byDeviation.RawVector().Data, move))
		inverse := math.Exp(-float64(n.logDeviation))
		z := float64(n.value) * inverse
		weight := (freedom + 1) / (freedom - 2 + z*z)
		loss += n.loss()
		gradient.AddScaledVec(gradient, 1-weight*z*z, byDeviation)
		gradient.AddScaledVec(gradient, weight*z*inverse, byValue)
		// The first factor has the mean 2, as Fisher's has, and keeps the step short where the deviation is far too small.
		information.SymRankOne(information, 1+weight*z*z, byDeviation)
		information.SymRankOne(information, weight*inverse*inverse, byValue)
	}
	at := floats.AddTo(make(setting, count), l.at, move)
	for i, dial := range l.all {
		precision := 1 / (dial.spread * dial.spread)
		gradient.SetVec(i, gradient.AtVec(i)+precision*at[i])
		information.SetSym(i, i, information.At(i, i)+precision)
	}
	return loss + l.penalty(at), gradient, information
}
