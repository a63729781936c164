package experiment

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
)

// sheet is a saved CSV file.
type sheet [][]string

// column returns the numbers under a heading, from the rows that hold all the given cells. An empty cell is NaN.
func (s sheet) column(t *testing.T, heading string, cells ...string) (values []float64) {
	t.Helper()
	at := slices.Index(s[0], heading)
	for _, row := range s[1:] {
		if slices.ContainsFunc(cells, func(cell string) bool { return !slices.Contains(row, cell) }) {
			continue
		}
		value, err := strconv.ParseFloat(row[at], 64)
		if row[at] == "" {
			value = math.NaN()
		} else if err != nil {
			t.Fatal(err)
		}
		values = append(values, value)
	}
	if values == nil {
		t.Fatalf("no row has %q", cells)
	}
	return values
}

// saved runs an experiment, checks that its plot is a picture, and returns its numbers.
func saved(t *testing.T, l *Lab, e Experiment) sheet {
	t.Helper()
	result, err := l.Run(t.Context(), e)
	if err != nil {
		t.Fatal(err)
	}
	stem := filepath.Join(t.TempDir(), e.Name)
	if err := result.Save(stem); err != nil {
		t.Fatal(err)
	}
	picture, pictureErr := os.ReadFile(stem + ".png")
	numbers, numbersErr := os.ReadFile(stem + ".csv")
	size, sizeErr := png.DecodeConfig(bytes.NewReader(picture))
	rows, rowsErr := csv.NewReader(bytes.NewReader(numbers)).ReadAll()
	if err := errors.Join(pictureErr, numbersErr, sizeErr, rowsErr); err != nil {
		t.Fatal(err)
	}
	// A blank page of this size would take under 5 kB.
	if size.Width < 500 || len(picture) < 15e3 || len(picture) > 200e3 {
		t.Errorf("the plot is %d pixels wide and takes %d bytes", size.Width, len(picture))
	}
	return rows
}

// robustBeatsKalman checks that every filter is present, and that both DRKFs can beat the Kalman filter.
func robustBeatsKalman(measure string, groups ...string) func(*testing.T, sheet) {
	return func(t *testing.T, s sheet) {
		for _, group := range groups {
			for _, c := range contenders {
				if first := s.column(t, measure, group, c.name)[0]; math.IsNaN(first) {
					t.Errorf("%s, %s has no value", group, c.name)
				}
			}
			kalman := s.column(t, measure, group, "KF")[0]
			for _, name := range []string{"DRKF", "steady DRKF"} {
				if best := slices.Min(s.column(t, measure, group, name)); !(best < kalman) {
					t.Errorf("%s: %s has %g at best, and the Kalman filter %g", group, name, best, kalman)
				}
			}
		}
	}
}

func checkSandwich(t *testing.T, s sheet) {
	for _, pair := range [][2]string{{"HIGH-KF", "DRKF"}, {"DRKF", "LOW-KF"}} {
		gap := func(heading string) scores {
			return scores(s.column(t, heading, pair[0])).less(s.column(t, heading, pair[1]))
		}
		xx, xy, yy := gap("variance_1"), gap("covariance"), gap("variance_2")
		for i := range xx {
			if xx[i] <= 0 || xx[i]*yy[i] <= xy[i]*xy[i] {
				t.Errorf("in row %d, %s does not enclose %s", i, pair[0], pair[1])
			}
		}
	}
}

var checks = map[string]func(*testing.T, sheet){
	"regret":   robustBeatsKalman("regret", "gaussian", "u-quadratic"),
	"samples":  robustBeatsKalman("mse", "20", "30"),
	"mpc-cost": robustBeatsKalman("cost", "gaussian tracking", "u-quadratic tracking"),
	"ellipses": checkSandwich,
	"tube":     checkSandwich,
	"surface": func(t *testing.T, s sheet) {
		if regrets := s.column(t, "regret"); len(regrets) != 100 || regrets[0] < 2*slices.Min(regrets) {
			t.Errorf("the least radii should cost far more than the best: %v", regrets)
		}
	},
	"trajectories": func(t *testing.T, s sheet) {
		misses := scores(s.column(t, "mean_x", "DRKF")).less(s.column(t, "reference_x", "DRKF"))
		if len(misses) != steps+1 || slices.Max(misses) > 1.5 || slices.Min(misses) < -1.5 || slices.Min(s.column(t, "deviation_y")) <= 0 {
			t.Errorf("the DRKF misses the reference by %v", misses)
		}
	},
	"effort": func(t *testing.T, s sheet) {
		// The reference alone needs a mean of about 0.75 m/s².
		means, fromRest := s.column(t, "mean", string(onReference)), s.column(t, "mean", string(atRest))
		if len(means) != len(contenders) || slices.Min(means) < 0.75 || means[drkfIndex] >= min(means[0], fromRest[drkfIndex]) {
			t.Errorf("the mean efforts are %v, and from rest %v", means, fromRest)
		}
	},
	"time-horizon": func(t *testing.T, s sheet) {
		if times := s.column(t, "seconds"); len(times) != 36 || !(slices.Min(times) >= 0) {
			t.Errorf("the times are %v", times)
		}
	},
	"time-dimension": func(t *testing.T, s sheet) {
		if gaps := s.column(t, "largest_gap"); len(gaps) != 8 || !(slices.Max(gaps) <= 1e-6) {
			t.Errorf("the timed solves ended with gaps of %v", gaps)
		}
	},
	"convergence": func(t *testing.T, s sheet) {
		// A separate prototype gave 2.45122 for the limit, and 2.45201 for the stationary SDP.
		trace, gap := s.column(t, "trace", "text")[shownSteps], s.column(t, "from_stationary_sdp", "text")[shownSteps]
		if math.Abs(trace-2.45122) > 1e-5 || math.Abs(trace/(1-gap)-2.45201) > 1e-5 {
			t.Errorf("the trace tends to %g, a share %g from the stationary one", trace, gap)
		}
		if left := s.column(t, "from_own_limit", "script")[shownSteps]; left > 1e-8 {
			t.Errorf("the second system is still %g from its limit", left)
		}
	},
}

func TestEveryExperimentShowsItsEffect(t *testing.T) {
	l := &Lab{Seed: DefaultSeed, Runs: 2, TuningRuns: 2}
	var last float64
	l.Progress = func(phase string, done float64) {
		if done > 1 || done <= last && (done != 0 || last != 1 && last != 0) {
			t.Errorf("%s went from %g to %g", phase, last, done)
		}
		last = done
	}
	for _, e := range All() {
		t.Run(e.Name, func(t *testing.T) { checks[e.Name](t, saved(t, l, e)) })
	}
	if last != 1 || indexOf("DRKF") != drkfIndex {
		t.Errorf("progress ended at %g, and the DRKF is contender %d", last, indexOf("DRKF"))
	}
}

func TestExperimentsStopWhenCanceled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, e := range All() {
		if _, err := new(Lab).Run(ctx, e); !errors.Is(err, context.Canceled) {
			t.Errorf("%s gave %v", e.Name, err)
		}
	}
}
