package experiment

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"

	"github.com/drkf-ros/drkf/internal/control/plant"
	"github.com/drkf-ros/drkf/internal/offline/experiment/baseline"
)

// tunedDrives holds a filter's closed-loop runs at its best radius, less those in which it was inadmissible.
type tunedDrives struct {
	*contender
	theta  float64
	drives []*drive
}

// start says where the plant begins, on average.
type start string

const (
	onReference start = "on the reference"
	// atRest is the start in the authors' script for these two experiments.
	atRest start = "at rest"
)

// tunedDrives chooses each filter's radius by its MPC cost, and then drives it on fresh runs.
func (l *Lab) tunedDrives(ctx context.Context, from start, runs int) ([]tunedDrives, error) {
	if all := l.drives[from]; all != nil {
		return all, nil
	}
	tuning, err := l.sweep(ctx, gaussianTracking(), cmp.Or(l.TuningRuns, TuningRuns))
	if err != nil {
		return nil, err
	}
	all := make([]tunedDrives, len(contenders))
	for i := range all {
		theta, _ := tuning.best(i)
		all[i] = tunedDrives{&contenders[i], theta, make([]*drive, runs)}
	}
	task := gaussianTracking()
	if from == atRest {
		task.system.Initial = normal(zeros(4), plant.TrackingVariance)
	}
	err = l.each(ctx, "starting "+string(from), runs, func(run int) error {
		t := l.newTrial(task, "tuned", run)
		for _, f := range all {
			estimate, err := f.design(ctx, t, f.theta)
			if err == nil {
				f.drives[run], err = closeLoop(t, estimate)
			}
			if err != nil && !errors.Is(err, baseline.ErrInadmissible) {
				return fmt.Errorf("run %d of %s: %w", run, f.name, err)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i := range all {
		all[i].drives = slices.DeleteFunc(all[i].drives, func(d *drive) bool { return d == nil })
	}
	l.drives[from] = all
	return all, nil
}

// collect returns one number from each drive.
func (f *tunedDrives) collect(pick func(*drive) float64) scores {
	values := make(scores, len(f.drives))
	for i, d := range f.drives {
		values[i] = pick(d)
	}
	return values
}

// path is the mean position at each step, and the root mean square of the deviations in x and y.
type path struct{ x, y, spread []float64 }

var referenceEntry = legendEntry{"reference", style{color: black, dashed: true}}

func referencePath() (p path) {
	for step := range steps + 1 {
		p.x, p.y = append(p.x, reference(step)[0]), append(p.y, reference(step)[1])
	}
	return p
}

func trajectories(ctx context.Context, l *Lab, runs int) (*Result, error) {
	all, err := l.tunedDrives(ctx, onReference, runs)
	if err != nil {
		return nil, err
	}
	data := newTable("filter", "theta", "time", "reference_x", "reference_y", "mean_x", "mean_y", "deviation_x", "deviation_y")
	summary := newTable("filter", "theta", "runs", "bias", "spread", "cost", "standard_error")
	wanted := referencePath()
	var panels []*plot.Plot
	for _, f := range all {
		var mean path
		var bias scores
		for step := range wanted.x {
			x, dx := stat.PopMeanStdDev(f.collect(func(d *drive) float64 { return d.states[step][0] }), nil)
			y, dy := stat.PopMeanStdDev(f.collect(func(d *drive) float64 { return d.states[step][1] }), nil)
			data.add(f.name, f.theta, period*float64(step), wanted.x[step], wanted.y[step], x, y, dx, dy)
			mean = path{append(mean.x, x), append(mean.y, y), append(mean.spread, math.Hypot(dx, dy)/math.Sqrt2)}
			bias = append(bias, math.Hypot(x-wanted.x[step], y-wanted.y[step]))
		}
		cost, spread := f.collect(func(d *drive) float64 { return d.cost }), stat.Mean(mean.spread, nil)
		summary.add(f.name, f.theta, len(f.drives), bias.mean(), spread, cost.mean(), cost.standardError())
		panels = append(panels, pathPanel(fmt.Sprintf("%s\nspread %.2f m", f.label(), spread), f.style, mean, wanted))
	}
	shareAxes(panels)
	legend := []legendEntry{referenceEntry, {"mean ± spread", style{color: grey, filled: true}}}
	f := &figure{panels: slices.Collect(slices.Chunk(panels, 5)), width: 205, height: 245, legend: legend}
	return &Result{data: data, summary: summary, figure: f}, nil
}

func (f *tunedDrives) label() string {
	if f.family == kalman {
		return f.name
	}
	return fmt.Sprintf("%s (θ = %g)", f.name, f.theta)
}

// pathPanel draws a mean path in a band that reaches one deviation to each side.
func pathPanel(title string, s style, mean, wanted path) *plot.Plot {
	n := len(mean.x)
	x, y := zeros(2*n), zeros(2*n)
	for i := range n {
		before, after := max(i-1, 0), min(i+1, n-1)
		sin, cos := math.Sincos(math.Atan2(wanted.y[after]-wanted.y[before], wanted.x[after]-wanted.x[before]))
		x[i], y[i] = mean.x[i]-sin*mean.spread[i], mean.y[i]+cos*mean.spread[i]
		x[2*n-1-i], y[2*n-1-i] = 2*mean.x[i]-x[i], 2*mean.y[i]-y[i]
	}
	p := newPanel(title, "x (m)", "y (m)")
	p.Add(newCurve(style{color: s.color, filled: true}, x, y), newCurve(style{color: s.color}, mean.x, mean.y),
		newCurve(referenceEntry.style, wanted.x, wanted.y))
	return p
}
