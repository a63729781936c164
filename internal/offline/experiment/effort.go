package experiment

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
)

// paperEffort returns the mean and deviation of ‖u‖ in the paper's table, which lacks the risk-sensitive filters.
func paperEffort(filter string) (mean, deviation float64) {
	row, listed := map[string][2]float64{
		"KF": {5.69, 7.44}, "steady KF": {5.91, 7.70}, "joint": {3.29, 1.93}, "bicausal": {2.70, 1.78},
		"prior balls": {3.37, 2.02}, "steady prior balls": {3.30, 1.99}, "DRKF": {2.18, 1.63}, "steady DRKF": {2.20, 1.64},
	}[filter]
	if !listed {
		return math.NaN(), math.NaN()
	}
	return row[0], row[1]
}

// effort pools ‖u‖ over the steps of all runs, for both starts.
func effort(ctx context.Context, l *Lab, runs int) (*Result, error) {
	const spacing = 0.25 // between the three lines of a filter's row
	data := newTable("start", "filter", "theta", "runs", "mean", "deviation", "standard_error", "paper_mean", "paper_deviation")
	legend := []legendEntry{
		{"starting " + string(onReference), style{color: vermilion, marker: circle}},
		{"starting " + string(atRest), style{color: green, marker: diamond}},
		paperEntry,
	}
	p := newPanel("Control effort at each filter's best θ", "‖u‖ in m/s²: mean ± deviation", "")
	ticks := make(plot.ConstantTicks, len(contenders))
	for line, from := range []start{onReference, atRest} {
		all, err := l.tunedDrives(ctx, from, runs)
		if err != nil {
			return nil, err
		}
		for i, f := range all {
			mean, deviation, standardError := f.effort()
			paperMean, paperDeviation := paperEffort(f.name)
			data.add(from, f.name, f.theta, len(f.drives), mean, deviation, standardError, paperMean, paperDeviation)
			ticks[i] = plot.Tick{Value: -float64(i), Label: f.label()}
			addRange(p, legend[line].style, ticks[i].Value+spacing*float64(1-line), mean, deviation)
		}
	}
	for i, c := range contenders {
		mean, deviation := paperEffort(c.name)
		addRange(p, paperEntry.style, ticks[i].Value-spacing, mean, deviation)
	}
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0.5-float64(len(ticks)), 0.5, ticks
	return &Result{data: data, summary: data, figure: &figure{panels: [][]*plot.Plot{{p}}, width: 620, height: 460, legend: legend}}, nil
}

// effort describes ‖u‖. Only whole runs are independent, so the standard error comes from their means.
func (f *tunedDrives) effort() (mean, deviation, standardError float64) {
	var pooled []float64
	for _, d := range f.drives {
		pooled = append(pooled, d.efforts...)
	}
	mean, deviation = stat.MeanStdDev(pooled, nil)
	return mean, deviation, f.collect(func(d *drive) float64 { return stat.Mean(d.efforts, nil) }).standardError()
}

// addRange draws a mean on a level line that reaches one deviation to each side, but not below zero.
func addRange(p *plot.Plot, s style, y, mean, deviation float64) {
	p.Add(newCurve(style{color: s.color}, []float64{max(0, mean-deviation), mean + deviation}, []float64{y, y}),
		newCurve(s, []float64{mean}, []float64{y}))
}
