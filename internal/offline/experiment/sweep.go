package experiment

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"

	"github.com/drkf-ros/drkf/internal/offline/experiment/baseline"
)

// radii are the values of θ over which every filter is tuned.
var radii = []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10}

// scores holds one loss for each run. It is NaN for a run in which the filter was inadmissible.
// The mean is then NaN too, since leaving out the hardest runs would flatter the filter.
type scores []float64

func (s scores) mean() float64 { return stat.Mean(s, nil) }

func (s scores) standardError() float64 { return stat.StdErr(stat.StdDev(s, nil), float64(len(s))) }

// less subtracts run by run, which cancels most of the luck of the noise.
func (s scores) less(other scores) scores { return floats.SubTo(make(scores, len(s)), s, other) }

func (s scores) admissible() int {
	return floats.Count(func(v float64) bool { return !math.IsNaN(v) }, s)
}

// sweep is every filter at every radius, on the same runs of a task.
type sweep struct {
	task *task
	// byFilter holds the scores of each contender at each radius.
	byFilter [][]scores
	ideal    scores
}

type sweepKey struct {
	task          string
	samples, runs int
}

func (l *Lab) sweep(ctx context.Context, t *task, runs int) (*sweep, error) {
	key := sweepKey{t.name, t.samples, runs}
	if s := l.sweeps[key]; s != nil {
		return s, nil
	}
	s := &sweep{task: t, byFilter: make([][]scores, len(contenders)), ideal: make(scores, runs)}
	for i := range s.byFilter {
		s.byFilter[i] = newScores(len(radii), runs)
	}
	phase := fmt.Sprintf("%s, %d samples", t.name, t.samples)
	if err := l.each(ctx, phase, runs, func(run int) error { return s.fill(ctx, l.newTrial(t, "sweep", run), run) }); err != nil {
		return nil, err
	}
	l.sweeps[key] = s
	return s, nil
}

func newScores(count, runs int) []scores {
	all := make([]scores, count)
	for i := range all {
		all[i] = make(scores, runs)
	}
	return all
}

// fill scores one run.
func (s *sweep) fill(ctx context.Context, t *trial, run int) (err error) {
	for i, c := range contenders {
		var score float64
		for j, theta := range radii {
			if j == 0 || c.family != kalman {
				score, err = t.scoreOf(ctx, c.design, theta)
			}
			if errors.Is(err, baseline.ErrInadmissible) {
				score = math.NaN()
			} else if err != nil {
				return fmt.Errorf("run %d of %s at θ = %g: %w", run, c.name, theta, err)
			}
			s.byFilter[i][j][run] = score
		}
	}
	s.ideal[run], err = t.idealScore(ctx)
	return err
}

// best returns the radius at which a contender has its least mean score, and the scores there.
// The radius is NaN for a filter that has none.
func (s *sweep) best(contender int) (float64, scores) {
	byRadius, best := s.byFilter[contender], 0
	for j := range byRadius {
		if least := byRadius[best].mean(); byRadius[j].mean() < least || math.IsNaN(least) {
			best = j
		}
	}
	return contenders[contender].radius(best), byRadius[best]
}

func (c *contender) radius(index int) float64 {
	if c.family == kalman {
		return math.NaN()
	}
	return radii[index]
}

// newTunedTable returns a table for [sweep.addTuned].
func newTunedTable(group, measure string) *table {
	return newTable(group, "filter", "theta", measure, "standard_error", "above_drkf", "its_standard_error")
}

// addTuned adds each filter at its best radius to a table, with offset taken from its scores.
func (s *sweep) addTuned(t *table, group any, offset scores) {
	_, drkf := s.best(drkfIndex)
	for i, c := range contenders {
		theta, best := s.best(i)
		value, lead := best.less(offset), best.less(drkf)
		t.add(group, c.name, theta, value.mean(), value.standardError(), lead.mean(), lead.standardError())
	}
}

// comparison is an experiment that plots every filter's score against the radius, a task to a panel.
type comparison struct {
	tasks []*task
	// measure names the score in tables, and axis names it in plots.
	measure, axis string
	// regret takes the ideal filter's score from each of the others.
	regret bool
}

func (c comparison) run(ctx context.Context, l *Lab, runs int) (*Result, error) {
	r := &Result{
		data:    newTable("task", "filter", "theta", c.measure, "standard_error", "admissible_runs"),
		summary: newTunedTable("task", c.measure),
		figure:  &figure{width: 430, height: 430, legend: legendOf(contenders)},
	}
	var panels []*plot.Plot
	for _, t := range c.tasks {
		s, err := l.sweep(ctx, t, runs)
		if err != nil {
			return nil, err
		}
		offset := make(scores, runs)
		if c.regret {
			offset = s.ideal
		}
		s.addTuned(r.summary, t.name, offset)
		panels = append(panels, c.addCurves(r.data, s, offset))
	}
	r.figure.panels = [][]*plot.Plot{panels}
	return r, nil
}

func (c comparison) addCurves(data *table, s *sweep, offset scores) *plot.Plot {
	p := newPanel(s.task.title, "θ", c.axis)
	for i, f := range contenders {
		means := make([]float64, len(radii))
		for j, byRun := range s.byFilter[i] {
			value := byRun.less(offset)
			if means[j] = value.mean(); j == 0 || f.family != kalman {
				data.add(s.task.name, f.name, f.radius(j), means[j], value.standardError(), value.admissible())
			}
		}
		p.Add(newCurve(f.style, radii, means))
	}
	// The risk-seeking filter can diverge, and must not flatten the rest.
	if ceiling := 3 * s.byFilter[0][0].less(offset).mean(); ceiling > 0 {
		p.Y.Max = min(p.Y.Max, ceiling)
	}
	logarithmic(&p.X)
	logarithmic(&p.Y)
	return p
}
