package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/recording/replay"
)

const (
	robustName, kalmanName = "This filter", "Plain Kalman"
	boundName              = "±3σ"
)

// overTime returns a chart that spans the replay.
func (w *Watcher) overTime(title, unit string) *chart {
	c := newChart(title, "time")
	c.timed, c.x.unit, c.y.unit = true, "s", unit
	c.x.include(0)
	c.x.include(w.robust.clock.Now)
	return c
}

func (w *Watcher) trajectory() section {
	if !w.robust.planar {
		return section{}
	}
	c := newChart("Position", "x")
	c.yLabel, c.width, c.height, c.square = "y", fullWidth, 520, true
	c.x.unit, c.y.unit = "m", "m"
	fixes, _ := w.fixes.points()
	c.addClipped("fixes", "Measurements", dots, fixes)
	var outlines [][]point
	for _, e := range w.robust.ellipses.kept {
		outlines = append(outlines, e.outline())
	}
	c.addClipped("ellipse", "95% ellipses", line, outlines...)
	c.addPath("kalman", kalmanName, w.kalman.path)
	c.addPath("truth", "Truth", w.truePath)
	c.addPath("robust", robustName, w.robust.path)
	s := section{ID: "trajectory", Title: "Trajectory", Text: "The ellipses are those of the published covariance, at true scale."}
	s.add(c)
	return s
}

func (w *Watcher) errors() section {
	s := section{ID: "error", Title: "Error against its bounds"}
	if !w.scored() {
		s.Text = "There is no truth to compare with; give --truth. The bounds are shown with the states, below."
		return s
	}
	s.Text = "Where the error leaves its band, the published covariance is too small, as it is under a bias or an error that lasts." + firstOf(len(w.truth.States))
	for i, plot := range w.robust.errors {
		name := w.Config().Model.States[w.truth.States[i]]
		c := w.overTime("Error in "+name, unitOf(name))
		c.addBand(boundName, plot.lower.lows(), plot.upper.highs())
		c.add("robust", robustName, line, plot.line.line())
		s.add(c)
	}
	return s
}

func firstOf(states int) string {
	if states <= mostStates {
		return ""
	}
	return fmt.Sprintf(" These are the first %d of %d states.", mostStates, states)
}

func (w *Watcher) comparison() section {
	s := section{
		ID: "comparison", Title: "Beside the plain Kalman filter",
		Text: "The plain filter has the same model and nominal covariances, but no radii, no outlier rule and no part of noise: auto.",
	}
	t := table{Head: []string{"", robustName, kalmanName}}
	row := func(name string, value func(*track) string) {
		t.Rows = append(t.Rows, []string{name, value(w.robust), value(w.kalman)})
	}
	if w.scored() {
		row("RMSE", func(t *track) string { return withUnit(t.rmse(), w.errorUnit()) })
		row("Largest error", func(t *track) string {
			var most float64
			for _, p := range t.distance.highs() {
				most = max(most, p.y)
			}
			return withUnit(most, w.errorUnit())
		})
		row("Errors within 3σ", func(t *track) string { return percent(t.coverage()) })
		c := w.overTime("Distance from the truth", w.errorUnit())
		c.width = fullWidth
		c.y.include(0)
		c.add("kalman", kalmanName, line, w.kalman.distance.line())
		c.add("robust", robustName, line, w.robust.distance.line())
		s.add(c)
	}
	for i, sensor := range w.Config().Sensors {
		row("Consistency of "+sensor.Name, func(t *track) string { return number(t.stats.Sensors[i].Innovations.Consistency()) })
	}
	s.Tables = []table{t}
	return s
}

func (w *Watcher) consistency() section {
	s := section{
		ID: "consistency", Title: "Innovation consistency",
		Text: "The mean normalised innovation squared (NIS) of each sensor. It is near 1 for noise at the edge of the balls and below 1 " +
			"for noise within them. Where it stays above 1, the filter is overconfident: raise a radius or a covariance.",
	}
	for i, sensor := range w.Config().Sensors {
		c := w.overTime(sensor.Name, "")
		c.y.log, c.yLabel = true, "NIS per value"
		if len(w.robust.sensors) == 1 {
			c.width = fullWidth
		}
		c.y.include(0.1)
		c.y.include(10)
		c.add("reference", "", line, []point{{0, 1}, {w.robust.clock.Now, 1}})
		c.add("kalman", kalmanName, line, w.kalman.sensors[i].consistency.means())
		c.add("robust", robustName, line, w.robust.sensors[i].consistency.means())
		s.add(c)
	}
	return s
}

func (w *Watcher) drops(summary *replay.Summary) section {
	s := section{ID: "drops", Title: "Drops and outliers", Text: "A dropped measurement is lost whole. An outlier is fused with less weight, or in part."}
	t := table{Head: []string{"Sensor", "Received", "Fused", "Dropped", "Bad messages, by cause"}}
	for i, sensor := range w.Config().Sensors {
		totals, tracked := summary.Sensors[sensor.Name], &w.robust.sensors[i]
		var causes []string
		for _, cause := range slices.Sorted(maps.Keys(totals.Faults)) {
			causes = append(causes, fmt.Sprint(totals.Faults[cause], " ", cause))
		}
		if causes == nil {
			causes = []string{"none"}
		}
		t.Rows = append(t.Rows, []string{
			sensor.Name, fmt.Sprint(totals.Received), fmt.Sprint(totals.Fused), fmt.Sprint(w.robust.stats.Sensors[i].Dropped()), strings.Join(causes, ", "),
		})
		c := w.overTime(sensor.Name, "")
		c.width, c.height, c.y.whole, c.yLabel = fullWidth, 140, true, "messages"
		c.y.include(0)
		c.add("shrunk", "Outliers", bars, tracked.shrunk.totals())
		if c.add("dropped", "Dropped", bars, tracked.dropped.totals()); len(c.layers) > 0 {
			s.add(c)
		}
	}
	s.Tables = []table{t}
	return s
}

func (w *Watcher) states() section {
	s := section{ID: "states", Title: "States", Text: "Each estimate with its published bounds." + firstOf(len(w.robust.shown))}
	for i, plot := range w.robust.states {
		state := w.robust.shown[i]
		name := w.Config().Model.States[state]
		c := w.overTime(name, unitOf(name))
		c.addBand(boundName, plot.lower.lows(), plot.upper.highs())
		c.add("kalman", kalmanName, line, w.kalman.states[i].line.line())
		for k, truth := range w.trueStates {
			if w.truth.States[k] == state {
				c.add("truth", "Truth", line, truth.line())
			}
		}
		c.add("robust", robustName, line, plot.line.line())
		s.add(c)
	}
	return s
}
