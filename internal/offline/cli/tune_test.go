package cli

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// circleLogs returns noisy fixes of a run round a circle, with an outlier now and then, and its truth.
func circleLogs(t *testing.T, rows int) (fixes, truth string) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	fixes, truth = "t,x,y\n", "t,x,y\n"
	for k := range rows {
		now, noise := 100+float64(k)/10, 0.2
		if k%25 == 20 {
			noise = 10
		}
		y, x := math.Sincos(now / 4)
		fixes += fmt.Sprintf("%.1f,%v,%v\n", now, 5*x+noise*random.NormFloat64(), 5*y+noise*random.NormFloat64())
		truth += fmt.Sprintf("%.1f,%v,%v\n", now, 5*x, 5*y)
	}
	return scratchFile(t, "fixes.csv", fixes), scratchFile(t, "truth.csv", truth)
}

const overconfident = `# My robot.
drkf_node:
  ros__parameters:
    model:
      type: constant_velocity   # it never stops
      axes: ["x", "y"]
      process_noise_density: 50.0  # a guess
    sensors:
      uwb: {measures: ["x", "y"], covariance: 0.0001}
other_node:
  ros__parameters: {theta_v: 9.0}
`

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

type tuneJSON struct {
	Improved    bool
	Changes     map[string]any
	Covariances []struct {
		BootstrapRadius float64 `json:"bootstrap_radius"`
	}
}

func TestTuneWritesTheUsersFileBack(t *testing.T) {
	fixes, truth := circleLogs(t, 200)
	config, output := scratchFile(t, "robot.yaml", overconfident), filepath.Join(t.TempDir(), "tuned.yaml")
	result := asJSON[tuneJSON](t, "tune", config, "--input", fixes, "-o", output, "-p", "history_length:=2.5")
	if !result.Improved || result.Changes["sensors.uwb.outliers"] == nil || len(result.Covariances) != 2 || !(result.Covariances[1].BootstrapRadius > 0) {
		t.Errorf("got %+v", result)
	}
	text := contents(t, output)
	for _, kept := range []string{"# My robot.\n", "constant_velocity   # it never stops\n", "  # a guess\n", "{theta_v: 9.0}\n", "history_length: 2.5"} {
		if !strings.Contains(text, kept) {
			t.Errorf("%q is not in\n%s", kept, text)
		}
	}
	if err := rosparam.CheckStrict(output, []byte(text)); err != nil {
		t.Error(err)
	}
	before := asJSON[replay.Summary](t, "replay", config, "--input", fixes, "--truth", truth)
	after := asJSON[replay.Summary](t, "replay", output, "--input", fixes, "--truth", truth)
	if *after.RMSE > *before.RMSE/5 {
		t.Errorf("the RMSE went from %v to %v", *before.RMSE, *after.RMSE)
	}
}

func TestTuneFromAutoWritesALastingErrorAndAReport(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	wheels, fixes, lasting := "t,vx,vy,vyaw\n", "t,x,y\n", 0.0
	for k := range 300 {
		now := float64(k) / 5
		lasting = 0.9*lasting + 0.3*random.NormFloat64()
		wheels += fmt.Sprintf("%.1f,%v,0,%v\n", 100+now, 1+0.01*random.NormFloat64(), 0.01*random.NormFloat64())
		fixes += fmt.Sprintf("%.1f,%v,%v\n", 100+now, now+lasting+0.1*random.NormFloat64(), -lasting+0.1*random.NormFloat64())
	}
	config := scratchFile(t, "robot.yaml", `drkf_node:
  ros__parameters:
    two_d_mode: true
    model: {type: rigid_body}
    sensors:
      wheels: {measures: [vx, vy, vyaw], covariance: 1.0e-4}
      gnss:
        measures: ["x", "y"]
        covariance: 0.01
`)
	output, page := filepath.Join(t.TempDir(), "tuned.yaml"), filepath.Join(t.TempDir(), "report.html")
	result := asJSON[tuneJSON](t, "tune", config, "-p", "noise:=auto", "-o", output, "--report", page,
		"--input", "wheels="+scratchFile(t, "wheels.csv", wheels), "--input", "gnss="+scratchFile(t, "gnss.csv", fixes))
	loaded, err := paramfile.ForCommand(output, "", nil)
	if err != nil {
		t.Fatal(err)
	}
	if got := loaded.Config.Sensors[0].Errors; !loaded.Config.Auto.On || got.Bias == nil || got.TimeConstant[0] != result.Changes["sensors.gnss.bias.time_constant"] {
		t.Errorf("got %+v and\n%s", result, contents(t, output))
	}
	if !strings.Contains(contents(t, page), "tuning does not search for them") {
		t.Error("the report does not say why it scores no radii")
	}
}

func TestTuneCopiesAFileThatNothingBeats(t *testing.T) {
	// The file's prior is the truth, and it trusts that prior fully.
	const perfect = "\ufeffdrkf_node:\r\n  ros__parameters:\r\n    initial_state: [3.0]\r\n    initial_covariance: 0.0\r\n" +
		"    model: {type: linear, dt: 1.0, A: [1.0], process_noise_covariance: 0.0}\r\n    sensors: {a: {C: [1.0], covariance: 1.0}}\r\n"
	readings := "t,y0\n"
	for k := range 60 {
		readings += fmt.Sprintf("%d,%v\n", k, 3+math.Sin(float64(k*k)))
	}
	output := filepath.Join(t.TempDir(), "tuned.yaml")
	o := drkf(t, "tune", scratchFile(t, "robot.yaml", perfect), "--input", scratchFile(t, "a.csv", readings), "--time-unit", "s",
		"--truth", scratchFile(t, "truth.csv", "t,x0\n0,3\n60,3\n"), "-o", output)
	if o.status != 0 || !strings.Contains(o.stdout, "nothing is changed") || strings.Count(o.stderr, "%") < 3 || strings.Contains(o.stderr, "\r") {
		t.Fatalf("got %+v", o)
	}
	if diff := cmp.Diff(perfect, contents(t, output)); diff != "" {
		t.Error(diff)
	}
}

// A translated rejection threshold overrides outlier_threshold, so it must change with it.
func TestTuneOfAnEKFNodeFile(t *testing.T) {
	fixes, truth := circleLogs(t, 100)
	config := scratchFile(t, "ekf.yaml", `ekf_filter_node:
  ros__parameters:
    two_d_mode: true
    pose0: beacon
    pose0_config: [true, true, false, false, false, false, false, false, false, false, false, false, false, false, false]
    pose0_rejection_threshold: 500.0
`)
	output := filepath.Join(t.TempDir(), "tuned.yaml")
	result := asJSON[tuneJSON](t, "tune", config, "--input", fixes, "--truth", truth, "-o", output)
	loaded, err := paramfile.ForCommand(output, "", nil)
	if err != nil {
		t.Fatal(err)
	}
	sensor := loaded.Config.Sensors[0]
	if want := result.Changes["sensors.pose0.outlier_threshold"]; !result.Improved || sensor.BlockThresholds[0] != want {
		t.Errorf("the pose's threshold is %v, not %v, in\n%s", sensor.BlockThresholds[0], want, contents(t, output))
	}
}

func TestTuneRefusesBeforeItWritesAnything(t *testing.T) {
	fixes, _ := circleLogs(t, 20)
	config, folder := scratchFile(t, "robot.yaml", overconfident), t.TempDir()
	output, page := filepath.Join(folder, "tuned.yaml"), filepath.Join(folder, "r.html")
	for _, c := range []struct {
		status int
		want   string
		args   []string
	}{
		{2, "give -o", nil},
		{2, "is an input", []string{"-o", fixes}},
		{2, "is an input", []string{"-o", output, "--report", config}},
		{2, "both name", []string{"-o", output, "--report", output}},
		{2, "--max-steps is 3", []string{"-o", output, "--max-steps", "3"}},
		{1, "absent", []string{"-o", filepath.Join(folder, "absent", "tuned.yaml")}},
		{1, "at 20 stamps", []string{"-o", output, "--report", page}},
	} {
		o := drkf(t, slices.Concat([]string{"tune", config, "--input", fixes}, c.args)...)
		left, err := os.ReadDir(folder)
		if o.status != c.status || !strings.Contains(o.stderr, c.want) || len(left) > 0 || err != nil {
			t.Errorf("%v gave %+v and left %v, %v; want status %d and %q", c.args, o, left, err, c.status, c.want)
		}
	}
}
