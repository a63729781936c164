package cli

import (
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/oracle"
)

func denseOf(rows [][]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func TestDesignMatchesCSDP(t *testing.T) {
	for _, c := range oracle.Cases(t) {
		solvers := []string{"auto", "interior-point"}
		if n, _ := c.A.Dims(); n > 4 { // Package sdp checks the general solver on the larger ones.
			solvers = solvers[:1]
		}
		for _, solver := range solvers {
			t.Run(c.Name+"/"+solver, func(t *testing.T) {
				result := asJSON[designResult](t, "design", c.Path, "--steps", strconv.Itoa(len(c.Solutions)), "--solver", solver)
				if c.Steady {
					result.Stages = []solution{result.solution}
				}
				if len(result.Stages) != len(c.Solutions) {
					t.Fatalf("got %d stages, want %d", len(result.Stages), len(c.Solutions))
				}
				for i, s := range result.Stages {
					c.Check(t, i, s.WorstCaseMSE, denseOf(s.Gain), denseOf(s.Posterior))
				}
			})
		}
	}
}

func TestDesignHasTheKeysOfItsContract(t *testing.T) {
	result := asJSON[map[string]any](t, "design", uwbConfig)
	for _, key := range strings.Fields(`gain prior_covariance posterior_covariance process_noise_covariance
		measurement_noise_covariance worst_case_mse gap iterations solve_seconds`) {
		if result[key] == nil || result["stages"].([]any)[0].(map[string]any)[key] == nil {
			t.Errorf("%s is missing", key)
		}
	}
	if text := succeed(t, "design", uwbConfig); !strings.Contains(text, "gain:\n  x ") {
		t.Errorf("the text has no gain:\n%s", text)
	}
}

func TestExportedProblemHasTheDesignsOptimum(t *testing.T) {
	for _, mode := range []string{"steady_state", "time_varying"} {
		path := filepath.Join(t.TempDir(), "problem.dat-s")
		design := asJSON[designResult](t, "design", uwbConfig, "-p", "mode:="+mode, "-p", "model.scale:=[1, 2, 3, 4]", "--export", path)
		solved := asJSON[struct{ Objective float64 }](t, "sdp", path)
		if math.Abs(solved.Objective+design.WorstCaseMSE) > 1e-6*design.WorstCaseMSE {
			t.Errorf("%s: the file's optimum is %v, and the design's %v", mode, solved.Objective, design.WorstCaseMSE)
		}
	}
}

func TestDesignNamesTheCalibrationStatesOfEveryExample(t *testing.T) {
	for example, state := range map[string]string{"wheeled": "imu.bias.vyaw", "gnss": "imu.bias.vyaw", "ranges": "uwb.scale.range", "drone": "imu.bias.az"} {
		if text := succeed(t, "design", testenv.Path("config/"+example+".yaml"), "--steps", "3"); !strings.Contains(text, "\n  "+state+" ") {
			t.Errorf("the design of %s has no row for %s:\n%s", example, state, text)
		}
	}
}
