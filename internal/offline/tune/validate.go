package tune

import (
	"context"
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// leastGain is the least share of the held-out loss that tuning must save. It is 0.5% of the score.
const leastGain = 0.01

// validate judges the whole of tuning, the fit and the search, on folds that each study has not seen.
func (t *tuner) validate(ctx context.Context, result *Result) error {
	t.progress.begin("cross-validating", 0.8, 25*(1+len(t.heard))*(len(t.studies)-1))
	if result.Score == ScoreLikelihood {
		return t.validateByLikelihood(ctx, result)
	}
	file, err := t.final.evaluate(ctx, []candidate{t.file})
	if err != nil {
		return err
	}
	start, tuned := file[0].losses, new(losses)
	for _, s := range t.studies[:len(t.studies)-1] {
		if math.IsInf(start.mean(s.known), 0) {
			return t.unscored()
		}
		if err := s.choose(ctx); err != nil {
			return err
		}
		tuned.take(s.run(ctx, s.best.candidate, s.tested), s.tested)
	}
	before, after, doubt := start.mean(allFolds), tuned.mean(allFolds), tuned.standardError(start, allFolds)
	result.Improved = before-after > max(leastGain*before, doubt/2)
	result.HeldOut = Comparison{Start: math.Sqrt(before), Tuned: finite(math.Sqrt(after)), StandardError: rootError(doubt, before, after)}
	return ctx.Err()
}

// validateByLikelihood judges a model of the errors by how likely it finds the positions in the folds that were held out.
// Predictions further ahead would lack the motion sensors, and so tell of the driver's moves and not of the filter.
func (t *tuner) validateByLikelihood(ctx context.Context, result *Result) error {
	runs := make([]losses, len(t.studies))
	err := parallel.Run(ctx, len(runs), func(i int) error {
		changes := t.studies[i].likely
		if t.studies[i] == t.final { // It is judged on nothing, so its place is the file's.
			changes = nil
		}
		runs[i] = t.innovationsWith(ctx, changes).losses()
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	start, tuned := &runs[len(runs)-1], new(losses)
	for i, s := range t.studies {
		tuned.take(runs[i], s.tested)
	}
	if math.IsInf(start.mean(allFolds), 0) {
		return t.unscored()
	}
	gain, doubt := start.mean(allFolds)-tuned.mean(allFolds), tuned.standardError(start, allFolds)
	result.Improved = gain > max(leastGain/2, doubt)
	result.HeldOut = Comparison{Start: 1, Tuned: finite(math.Exp(-gain)), StandardError: finite(doubt * math.Exp(-gain))}
	return nil
}

func (t *tuner) unscored() error {
	if t.Truth != nil {
		return errors.New("the truth must cover some of both the first 40% and the last 60% of the recording; check that both are on one clock and in one unit of time")
	}
	return errors.New("the measurements are too few, or too constant, to score predictions of them; record for longer, or give --truth")
}
