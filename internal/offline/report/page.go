package report

import (
	_ "embed" // for the template
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/drkf-ros/drkf/internal/offline/tune"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/sys/version"
)

//go:embed page.html
var pageText string

var pageTemplate = template.Must(template.New("page").Parse(pageText))

// Contents is what a page shows beside that which its Watcher has seen.
type Contents struct {
	// Config and Inputs name the parameter file and the recording's files.
	Config  string
	Inputs  []string
	Summary *replay.Summary
	// Survey is the score over the radii. Where it is nil, NoSurvey says why.
	Survey   *tune.Survey
	NoSurvey string
	// Tuning and the parameters that it started from are nil for a replay.
	Tuning *tune.Result
	Start  *rosparam.Set
}

// page is the template's data. It holds only plain strings, all of which the template escapes.
type page struct {
	Title, Subtitle, Version string
	Verdict                  string
	Improved                 bool
	Tiles                    []tile
	Sections                 []section
}

type tile struct{ Label, Value, Note string }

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
		Title: "Replay of " + c.Config, Version: version.String(), Tiles: w.tiles(c.Summary),
		Subtitle: fmt.Sprintf("%s · %s s · %s model, %s mode", strings.Join(c.Inputs, ", "), number(w.robust.clock.now), cfg.Model.Type, cfg.Mode),
	}
	sections := []section{w.trajectory(), surveySection(c), w.errors(), w.comparison(), w.consistency(), w.drops(c.Summary), w.states()}
	if c.Tuning != nil {
		p.Title, p.Verdict, p.Improved = "Tuning of "+c.Config, c.Tuning.Verdict(), c.Tuning.Improved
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
			{"RMSE", number(w.robust.rmse()), "plain Kalman filter " + number(w.kalman.rmse())},
			{"Errors within 3σ", percent(w.robust.coverage()), "plain Kalman filter " + percent(w.kalman.coverage())},
		}
	}
	var received int
	for _, sensor := range s.Sensors {
		received += sensor.Received
	}
	return append(tiles,
		tile{"Estimates", fmt.Sprint(s.Estimates), fmt.Sprintf("%d restarts", s.Restarts)},
		tile{"Dropped", fmt.Sprint(s.Dropped), fmt.Sprintf("of %d measurements", received)},
		tile{"Worst solver gap", fmt.Sprintf("%.0e", s.WorstGap), fmt.Sprintf("%d stages uncertified", s.Uncertified)})
}

// scored reports whether both filters were compared with a truth.
func (w *Watcher) scored() bool { return w.robust.scored > 0 && w.kalman.scored > 0 }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
