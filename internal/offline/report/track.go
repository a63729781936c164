package report

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

const (
	// lineBuckets leaves some detail to zoom in on. Means and counts need more samples in each bucket.
	lineBuckets, slowBuckets, countBuckets = 1024, 256, 128
	// mostStates bounds the states that get plots of their own.
	mostStates = 16
	// bound is the half-width of the bands, in standard deviations.
	bound = 3
)

// banded is a line with a band round it.
type banded struct{ line, lower, upper *series }

func newBanded(count, buckets int) []banded {
	all := make([]banded, min(count, mostStates))
	for i := range all {
		all[i] = banded{newSeries(buckets), newSeries(buckets), newSeries(buckets)}
	}
	return all
}

func (b banded) add(time, value, centre, variance float64) {
	width := bound * math.Sqrt(variance)
	b.line.add(time, value)
	b.lower.add(time, centre-width)
	b.upper.add(time, centre+width)
}

// track follows one filter.
type track struct {
	engine *fusion.Engine
	clock  findings.Clock
	// x and y index the states of those names. planar tells whether there are both.
	x, y   int
	planar bool
	// shown lists the states that are plotted.
	shown    []int
	states   []banded
	path     path
	ellipses ellipses
	sensors  []sensorTrack
	noise    noiseTrack
	stats    fusion.Stats

	truth *replay.Truth
	// errors follows the truth's states, and distance their Euclidean norm.
	errors   []banded
	distance *series
	// squared sums the squared errors of so many scored estimates, and within counts their values inside the bounds.
	squared        float64
	scored, within int
	scratch        []float64
}

type sensorTrack struct {
	consistency, dropped, shrunk *series
	// seen holds the totals that the series have had.
	seen fusion.SensorStats
}

func newTrack(design *fusion.Design, engine *fusion.Engine, truth *replay.Truth) *track {
	names := design.Config.Model.States
	t := &track{engine: engine, x: slices.Index(names, "x"), y: slices.Index(names, "y"), path: newPath(), truth: truth}
	t.planar = t.x >= 0 && t.y >= 0
	for _, name := range design.States() {
		t.shown = append(t.shown, slices.Index(names, name))
	}
	t.states = newBanded(len(t.shown), lineBuckets)
	t.noise = newNoiseTrack(design.Config)
	for range design.Config.Sensors {
		t.sensors = append(t.sensors, sensorTrack{consistency: newSeries(countBuckets), dropped: newSeries(countBuckets), shrunk: newSeries(countBuckets)})
	}
	if truth != nil {
		t.errors, t.distance, t.scratch = newBanded(len(truth.States), lineBuckets), newSeries(lineBuckets), make([]float64, len(truth.States))
	}
	return t
}

// next takes the engine's next estimate, as [fusion.Engine.Next] does.
func (t *track) next() *fusion.Estimate {
	e := t.engine.Next()
	if e == nil {
		t.count()
		return nil
	}
	t.clock.Advance(e.Steady)
	now, n := t.clock.Now, len(e.State)
	for i, plot := range t.states {
		state := t.shown[i]
		plot.add(now, e.State[state], e.State[state], e.Covariance[state*n+state])
	}
	t.noise.add(now, e)
	if t.planar {
		t.path.add(now, e.State[t.x], e.State[t.y])
		t.ellipses.add(ellipse{e.State[t.x], e.State[t.y], e.Covariance[t.x*n+t.x], e.Covariance[t.x*n+t.y], e.Covariance[t.y*n+t.y]})
	}
	if t.truth != nil && t.truth.Error(e, t.scratch) {
		t.score(e)
	}
	return e
}

// score takes the errors in scratch.
func (t *track) score(e *fusion.Estimate) {
	var squared float64
	for i, state := range t.truth.States {
		miss, variance := t.scratch[i], e.Covariance[state*len(e.State)+state]
		if squared += miss * miss; miss*miss <= bound*bound*variance {
			t.within++
		}
		if i < len(t.errors) {
			t.errors[i].add(t.clock.Now, miss, 0, variance)
		}
	}
	t.distance.add(t.clock.Now, math.Sqrt(squared))
	t.squared, t.scored = t.squared+squared, t.scored+1
}

// count adds what the engine's totals have gained.
func (t *track) count() {
	t.engine.Stats(&t.stats)
	for i := range t.sensors {
		s, totals := &t.sensors[i], &t.stats.Sensors[i]
		gained := totals.Sub(&s.seen)
		if in := gained.Innovations; in.Values > 0 {
			s.consistency.addWeighted(sample{time: t.clock.Now, value: in.Consistency()}, float64(in.Values))
			s.seen.Innovations = totals.Innovations
		}
		if dropped := gained.Dropped(); dropped != 0 {
			s.dropped.add(t.clock.Now, float64(dropped))
		}
		if shrunk := gained.Faults[fusion.Outlier]; shrunk != 0 {
			s.shrunk.add(t.clock.Now, float64(shrunk))
		}
		s.seen.Faults = totals.Faults
	}
}

func (t *track) rmse() float64 { return math.Sqrt(t.squared / float64(t.scored)) }

// coverage returns the share of errors that lie within their bounds.
func (t *track) coverage() float64 { return float64(t.within) / float64(t.scored*len(t.truth.States)) }
