package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The measured part of the page lies between these lines.
const (
	beginMark = "<!-- make bench rewrites from here -->\n"
	endMark   = "<!-- to here -->\n"
)

type report struct {
	machine  string
	headline []result
	details  []table
}

// result is one row of the headline table. It has no measurement if this run left it out.
type result struct {
	name, measured string
}

type table struct {
	title string
	rows  [][]string // the first names the columns
}

func (r *report) add(name, measured string) {
	r.headline = append(r.headline, result{name, measured})
}

// markdown renders the report. A result that this run left out keeps its row from the earlier text, if it has one.
func (r *report) markdown(earlier string) string {
	var out strings.Builder
	rows := [][]string{{"Benchmark", "Measured"}}
	for _, h := range r.headline {
		if h.measured == "" {
			h.measured = earlierMeasurement(earlier, h)
		}
		rows = append(rows, []string{h.name, h.measured})
	}
	writeTable(&out, rows)
	fmt.Fprintf(&out, "\n%s\n", r.machine)
	for _, t := range r.details {
		fmt.Fprintf(&out, "\n### %s\n\n", t.title)
		writeTable(&out, t.rows)
	}
	return out.String()
}

func earlierMeasurement(earlier string, h result) string {
	for line := range strings.Lines(earlier) {
		rest, ok := strings.CutPrefix(line, "| "+h.name+" | ")
		if ok {
			return strings.TrimRight(rest, " |\n")
		}
	}
	return "not run"
}

func writeTable(out *strings.Builder, rows [][]string) {
	for i, row := range rows {
		fmt.Fprintf(out, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(out, "%s|\n", strings.Repeat("|---", len(row)))
		}
	}
}

// into returns the page with its measured part replaced.
func (r *report) into(page string) (string, error) {
	before, rest, _ := strings.Cut(page, beginMark)
	earlier, after, ok := strings.Cut(rest, endMark)
	if !ok {
		return "", fmt.Errorf("the lines %q and %q must mark where the tables go", beginMark, endMark)
	}
	return before + beginMark + "\n" + r.markdown(earlier) + "\n" + endMark + after, nil
}

// figure rounds to three digits, with no exponent.
func figure(v float64) string {
	if v == 0 {
		return "0"
	}
	digits := 2 - int(math.Floor(math.Log10(math.Abs(v))))
	unit := math.Pow10(-digits)
	return strconv.FormatFloat(math.Round(v/unit)*unit, 'f', max(digits, 0), 64)
}

func duration(seconds float64) string {
	for _, unit := range []string{"s", "ms", "µs"} {
		if seconds >= 1 {
			return figure(seconds) + " " + unit
		}
		seconds *= 1000
	}
	return figure(seconds) + " ns"
}
