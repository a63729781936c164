// Package tune fits a filter's parameters to a recording.
//
// It reads the recording once (tape.go), fits the nominal covariances by EM (fit.go, on smoother.go and noise.go),
// and searches over radii and outlier rules (search.go), running the node's own engine for each candidate.
// The search is then judged on folds that neither it nor the fit has seen.
package tune

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/sys/parallel"
)

// Options describes a tuning.
type Options struct {
	// Set holds the starting file's parameters.
	Set    *rosparam.Set
	Source Source
	// Truth is nil to score predictions of the measurements instead.
	Truth *replay.Truth
	// MaxSteps bounds the stamps that are used. Zero selects a bound that suits the model's size.
	MaxSteps int

	// These may be nil. Warn hears of limits that were met, and Notify of the recording's faults.
	Warn   func(message string)
	Notify func(fusion.Notice)
	// Progress hears the share of the work that is done, from one goroutine at a time.
	Progress func(phase string, done float64)
}

type tuner struct {
	Options
	start        *config.Config
	file         candidate
	mostMessages int
	tape         *tape
	// kinds lists the nominals that are fitted.
	kinds []nominals
	// heard lists the sensors that the tape has measurements of.
	heard   []int
	studies []*study
	// final is the study that knows every fold.
	final  *study
	scorer scorer
	// width is the most values that an error or a measurement has.
	width    int
	progress progress
}

func newTuner(o Options) *tuner {
	if o.Warn == nil {
		o.Warn = func(string) {}
	}
	if o.Progress == nil {
		o.Progress = func(string, float64) {}
	}
	t := &tuner{
		Options: o, start: paramfile.ConfigOf(o.Set), mostMessages: mostMessages,
		kinds: []nominals{fitted, resized, sparse}, progress: progress{report: o.Progress},
	}
	t.file, t.studies = asInFile(t.start), newStudies(t)
	t.final = t.studies[len(t.studies)-1]
	return t
}

// Run tunes a filter. The result does not depend on the number of cores.
func Run(ctx context.Context, o Options) (*Result, error) {
	t, result := newTuner(o), new(Result)
	for _, phase := range []func(context.Context, *Result) error{t.read, t.prepareScore, t.validate, t.finish} {
		if err := phase(ctx, result); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// defaultSteps keeps the work about the same for any model. A step's cost grows with the states,
// and the number of candidates with the radii.
func defaultSteps(cfg *config.Config) int {
	const budget, least, most = 2_000_000, 300, 20_000
	states := len((&fusion.Design{Config: cfg}).States())
	return max(least, min(budget/(states*states*(1+len(cfg.Sensors))), most))
}

// read records the tape and fits the nominals to it.
func (t *tuner) read(ctx context.Context, result *Result) error {
	tape, stats, err := t.record(ctx)
	if err != nil {
		return err
	}
	if result.RecordedSteps = len(tape.steps); result.RecordedSteps < LeastSteps {
		return fmt.Errorf("the recording has usable measurements at %d stamps; tuning needs at least %d", result.RecordedSteps, LeastSteps)
	}
	t.tape, t.width = tape, len(t.start.Model.States)
	t.thin()
	result.Steps = len(tape.steps)
	for i := range t.start.Sensors {
		if t.width = max(t.width, t.start.Sensors[i].Rows()); len(tape.readings(i)) > 0 {
			t.heard = append(t.heard, i)
		}
	}
	return t.fitAll(ctx, findNoises(t.start, tape, stats))
}

// thin shortens a long tape. Against a truth the filter must run from the start, where its frame is set.
func (t *tuner) thin() {
	limit, recorded := t.MaxSteps, len(t.tape.steps)
	if limit == 0 {
		limit = defaultSteps(t.start)
	}
	if recorded <= limit {
		return
	}
	stretches, where := folds, fmt.Sprintf("in %d stretches spread over it", folds)
	if t.Truth != nil {
		stretches, where = 1, "from its start"
	}
	t.tape.thin(limit, stretches)
	t.Warn(fmt.Sprintf("tuning uses %d of the recording's %d stamps, %s; --max-steps raises the limit", len(t.tape.steps), recorded, where))
}

// fitAll gives every study its nominals of every kind.
func (t *tuner) fitAll(ctx context.Context, noises []*noise) error {
	t.progress.begin("fitting covariances", 0.25, len(t.kinds)*len(t.studies))
	// Studies that start at the same fold form a chain, in which each fit starts from the one before.
	var chains [][]*study
	for i, s := range t.studies {
		if i == 0 || s.known.first != t.studies[i-1].known.first {
			chains = slices.Insert(chains, 0, nil)
		}
		chains[0] = append(chains[0], s)
	}
	return parallel.Run(ctx, len(chains)*len(t.kinds), func(i int) (err error) {
		kind := t.kinds[i%len(t.kinds)]
		var latest *fit
		for _, s := range chains[i/len(t.kinds)] {
			part := t.tape.part(s.known).withoutAbsurd(len(t.start.Sensors))
			if kind == sparse {
				part = part.sparse(horizons[len(horizons)-1])
			}
			if latest, err = fitNominals(ctx, t.start, part, noises, kind != fitted, latest); err != nil {
				return err
			}
			s.fits[kind] = latest
			t.progress.tick()
		}
		return nil
	})
}

func (t *tuner) prepareScore(ctx context.Context, result *Result) (err error) {
	if t.Truth != nil {
		result.Score, t.scorer = ScoreRMSE, truthScorer{t.Truth}
		return nil
	}
	// The pilot sets the units of the score, which are the same for every candidate.
	f := t.final.fits[fitted]
	pilot := f.config(f.entries)
	for i := range pilot.Sensors {
		s := &pilot.Sensors[i]
		s.Outliers, s.OutlierThreshold, s.BlockThresholds = config.OutliersHuber, 3, [len(s.BlockThresholds)]float64{}
	}
	result.Score = ScorePrediction
	t.scorer, err = newForecaster(ctx, t.tape, pilot)
	return err
}

// leastGain is the least share of the held-out loss that tuning must save. It is 0.5% of the score.
const leastGain = 0.01

// validate judges the whole of tuning, the fit and the search, on folds that each study has not seen.
func (t *tuner) validate(ctx context.Context, result *Result) error {
	t.progress.begin("cross-validating", 0.75, 25*(1+len(t.heard))*(len(t.studies)-1))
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
		tested := s.run(ctx, s.best.candidate, s.tested)
		first, last := s.tested.blocks()
		copy(tuned.loss[first:last], tested.loss[first:])
		copy(tuned.weight[first:last], tested.weight[first:])
	}
	before, after, doubt := start.mean(allFolds), tuned.mean(allFolds), tuned.standardError(start, allFolds)
	result.Improved = before-after > max(leastGain*before, doubt/2)
	result.HeldOut = Comparison{Start: math.Sqrt(before), Tuned: finite(math.Sqrt(after)), StandardError: rootError(doubt, before, after)}
	return ctx.Err()
}

func (t *tuner) unscored() error {
	if t.Truth != nil {
		return errors.New("the truth must cover some of both the first 40% and the last 60% of the recording; check that both are on one clock and in one unit of time")
	}
	return errors.New("the measurements are too few, or too constant, to score predictions of them; record for longer, or give --truth")
}

// finish makes the choice with every fold, and describes it.
func (t *tuner) finish(ctx context.Context, result *Result) (err error) {
	s, chosen := t.final, t.file
	t.progress.begin("choosing", 0.92, 25*(1+len(t.heard)))
	if result.Improved {
		if err := s.choose(ctx); err != nil {
			return err
		}
		chosen = s.best.candidate
	}
	result.Changes = s.changes(chosen)
	result.Improved = result.Improved && len(result.Changes) > 0
	s.warnOfWideRadii(chosen)
	if result.Profiles, err = s.profiles(ctx, chosen); err != nil {
		return err
	}
	for _, s := range t.studies {
		result.Candidates += len(s.runs)
	}
	t.progress.begin("bootstrapping", 1, 0)
	result.Covariances, err = s.covariances(ctx, chosen)
	return err
}

// warnOfWideRadii names the radii that no longer describe a noise, but serve to slow or hasten the filter.
func (s *study) warnOfWideRadii(chosen candidate) {
	for _, sensor := range append([]int{process}, s.heard...) {
		if times := s.widening(chosen, sensor); times > widestRadius/2 {
			s.Warn(fmt.Sprintf("%s is %.0f times the noise that was found, so the published covariance may be far too large; "+
				"check that the sensors agree, and that the robot was recorded as it will be driven", s.radiusKey(sensor), times))
		}
	}
}
