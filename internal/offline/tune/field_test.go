package tune

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

var field = flag.Bool("field", false, "tune every real recording that has a truth, which takes minutes")

// fieldRun is a real recording, with a newcomer's file and noise: auto.
type fieldRun struct {
	name  string
	start *rosparam.Set
	logs  *replay.Recording
	truth *replay.Truth
}

func openRun(t *testing.T, file string, overrides ...string) fieldRun {
	t.Helper()
	folder := filepath.Dir(file)
	loaded, err := paramfile.ForCommand(file, "", overrides)
	check(t, err)
	run := fieldRun{name: filepath.Base(folder), start: loaded.Set, logs: &replay.Recording{Logs: map[string]string{}, Warn: func(string) {}}}
	for _, s := range loaded.Config.Sensors {
		run.logs.Logs[s.Name] = filepath.Join(folder, s.Name+".csv")
	}
	run.truth, err = run.logs.ReadTruth(t.Context(), loaded.Config, replay.TruthSource{Name: filepath.Join(folder, "truth.csv")})
	check(t, err)
	return run
}

// score replays the run with some changes to its own file, which holds its own heading at the start.
func (r fieldRun) score(t *testing.T, changes Changes) *replay.Score {
	t.Helper()
	set, err := r.start.Edited(changes...)
	check(t, err)
	return replayed(t, set, r.logs, r.truth)
}

func describe(s *replay.Score) string {
	return fmt.Sprintf("%.3g m, %.0f%%", s.RMSE(), 100*s.Coverage())
}

// forEachRun visits every run of every set, or without -field the one that is quickest to tune.
func forEachRun(t *testing.T, quick string, visit func(t *testing.T, run fieldRun, set []fieldRun)) {
	for _, pattern := range []string{
		"hanyang/*/fixes.yaml", "hanyang/*/ranges.yaml", "labyrinth/*/fixes.yaml", "labyrinth/*/ranges.yaml",
		"smartloc/*/fixes.yaml", "wifibot/*/fixes.yaml", "kitti/*/fixes.yaml",
	} {
		files, err := filepath.Glob(filepath.Join(testenv.Data(t, "field"), pattern))
		check(t, err)
		for i, file := range files {
			name := strings.NewReplacer("/*/", "_"+filepath.Base(filepath.Dir(file))+"_", ".yaml", "").Replace(pattern)
			if !*field && name != quick {
				continue
			}
			t.Run(name, func(t *testing.T) {
				var set []fieldRun
				for _, file := range files {
					set = append(set, openRun(t, file, auto))
				}
				visit(t, set[i], set)
			})
		}
	}
}

const leastCoverage = 0.85

func TestFieldWithoutTruth(t *testing.T) {
	limits := map[string]float64{"labyrinth_fixes": 0.115, "smartloc_fixes": 32}
	errs := map[string][]float64{}
	forEachRun(t, "smartloc_berlin1_fixes", func(t *testing.T, run fieldRun, _ []fieldRun) {
		_, result := tuned(t, Options{Set: run.start, Source: run.logs})
		before, after := run.score(t, nil), run.score(t, result.Changes)
		t.Logf("from %s to %s\n%v", describe(before), describe(after), result)
		if after.RMSE() > 1.05*before.RMSE() {
			t.Error("the RMSE is more than 5% worse")
		}
		set := strings.Replace(filepath.Base(t.Name()), run.name+"_", "", 1)
		errs[set] = append(errs[set], after.RMSE())
		if limits[set] > 0 && after.Coverage() < leastCoverage {
			t.Errorf("want at least %v inside the ellipse", leastCoverage)
		}
	})
	for set, runs := range errs {
		if mean := stat.Mean(runs, nil); limits[set] > 0 && mean > limits[set] {
			t.Errorf("the mean RMSE of %s is %.4g m, above %v", set, mean, limits[set])
		}
	}
}

func TestFieldWithTruthCarriesOver(t *testing.T) {
	forEachRun(t, "hanyang_los_b3_fixes", func(t *testing.T, run fieldRun, set []fieldRun) {
		_, result := tuned(t, Options{Set: run.start, Source: run.logs, Truth: run.truth})
		t.Log(result)
		for _, other := range set {
			after := other.score(t, result.Changes)
			t.Logf("%s: from %s to %s", other.name, describe(other.score(t, nil)), describe(after))
			if after.Coverage() < leastCoverage {
				t.Errorf("%s has under %v inside the ellipse", other.name, leastCoverage)
			}
		}
		// The hanyang fixes are 0.2 to 0.3 s late. That shows on the b3 runs; on the a1 runs, larger errors hide it.
		late := len(result.Delays) == 1 && result.Delays[0].Seconds > 0.15 && result.Delays[0].Seconds < 0.4
		if name := t.Name(); !late && (strings.HasSuffix(name, "b3_fixes") || len(result.Delays) > 0) {
			t.Errorf("the delays are %v", result.Delays)
		}
	})
}
