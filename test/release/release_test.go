package release

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open starts an engine. A key that is no longer read would give a warning or an error.
func open(t *testing.T, path string) *fusion.Engine {
	t.Helper()
	loaded, err := paramfile.ForCommand(path, "drkf_node", nil)
	check(t, err)
	if len(loaded.Warnings) > 0 {
		t.Errorf("%s gives the warnings %q", path, loaded.Warnings)
	}
	design, err := fusion.NewDesign(t.Context(), loaded.Config, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	return engine
}

func TestReleasedFilesOpenWithoutAWarning(t *testing.T) {
	paths, err := filepath.Glob("testdata/*/*.yaml")
	check(t, err)
	if len(paths) < 6 {
		t.Fatalf("found only %q", paths)
	}
	for _, path := range paths {
		open(t, path)
	}
}

// outcome is the part of a replay's summary that is stored.
type outcome struct {
	Estimates  int                `json:"estimates"`
	FinalState map[string]float64 `json:"final_state"`
}

func TestReleasedFilesGiveWhatTheyGave(t *testing.T) {
	log := func(name string) string { return testenv.Path("testdata/cases/" + name) }
	positions, body, fixes := log("two-rates/pos_10hz.csv"), log("gnss-heading/body.csv"), log("gnss-heading/fix.csv")
	for name, logs := range map[string]map[string]string{
		"0.1.0/uwb":     {"uwb": positions},
		"0.1.0/tuned":   {"uwb": positions},
		"0.1.0/wheeled": {"wheels": body, "imu": body},
		"0.1.0/gnss":    {"wheels": body, "imu": body, "gnss": fixes},
	} {
		t.Run(name, func(t *testing.T) {
			engine := open(t, "testdata/"+name+".yaml")
			var got, want outcome
			recording := replay.Recording{Logs: logs, Node: "/drkf_node", Warn: func(text string) { t.Log(text) }}
			check(t, recording.Run(t.Context(), engine, func(*fusion.Estimate) error {
				got.Estimates++
				return nil
			}))
			got.FinalState = map[string]float64{}
			for i, state := range engine.Config().Model.States {
				got.FinalState[state] = engine.Latest().State[i]
			}
			stored, err := os.ReadFile("testdata/" + name + ".json")
			check(t, err)
			check(t, json.Unmarshal(stored, &want))
			// A faster solver may stop at another point within its tolerance.
			if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-4)); diff != "" {
				t.Errorf("(-released +now):\n%s", diff)
			}
		})
	}
}
