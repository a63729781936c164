package report

import (
	"fmt"
	"math"

	"github.com/drkf-ros/drkf/internal/offline/tune"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

func tuningSection(c *Contents) section {
	r := c.Tuning
	s := section{ID: "tuning", Title: "What tuning found", Text: fmt.Sprintf(
		"From %d of the recording's %d stamps. The rest of this page replays the whole recording with the file that was written. "+
			"The bootstrap radius is how far the true covariance may plausibly (%.0f%%) lie from the fitted one, in the units of theta_w or theta_v.",
		r.Steps, r.RecordedSteps, 100*tune.Confidence)}
	changes := table{Head: []string{"Parameter", "Was", "Now"}}
	for _, p := range r.Changes {
		was, _ := c.Start.Get(p.Name)
		changes.Rows = append(changes.Rows, []string{p.Name, brief(was), brief(p.Value)})
	}
	fits := table{Head: []string{"Noise", "Fitted deviations", "Bootstrap radius"}}
	for _, fit := range r.Covariances {
		fits.Rows = append(fits.Rows, []string{fit.Parameter, fit.Deviations(), number(fit.BootstrapRadius)})
	}
	for _, t := range []table{changes, fits} {
		if len(t.Rows) > 0 {
			s.Tables = append(s.Tables, t)
		}
	}
	return s
}

// brief writes a parameter's value, with a large matrix cut down to its diagonal.
func brief(v rosparam.Value) string {
	const mostValues = 16
	values := v.Doubles
	n := int(math.Sqrt(float64(len(values))))
	switch {
	case v.Type == rosparam.NotSet:
		return "not set"
	case len(values) <= mostValues || n*n != len(values):
		return v.YAML()
	}
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = values[i*n+i]
	}
	return "diagonal " + rosparam.Of(diagonal).YAML()
}

func surveySection(c *Contents) section {
	s := section{ID: "radii", Title: "Score over the radii", Text: c.NoSurvey}
	if c.Survey == nil {
		return s
	}
	score, meaning := "RMSE", "the error against the truth"
	if c.Survey.Score == tune.ScorePrediction {
		score, meaning = "prediction score", "the error of predictions several steps ahead, in units of a typical one"
	}
	s.Text = fmt.Sprintf("One radius varies and all else stays. The score is %s, over %d stamps; lower is better. "+
		"The band is one standard error of the difference from the radius in use.", meaning, c.Survey.Steps)
	for _, profile := range c.Survey.Profiles {
		if len(profile.Points) > 0 {
			s.add(profileChart(profile, score))
		}
	}
	return s
}

// profileChart spaces the radii evenly, since they span decades and include zero.
func profileChart(profile tune.Profile, score string) *chart {
	c := newChart(profile.Parameter, "radius")
	c.yLabel = score
	var scores, lower, upper, chosen []point
	for i, p := range profile.Points {
		at := float64(i)
		c.x.labels = append(c.x.labels, tick{at, number(p.Radius)})
		scores = append(scores, point{at, p.Score})
		lower, upper = append(lower, point{at, p.Score - p.StandardError}), append(upper, point{at, p.Score + p.StandardError})
		if p.Radius == profile.Chosen {
			chosen = append(chosen, point{at, p.Score})
		}
	}
	c.x.include(-0.3)
	c.x.include(float64(len(scores)) - 0.7)
	c.addBand("±1 standard error", lower, upper)
	c.add("robust", "", line, scores)
	c.add("points", "", dots, scores)
	c.add("chosen", "In use", dots, chosen)
	return c
}
