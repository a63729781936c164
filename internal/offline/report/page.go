package report

import (
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/offline/tune"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/sys/version"
)

var pageTemplate = template.Must(template.New("page").Parse(pageText))

// Contents is what a page shows beside that which its Watcher has seen.
type Contents struct {
	// Config and Inputs name the parameter file and the recording's files.
	Config  string
	Inputs  []string
	Summary *replay.Summary
	// Warnings lists those that the run gave as it went.
	Warnings []string
	// Survey is the score over the radii. Where it is nil, NoSurvey says why.
	Survey   *tune.Survey
	NoSurvey string
	// Tuning is nil for a replay.
	Tuning *tune.Result
	// Start holds the parameters as the user gave them.
	Start *rosparam.Set
}

// page is the template's data. But for the assets, it holds only plain strings and numbers, all of which the template escapes.
type page struct {
	assets
	Title, Subtitle, Version string
	Verdict                  verdict
	Tiles                    []tile
	Sections                 []section
}

// tile is a headline figure. Its level, if it has one, colours it.
type tile struct{ Label, Value, Note, Level string }

type section struct {
	ID, Title, Text string
	Tables          []table
	Figures         []figure
}

type table struct {
	Head []string
	Rows [][]string
}

func (s *section) add(c *chart) { s.Figures = append(s.Figures, c.draw()) }

// Write writes the page of a finished replay.
func (w *Watcher) Write(out io.Writer, c *Contents) error {
	cfg := w.Config()
	p := page{
		assets: newAssets(), Verdict: verdictOn(c),
		Title: "Replay of " + c.Config, Version: version.String(), Tiles: w.tiles(c.Summary),
		Subtitle: fmt.Sprintf("%s · %s s · %s model, %s mode", strings.Join(c.Inputs, ", "), number(w.robust.clock.Now), cfg.Model.Type, cfg.Mode),
	}
	sections := []section{
		w.trajectory(), w.errors(), w.comparison(), w.consistency(), w.radiiInUse(), w.calibrations(), w.drops(c.Summary), w.states(), surveySection(c),
	}
	if c.Tuning != nil {
		p.Title, p.Verdict.Tuning = "Tuning of "+c.Config, c.Tuning.Verdict()
		sections = append([]section{tuningSection(c)}, sections...)
	}
	for _, s := range sections {
		if s.ID != "" {
			p.Sections = append(p.Sections, s)
		}
	}
	return pageTemplate.Execute(out, p)
}

func (w *Watcher) tiles(s *replay.Summary) []tile {
	var tiles []tile
	if w.scored() {
		tiles = []tile{
			{Label: "RMSE", Value: withUnit(w.robust.rmse(), w.errorUnit()), Note: "plain Kalman filter " + withUnit(w.kalman.rmse(), w.errorUnit())},
			{"Inside the 95% ellipse", percent(*s.Coverage), "NEES " + number(*s.NEES) + "; honest is 1", levelOf(s.Findings, is(findings.Overconfident))},
		}
	}
	var received int
	for _, sensor := range s.Sensors {
		received += sensor.Received
	}
	return append(tiles,
		tile{"Estimates", fmt.Sprint(s.Estimates), fmt.Sprintf("%d restarts", s.Restarts), levelOf(s.Findings, is(findings.Restarted))},
		tile{"Dropped", fmt.Sprint(s.Dropped), fmt.Sprintf("of %d measurements", received), levelOf(s.Findings, isDrop)},
		tile{"Worst solver gap", fmt.Sprintf("%.0e", s.WorstGap), fmt.Sprintf("%d stages uncertified", s.Uncertified), levelOf(s.Findings, is(findings.Uncertified))})
}

// scored reports whether both filters were compared with a truth.
func (w *Watcher) scored() bool { return w.robust.scored > 0 && w.kalman.scored > 0 }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
