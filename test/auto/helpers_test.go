package auto

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newEngine(t testing.TB, cfg *config.Config) *fusion.Engine {
	t.Helper()
	design, err := fusion.NewDesign(t.Context(), cfg, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	return engine
}

// outcome is how a run compares with its truth.
type outcome struct{ rmse, coverage, medianNEES float64 }

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// folder is a parameter file beside its recording.
type folder struct {
	path, file string
	// logs names the log of each sensor that is not read from NAME.csv.
	logs map[string]string
	// truth, if set, is given the true x and y of each estimate.
	truth func(x, y float64)
}

// replay calls each for every estimate. It returns the outcome where there is a truth.csv.
func (f folder) replay(t *testing.T, each func(*fusion.Estimate), overrides ...string) outcome {
	t.Helper()
	plain, err := paramfile.ForCommand(filepath.Join(f.path, f.file), "", nil)
	check(t, err)
	var expanded []string
	for _, override := range overrides {
		for _, s := range plain.Config.Sensors {
			expanded = append(expanded, strings.Replace(override, "SENSOR", s.Name, 1))
		}
	}
	loaded, err := paramfile.ForCommand(filepath.Join(f.path, f.file), "", expanded)
	check(t, err)
	recording := replay.Recording{Node: loaded.Node, Logs: map[string]string{}, Warn: func(string) {}}
	for _, s := range loaded.Config.Sensors {
		recording.Logs[s.Name] = filepath.Join(f.path, cmp.Or(f.logs[s.Name], s.Name+".csv"))
	}
	if bags, _ := filepath.Glob(filepath.Join(f.path, "in.*")); bags != nil {
		recording.Bag, recording.Logs = bags[0], nil
	}
	var score *replay.Score
	var truth *replay.Truth
	if _, err := os.Stat(filepath.Join(f.path, "truth.csv")); err == nil {
		truth, err = recording.ReadTruth(t.Context(), loaded.Config, replay.TruthSource{Name: filepath.Join(f.path, "truth.csv")})
		check(t, err)
		score = replay.NewScore(truth)
	}
	var nees []float64
	check(t, recording.Run(t.Context(), newEngine(t, loaded.Config), func(e *fusion.Estimate) error {
		if each != nil {
			each(e)
		}
		if score != nil {
			if v := score.Add(e); !math.IsNaN(v) {
				nees = append(nees, v)
			}
			if place := make([]float64, len(truth.States)); f.truth != nil && truth.At(e.Stamp, place) {
				f.truth(place[0], place[1])
			}
		}
		return nil
	}))
	if score == nil {
		return outcome{}
	}
	return outcome{score.RMSE(), score.Coverage(), median(nees)}
}
