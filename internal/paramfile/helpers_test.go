package paramfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/mat"

	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

const tracker = `drkf_node:
  ros__parameters:
    theta_w: 0.05
    theta_v: 2
    model:
      type: constant_velocity
      axes: [x, y]
      process_noise_density: 1
    sensors:
      uwb:
        topic: uwb/position
        type: geometry_msgs/PointStamped
        measures: [x, y]
        covariance: 25e-4
`

const linear = `drkf_node:
  ros__parameters:
    model:
      type: linear
      dt: 0.2
      A: [1, 0.2, 0, 1]
      process_noise_covariance: [0, 0.5]
    sensors:
      out:
        C: [1, 0]
        covariance: 1
`

const rigidBody = `drkf_node:
  ros__parameters:
    model.type: rigid_body
    sensors.gps: {topic: fix, type: sensor_msgs/NavSatFix}
`

const ekf = `ekf:
  ros__parameters:
    odom0: wheels
    odom0_config: [false, false, false, false, false, false, true, true, false, false, false, true, false, false, false]
`

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "robot.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, text string, overrides ...string) *Loaded {
	t.Helper()
	loaded, err := ForCommand(writeFile(t, text), "", overrides)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func mustSet(t *testing.T, set *rp.Set, name string, v rp.Value) *rp.Set {
	t.Helper()
	next, err := set.With(rp.Parameter{Name: name, Value: v})
	if err != nil {
		t.Fatal(err)
	}
	return next
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func wantWarning(t *testing.T, loaded *Loaded, text string) {
	t.Helper()
	if !strings.Contains(strings.Join(loaded.Warnings, "\n"), text) {
		t.Errorf("got warnings %q, want one with %q", loaded.Warnings, text)
	}
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	matrices := cmp.Options{
		cmp.Comparer(func(a, b *mat.Dense) bool { return a == b || a != nil && b != nil && mat.Equal(a, b) }),
		cmp.Comparer(func(a, b *mat.SymDense) bool { return a == b || a != nil && b != nil && mat.Equal(a, b) }),
	}
	if diff := cmp.Diff(want, got, matrices); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
