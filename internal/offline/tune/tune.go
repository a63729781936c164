// Package tune fits a filter's parameters to a recording.
//
// It reads the recording once, and keeps a sample of bounded size (record.go, tape.go). Two methods fit the noise to it:
//
//   - EM fits whole covariances (fit.go, on smoother.go and noise.go). Without noise: auto, a search over radii and
//     outlier rules follows (search.go), which runs the node's own engine for each candidate.
//   - Where a sensor of motion can check one of position, the likelihood fits a few factors and the
//     errors that last (dials.go, likelihood.go, scoring.go, caution.go).
//
// The result is judged on held-out folds (study.go, validate.go). Last, its sensors are checked for a delay
// (delay.go), and its covariance is calibrated (honesty.go) and reviewed (review.go).
package tune

import (
	"context"
	"fmt"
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
	start *config.Config
	file  candidate
	// mostSteps, unless it is zero, ends the reading early.
	mostSteps int
	tape      *tape
	// kinds lists the nominals that the search may choose in place of the file's.
	kinds []nominals
	// dials is nil where nothing is fitted by likelihood.
	dials *dials
	// calm is the tape that the likelihood sees.
	calm *tape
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
	t := &tuner{Options: o, start: paramfile.ConfigOf(o.Set), progress: progress{report: o.Progress}}
	t.file, t.studies = asInFile(t.start), newStudies(t)
	t.final = t.studies[len(t.studies)-1]
	return t
}

// Run tunes a filter. The result does not depend on the number of cores.
func Run(ctx context.Context, o Options) (*Result, error) {
	t, result := newTuner(o), &Result{Problems: []string{}}
	for _, phase := range []func(context.Context, *Result) error{t.read, t.fitDials, t.prepareScore, t.validate, t.finish, t.findDelays, t.review} {
		if err := phase(ctx, result); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// edited returns the starting file with some changes. It takes the same path from parameters to filter as the file that is written will.
func (t *tuner) edited(changes ...rosparam.Parameter) (*config.Config, error) {
	set, err := t.Set.Edited(changes...)
	if err != nil {
		return nil, err
	}
	return paramfile.ConfigOf(set), nil
}

// runLarge is [parallel.Run] for jobs that each hold something for every step. Few run at once, so that memory does not grow with the cores.
func runLarge(ctx context.Context, count int, job func(int) error) error {
	const atOnce = 2
	slots := make(chan struct{}, atOnce)
	return parallel.Run(ctx, count, func(i int) error {
		slots <- struct{}{}
		defer func() { <-slots }()
		return job(i)
	})
}

// defaultSteps keeps the work about the same for any model. A step's cost grows with the states,
// and the number of candidates with the radii.
func defaultSteps(cfg *config.Config) int {
	const budget, least, most = 2_000_000, 300, 20_000
	states, radii := len((&fusion.Design{Config: cfg}).States()), 1+len(cfg.Sensors)
	if cfg.Auto.On { // No radius is searched for.
		radii = 1
	}
	return max(least, min(budget/(states*states*radii), most))
}

// read records the tape and fits the nominals to it.
func (t *tuner) read(ctx context.Context, result *Result) error {
	r, err := t.record(ctx)
	if err != nil {
		return err
	}
	if result.RecordedSteps, result.Steps = r.recorded, len(r.steps); result.Steps < LeastSteps {
		return fmt.Errorf("the recording has usable measurements at %d stamps; tuning needs at least %d", result.Steps, LeastSteps)
	}
	for _, f := range r.faults {
		result.problem("%v", f)
	}
	t.tape, t.width = r.tape, len(t.start.Model.States)
	for i := range t.start.Sensors {
		if t.width = max(t.width, t.start.Sensors[i].Rows()); len(r.readings(i)) > 0 {
			t.heard = append(t.heard, i)
		}
	}
	if len(t.studies) > 1 {
		t.dials = newDials(t.start, r)
		t.kinds = t.offeredNominals()
	}
	if !t.usesEM() {
		return nil
	}
	return t.fitAll(ctx, findNoises(t.start, r))
}

// offeredNominals lists the ways of fitting that suit the file.
func (t *tuner) offeredNominals() []nominals {
	byEM := []nominals{sparse, resized, fitted}
	switch {
	case t.dials != nil && t.start.Auto.On:
		return []nominals{likely}
	case t.dials != nil:
		return append(byEM, likely)
	case t.start.Auto.On && t.followsSensors() && t.Truth == nil:
		t.Warn("no sensor of the position has enough measurements to check the dead reckoning against, so no noise is fitted; add one, or give --truth")
		return nil
	case t.start.Auto.On && t.Truth == nil:
		return []nominals{sparse} // The others take a sensor's lasting errors for motion, and its predictions may not show that.
	}
	return byEM
}

// followsSensors reports whether the sensors of motion set the process noise.
func (t *tuner) followsSensors() bool {
	return t.start.Auto.NoiseFromSensors && slices.ContainsFunc(t.start.Sensors, tellsMotion)
}

// usesEM reports whether the tuning needs EM's fits. A survey needs them for its units.
func (t *tuner) usesEM() bool { return len(t.studies) == 1 || slices.Contains(t.kinds, sparse) }

// fitAll gives every study its nominals of each kind that EM fits. The last always has two, which set the units of the score and of the radii.
func (t *tuner) fitAll(ctx context.Context, noises []*noise) error {
	kinds := []nominals{fitted, resized, sparse}
	t.progress.begin("fitting covariances", 0.25, len(kinds)*len(t.studies))
	// Studies that start at the same fold form a chain, in which each fit starts from the one before.
	var chains [][]*study
	for i, s := range t.studies {
		if i == 0 || s.known.first != t.studies[i-1].known.first {
			chains = slices.Insert(chains, 0, nil)
		}
		chains[0] = append(chains[0], s)
	}
	return runLarge(ctx, len(chains)*len(kinds), func(i int) (err error) {
		kind := kinds[i%len(kinds)]
		var latest *fit
		for _, s := range chains[i/len(kinds)] {
			if !slices.Contains(t.kinds, kind) && (s != t.final || kind == resized) {
				continue
			}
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
	if t.dials != nil && t.start.Auto.On {
		result.Score = ScoreLikelihood
		return nil
	}
	judged := slices.Repeat([]bool{true}, len(t.start.Sensors))
	if t.dials != nil {
		judged = t.dials.judged
	}
	result.Score = ScorePrediction
	t.scorer, err = newForecaster(ctx, t.tape, t.pilot(), judged)
	return err
}

// pilot returns the filter that sets the units of the score, which are the same for every candidate.
func (t *tuner) pilot() *config.Config {
	if t.start.Auto.On {
		return t.start // It already weighs its outliers, and knows its biases.
	}
	f := t.final.fits[fitted]
	pilot := f.config(f.entries)
	for i := range pilot.Sensors {
		s := &pilot.Sensors[i]
		s.Outliers, s.OutlierThreshold, s.BlockThresholds = config.OutliersHuber, 3, [len(s.BlockThresholds)]float64{}
	}
	return pilot
}

// finish makes the choice with every fold, and describes it.
func (t *tuner) finish(ctx context.Context, result *Result) (err error) {
	s, chosen := t.final, t.file
	t.progress.begin("choosing", 0.92, 25*(1+len(t.heard)))
	switch {
	case result.Improved && result.Score == ScoreLikelihood:
		chosen.nominals = likely
	case result.Improved:
		if err := s.choose(ctx); err != nil {
			return err
		}
		chosen = s.best.candidate
	}
	result.Changes = s.changes(chosen)
	result.Improved = result.Improved && len(result.Changes) > 0
	result.Accurate, result.overruled = result.Improved, chosen.nominals == likely
	result.Profiles, result.Covariances = []Profile{}, []Covariance{}
	if !t.start.Auto.On {
		s.warnOfWideRadii(chosen)
		if result.Profiles, err = s.profiles(ctx, chosen); err != nil {
			return err
		}
	}
	for _, s := range t.studies {
		result.Candidates += len(s.runs)
	}
	if t.usesEM() {
		t.progress.begin("bootstrapping", 0.96, 0)
		result.Covariances, err = s.covariances(ctx, chosen)
	}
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

// automatic returns the starting file with noise: auto, or as it is where it refuses that.
func (t *tuner) automatic() *config.Config {
	cfg, err := t.edited(rosparam.Parameter{Name: "noise", Value: rosparam.Of("auto")})
	if err != nil {
		return t.start
	}
	return cfg
}
