package experiment

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
)

// Result is what an experiment found.
type Result struct {
	data, summary *table
	figure        *figure
}

// Save writes the numbers to stem.csv and the plot to stem.png. Neither is ever left half written.
func (r *Result) Save(stem string) error {
	picture, err := r.figure.png()
	if err != nil {
		return err
	}
	var numbers bytes.Buffer
	if err := csv.NewWriter(&numbers).WriteAll(r.data.text(8, "")); err != nil {
		return err
	}
	if err := atomicfile.WriteFile(stem+".csv", numbers.Bytes()); err != nil {
		return err
	}
	return atomicfile.WriteFile(stem+".png", picture)
}

// Summarize prints the main figures as a short table.
func (r *Result) Summarize(w io.Writer) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range r.summary.text(4, "-") {
		fmt.Fprintln(aligned, strings.Join(row, "\t"))
	}
	return aligned.Flush()
}

// table holds rows of names, counts and measured values. NaN stands for no value.
type table struct {
	columns []string
	rows    [][]any
}

func newTable(columns ...string) *table { return &table{columns: columns} }

func (t *table) add(cells ...any) { t.rows = append(t.rows, cells) }

// text returns the header and the rows, with values to so many digits.
func (t *table) text(digits int, missing string) [][]string {
	lines := [][]string{t.columns}
	for _, row := range t.rows {
		line := make([]string, len(row))
		for i, cell := range row {
			switch value, measured := cell.(float64); {
			case !measured:
				line[i] = fmt.Sprint(cell)
			case math.IsNaN(value):
				line[i] = missing
			default:
				line[i] = strconv.FormatFloat(value, 'g', digits, 64)
			}
		}
		lines = append(lines, line)
	}
	return lines
}
