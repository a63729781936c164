package tune

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// uwbRun is a recording of real fixes, with the RMSE of those fixes and the most that a filter tuned with truth may have.
type uwbRun struct {
	name        string
	raw, target float64
	fixes       *replay.Recording
	truth       *replay.Truth
}

var zeroRadii = []string{"theta_w:=0.0", "theta_v:=0.0"}

func uwbExample(t testing.TB, overrides ...string) *rosparam.Set {
	t.Helper()
	loaded, err := paramfile.ForCommand(testenv.Path("config/fixed_radii.yaml"), "", overrides)
	check(t, err)
	return loaded.Set
}

func uwbRuns(t testing.TB) []uwbRun {
	t.Helper()
	runs := []uwbRun{
		{name: "los_a1", raw: 0.985, target: 0.83}, {name: "los_b3", raw: 0.621, target: 0.47},
		{name: "nlos_a1", raw: 0.957, target: 0.84}, {name: "nlos_b3", raw: 1.115, target: 0.57},
	}
	for i := range runs {
		run, folder := &runs[i], testenv.Data(t, "uwb/"+runs[i].name)
		run.fixes = &replay.Recording{Logs: map[string]string{"uwb": filepath.Join(folder, "LS.csv")}, Warn: func(string) {}}
		var err error
		run.truth, err = run.fixes.ReadTruth(t.Context(), paramfile.ConfigOf(uwbExample(t)), replay.TruthSource{Name: filepath.Join(folder, "trajectory.csv")})
		check(t, err)
	}
	return runs
}

// uwbErrors returns a filter's RMSE on each run, and logs them.
func uwbErrors(t *testing.T, label string, set *rosparam.Set, runs []uwbRun) []float64 {
	t.Helper()
	errs := make([]float64, len(runs))
	for i, run := range runs {
		errs[i] = rmse(t, set, run.fixes, run.truth)
	}
	t.Logf("%-22s %.3f", label, errs)
	return errs
}

// CI tunes on the run where the starting file is hardest to beat.
func TestTunedWithTruthMeetsItsTargetsOnRealFixes(t *testing.T) {
	runs := uwbRuns(t)
	for i, run := range runs {
		for k, overrides := range [][]string{nil, zeroRadii} {
			if i+k > 0 && !*full {
				return
			}
			t.Run(fmt.Sprint(run.name, overrides), func(t *testing.T) {
				t.Parallel()
				set, result := tuned(t, Options{Set: uwbExample(t, overrides...), Source: run.fixes, Truth: run.truth})
				for j, got := range uwbErrors(t, "tuned", set, runs) {
					if got > runs[j].target {
						t.Errorf("the RMSE on %s is %.3f, above %v\n%v", runs[j].name, got, runs[j].target, result)
					}
				}
			})
		}
	}
}

func TestTunedWithoutTruthBeatsTheFixesAndItsStart(t *testing.T) {
	runs, start := uwbRuns(t), uwbExample(t, zeroRadii...)
	before := uwbErrors(t, "start", start, runs)
	for _, run := range runs {
		if run.name != "nlos_b3" && !*full {
			continue
		}
		t.Run(run.name, func(t *testing.T) {
			t.Parallel()
			set, result := tuned(t, Options{Set: start, Source: run.fixes})
			for j, got := range uwbErrors(t, "tuned", set, runs) {
				if got >= min(runs[j].raw, before[j]) {
					t.Errorf("the RMSE on %s is %.3f; the fixes have %v and the start %.3f\n%v", runs[j].name, got, runs[j].raw, before[j], result)
				}
			}
		})
	}
}
