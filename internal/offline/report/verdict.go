package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// verdict heads the page: whether the filter can be trusted, what is wrong, and what to change.
type verdict struct {
	// Level is good, or the worst severity of the faults.
	Level, Headline, Text string
	Faults                []fault
	// Tuning is drkf tune's own verdict on its work.
	Tuning   string
	Warnings []string
}

type fault struct {
	Level, Message, Advice string
	// Place says which line of the file to change.
	Place string
	// From is in seconds, and zero for a fault that is there from the start.
	From float64
}

func verdictOn(c *Contents) verdict {
	s := c.Summary
	v := verdict{Level: levelOf(s.Findings, func(findings.Finding) bool { return true }), Warnings: c.Warnings}
	switch {
	case v.Level == string(findings.Error):
		v.Headline, v.Text = "Do not trust this filter yet", "Mend this fault, and replay again."
		if len(s.Findings) > 1 {
			v.Text = "Mend the first fault, and replay again. The others may follow from it."
		}
	case v.Level == string(findings.Warning):
		v.Headline, v.Text = "Use this filter with care", "It runs, but the estimate is worse than it could be."
	case s.Coverage != nil:
		v.Level, v.Headline = "good", "This filter can be trusted on this run"
		v.Text = fmt.Sprintf("No fault was found, and the published 95%% ellipse held the truth %.0f%% of the time.", 100**s.Coverage)
	default:
		v.Level, v.Headline = "good", "No fault found"
		v.Text = "The sensors agree with the filter. An error that lasts, such as a bias in the only position sensor, shows only against a truth: give --truth to check for that."
	}
	for _, f := range s.Findings {
		item := fault{Level: string(f.Severity), Message: sentence(f.Message), From: math.Round(f.From)}
		if f.Sensor != "" {
			item.Message = fmt.Sprintf("Sensor %s: %s.", f.Sensor, f.Message)
		}
		if f.Advice != "" {
			item.Advice = "What to do: " + f.Advice + "."
		}
		if f.Parameter != "" && c.Tuning == nil { // Tuning has moved the lines.
			item.Place = placeOf(c.Start, f)
		}
		v.Faults = append(v.Faults, item)
	}
	return v
}

// placeOf says where a finding's parameter was set, under the user's name for it, or else where it belongs.
func placeOf(set *rosparam.Set, f findings.Finding) string {
	e, given := set.Entry(f.Parameter), set.Given(f.Parameter)
	if topic := "sensors." + f.Sensor + ".topic"; !given && strings.HasPrefix(f.Parameter, "sensors."+f.Sensor+".") && set.Given(topic) {
		e = set.Entry(topic)
	}
	file := filepath.Base(e.Place.File)
	switch {
	case given && e.Place.IsRule():
		return fmt.Sprintf("Where: -p %s, on the command line.", e.Key)
	case e.Place.Line == 0:
		return ""
	case given:
		return fmt.Sprintf("Where: %s, on line %d of %s.", e.Key, e.Place.Line, file)
	case !strings.Contains(f.Parameter, "."):
		return fmt.Sprintf("Where: add %s to %s, directly under ros__parameters.", f.Parameter, file)
	}
	return fmt.Sprintf("Where: add %s to %s, near line %d.", f.Parameter, file, e.Place.Line)
}

func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:] + "."
}

// levelOf returns the worst severity among the findings that match, or "". They are sorted, the worst first.
func levelOf(all []findings.Finding, matches func(findings.Finding) bool) string {
	i := slices.IndexFunc(all, matches)
	if i < 0 {
		return ""
	}
	return string(all[i].Severity)
}

func is(kind findings.Kind) func(findings.Finding) bool {
	return func(f findings.Finding) bool { return f.Kind == kind }
}

func isDrop(f findings.Finding) bool {
	for fault := range fusion.Faults {
		if fault.Drops() && string(f.Kind) == fault.String() {
			return true
		}
	}
	return false
}
