package auto

import (
	"flag"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

var ablation = flag.Bool("ablation", false, "leave each part out on every set, for the table in docs/auto.md")

// sets holds the limits on each set's means over its runs.
var sets = []struct {
	name, file     string
	rmse, coverage float64
}{
	{"hanyang", "fixes.yaml", 0.68, 0.8},
	{"hanyang", "ranges.yaml", 0.60, 0.9},
	{"labyrinth", "fixes.yaml", 0.13, 0.9},
	{"labyrinth", "ranges.yaml", 0.075, 0.9},
	{"smartloc", "fixes.yaml", 34, 0.75},
	{"wifibot", "fixes.yaml", 0.045, 0.9},
	{"kitti", "fixes.yaml", 2.2, 0.8},
}

func meanOverRuns(t *testing.T, set, file string, overrides ...string) (mean outcome, runs string) {
	files, err := filepath.Glob(filepath.Join(testenv.Data(t, "field/"+set), "*", file))
	check(t, err)
	for _, path := range files {
		o, n := folder{path: filepath.Dir(path), file: file}.replay(t, nil, overrides...), float64(len(files))
		mean = outcome{mean.rmse + o.rmse/n, mean.coverage + o.coverage/n, mean.medianNEES + o.medianNEES/n}
		runs += fmt.Sprintf(" [%.3g %.0f%%]", o.rmse, 100*o.coverage)
	}
	return mean, runs
}

func TestRealRecordings(t *testing.T) {
	for _, set := range sets {
		o, runs := meanOverRuns(t, set.name, set.file, "noise:=auto")
		line := fmt.Sprintf("%s %s: %.3g m, %.0f%% inside, median NEES %.2f;%s", set.name, set.file, o.rmse, 100*o.coverage, o.medianNEES, runs)
		if o.rmse <= set.rmse && o.coverage >= set.coverage && o.medianNEES >= 0.15 {
			t.Log(line)
		} else {
			t.Errorf("%s; want at most %g m, at least %g%% and at least 0.15", line, set.rmse, 100*set.coverage)
		}
	}
}

// parts names each part of auto, with the overrides that leave it out. SENSOR stands for each sensor's name.
var parts = [][]string{
	{"All of auto"},
	{"Fixed radii", "radii:=zero"},
	{"No lasting errors", "lasting_errors:=false"},
	{"Template process noise", "model.process_noise:=given"},
	{"No outlier weight", "sensors.SENSOR.outliers:=none"},
	{"No calibration", "sensors.SENSOR.bias.deviation:=0", "sensors.SENSOR.scale_error:=0"},
	{"Without auto", "noise:=given"},
}

// Each part must earn its place on some set, by error or by coverage.
func TestEachPartHelps(t *testing.T) {
	chosen := sets
	if !*ablation {
		chosen = sets[2:5] // the quick ones
	}
	var whole []outcome
	for _, part := range parts {
		row, helps := "| "+part[0], part[0] == parts[0][0]
		for i, set := range chosen {
			o, _ := meanOverRuns(t, set.name, set.file, append([]string{"noise:=auto"}, part[1:]...)...)
			whole = append(whole, o)
			helps = helps || o.rmse > 1.02*whole[i].rmse || o.coverage < whole[i].coverage-0.02
			row += fmt.Sprintf(" | %.3g, %.0f%%", o.rmse, 100*o.coverage)
		}
		t.Log(row + " |")
		if !helps {
			t.Errorf("%s is as good as all of auto", part[0])
		}
	}
}
