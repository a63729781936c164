package processtest

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/msgs"
)

// Row is one line of a CSV file that starts with a stamp.
type Row struct {
	Stamp  int64
	Values []float64
}

// Rows reads a clean CSV file with a header, whose stamps are in the given unit. It shares no code with the product's reader.
func Rows(t testing.TB, path string, unit time.Duration) []Row {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
	}
	file, err := os.Open(path)
	check(err)
	defer func() { check(file.Close()) }()
	records, err := csv.NewReader(file).ReadAll()
	check(err)
	var rows []Row
	for _, record := range records[min(1, len(records)):] {
		stamp, err := time.ParseDuration(record[0] + unit.String()[1:])
		check(err)
		row := Row{Stamp: int64(stamp)}
		for _, cell := range record[1:] {
			value, err := strconv.ParseFloat(cell, 64)
			check(err)
			row.Values = append(row.Values, value)
		}
		rows = append(rows, row)
	}
	return rows
}

// Replay returns the estimates of drkf replay: the states, and then their variances.
func Replay(t testing.TB, args ...string) []Row {
	t.Helper()
	path := filepath.Join(t.TempDir(), "estimates.csv")
	Run(t, nil, Binary(t, "drkf"), append([]string{"replay", "-o", path}, args...)...)
	return Rows(t, path, time.Second)
}

// WantReplayed checks that a node published the estimates of a replay, and no others.
func WantReplayed(t testing.TB, replayed []Row, live []*msgs.StateEstimate) {
	t.Helper()
	if len(live) != len(replayed) || len(live) == 0 {
		t.Fatalf("the node published %d estimates, and replay gives %d", len(live), len(replayed))
	}
	for i, e := range live {
		row, n := replayed[i], len(e.State)
		same := e.Header.Stamp.Nanos() == row.Stamp
		for k, x := range e.State {
			same = same && math.Abs(x-row.Values[k]) <= 1e-12 && math.Abs(e.Covariance[k*n+k]-row.Values[n+k]) <= 1e-12
		}
		if !same {
			t.Fatalf("estimate %d: the node published %v, and replay gives %v", i, e, row)
		}
	}
}
