package cli

import (
	"math"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

// A random walk with unit noises has the Kalman gain 1/φ, for the golden ratio φ. Its κ is 1.
func TestAnalyzeARandomWalk(t *testing.T) {
	config := paramstest.File(t, "model: {type: linear, dt: 1, A: [1], process_noise_covariance: 1}\nsensors: {tag: {measures: [x0], covariance: 1}}")
	args := []string{"analyze", config, "--rate", "0.5", "--process-mean-error", "1", "--sensor-mean-error", "tag=0.25"}
	got := asJSON[struct {
		Observable bool
		Radius     float64 `json:"spectral_radius"`
		Bound      float64 `json:"contraction_bound"`
		Bias       []float64
	}](t, args...)
	miss := math.Abs(got.Radius-(2-math.Phi)) + math.Abs(got.Bound-(3-2*math.Sqrt2)) + math.Abs(got.Bias[0]-(math.Phi-1.25))
	if !got.Observable || miss > 1e-6 {
		t.Errorf("got %+v", got)
	}
	// A rate of 0.5 allows κ = (1 + θv)² = 8.
	if text := succeed(t, args...); !strings.Contains(text, "theta_w 0, theta_v 1.828 for tag") {
		t.Errorf("got:\n%s", text)
	}
}

func TestAnalyzeKeepsItsKeysWhereAQuantityDoesNotExist(t *testing.T) {
	got := asJSON[map[string]any](t, "analyze", uwbConfig, "-p", "sensors.uwb.measures:=[x]", "-p", "mode:=steady_state")
	for key, want := range map[string]any{"observable": false, "spectral_radius": nil, "contraction_bound": nil} {
		if value, present := got[key]; !present || value != want {
			t.Errorf("%s is %v", key, value)
		}
	}
}

func TestAnalyzeRefusesBadUsage(t *testing.T) {
	config := uwbConfig
	for text, args := range map[string][]string{
		"rigid_body is neither": {testenv.Path("config/wheeled.yaml")},
		"between 0 and 1":       {config, "--rate", "0"},
		"--rate is NaN":         {config, "--rate", "NaN"},
		"it needs 4":            {config, "--process-mean-error", "1,2"},
		"not a finite number":   {config, "--sensor-mean-error", "uwb=1,inf"},
		"for each of uwb":       {config, "--sensor-mean-error", "gps=1"},
		"at most once":          {config, "--sensor-mean-error", "1", "--sensor-mean-error", "uwb=1"},
		"overflows":             {config, "-p", "model.type:=continuous", "-p", "model.A:=[1e9,0,0,0]", "-p", "model.states:=[x,y]"},
	} {
		if o := drkf(t, append([]string{"analyze"}, args...)...); o.status != 2 || !strings.Contains(o.stderr, text) || o.stdout != "" {
			t.Errorf("%v gave %+v; want %q", args, o, text)
		}
	}
}
