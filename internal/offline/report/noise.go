package report

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
)

// noiseTrack follows what a filter learns of its sensors' errors.
type noiseTrack struct {
	// Each of these has a series for each sensor. They are nil where the radii are fixed.
	radii, growth, allowances []*series
	processGrowth             *series
	// calibrations follows the first of the latest estimate's, which are in last.
	calibrations []banded
	last         []fusion.Calibration
}

func newNoiseTrack(cfg *config.Config) noiseTrack {
	var n noiseTrack
	if cfg.Auto.AdaptiveRadii {
		n.processGrowth = newSeries(slowBuckets)
		for range cfg.Sensors {
			n.radii, n.growth = append(n.radii, newSeries(slowBuckets)), append(n.growth, newSeries(slowBuckets))
			n.allowances = append(n.allowances, newSeries(slowBuckets))
		}
	}
	return n
}

func (n *noiseTrack) add(now float64, e *fusion.Estimate) {
	for i := range n.radii {
		n.radii[i].add(now, e.Radii[i])
		n.growth[i].add(now, max(e.Growth[i], 1))
		n.allowances[i].add(now, e.Allowances[i])
	}
	if n.processGrowth != nil {
		n.processGrowth.add(now, e.ProcessGrowth)
	}
	if n.last == nil {
		n.calibrations = newBanded(len(e.Calibrations), slowBuckets)
	}
	n.last = append(n.last[:0], e.Calibrations...)
	for i, plot := range n.calibrations {
		c := &e.Calibrations[i]
		plot.add(now, c.Value, c.Value, c.Deviation*c.Deviation)
	}
}

func (w *Watcher) radiiInUse() section {
	s, n := section{ID: "noise", Title: "Radii in use"}, &w.robust.noise
	if n.radii == nil {
		s.Text = "The radii are fixed. With radii: adaptive, which is a part of noise: auto, each sensor's radius follows its noise."
		t := table{Head: []string{"Parameter", "Radius"}, Rows: [][]string{{"theta_w", number(w.Config().ThetaW)}}}
		for _, sensor := range w.Config().Sensors {
			t.Rows = append(t.Rows, []string{"sensors." + sensor.Name + ".theta_v", number(sensor.Theta)})
		}
		s.Tables = []table{t}
		return s
	}
	s.Text = "A sensor's radius grows while it is noisier than its covariance says, and the filter then trusts it less. " +
		"Errors that last, as multipath does, widen the outlier gate and the published covariance instead."
	for i := range n.radii {
		sensor := &w.Config().Sensors[i]
		c := w.overTime("Radius of "+sensor.Name, radiusUnit(sensor))
		c.y.include(0)
		c.add("robust", "", line, n.radii[i].line())
		c.yLabel = "radius"
		s.add(c)

		c = w.timesNominal("Error of " + sensor.Name)
		c.add("lasting", "Lasting error", line, n.allowances[i].line())
		c.add("robust", "Noise", line, n.growth[i].line())
		s.add(c)
	}
	if slices.ContainsFunc(n.processGrowth.highs(), func(p point) bool { return p.y > 1 }) {
		c := w.timesNominal("Process noise")
		c.add("robust", "", line, n.processGrowth.line())
		s.add(c)
	}
	return s
}

// timesNominal returns a chart of a deviation that has grown from the nominal one.
func (w *Watcher) timesNominal(title string) *chart {
	c := w.overTime(title, "× nominal")
	c.yLabel = "deviation"
	c.y.include(1)
	c.y.include(2)
	return c
}

func (w *Watcher) calibrations() section {
	n := &w.robust.noise
	if len(n.last) == 0 {
		return section{}
	}
	s := section{
		ID: "calibration", Title: "Biases and scale errors",
		Text: "The errors of the sensors that the filter estimates. A band that does not narrow means that this run does not show the error." + firstOf(len(n.last)),
	}
	t := table{Head: []string{"Error", "At the end", "Its deviation", "Deviation at the start"}}
	for i, last := range n.last {
		unit := calibrationUnit(&last)
		t.Rows = append(t.Rows, []string{last.Name, withUnit(last.Value, unit), withUnit(last.Deviation, unit), withUnit(last.Prior, unit)})
		if i >= len(n.calibrations) {
			continue
		}
		c, plot := w.overTime(last.Name, unit), n.calibrations[i]
		c.addBand(boundName, plot.lower.lows(), plot.upper.highs())
		c.add("robust", robustName, line, plot.line.line())
		s.add(c)
	}
	s.Tables = []table{t}
	return s
}
