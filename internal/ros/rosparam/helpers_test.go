package rosparam

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var testTable = &Table{
	Specs: []Spec{
		{Name: "gain", Kind: Real, Range: NonNegative, Default: Of(1.0), Live: true},
		{Name: "count", Kind: Count, Max: 100},
		{Name: "on", Kind: Flag},
		{Name: "frame", Kind: Text},
		{Name: "mode", Kind: Text, Choices: []string{"time_varying", "steady_state"}, Live: true},
		{Name: "axes", Kind: Texts},
		{Name: "mask", Kind: Flags},
		{Name: "noise.mean", Kind: Reals, Live: true, Optional: true},
		{Name: "noise.q", Kind: Covariance, Live: true},
		{Name: "spare", Kind: Real},
		{Name: "sensors.NAME.gain", Kind: Real, Live: true, Optional: true},
		{Name: "sensors.NAME.topic", Kind: Text},
	},
	Build: func(r *Reader) any {
		for _, name := range []string{"count", "on", "frame", "mode", "axes", "mask", "noise.mean"} {
			r.Get(name)
		}
		gain := r.Get("gain")
		for _, sensor := range r.Instances("sensors") {
			r.Require("sensors." + sensor + ".topic")
			r.Get("sensors." + sensor + ".topic")
			r.Follow("sensors."+sensor+".gain", gain)
		}
		return r.Covariance("noise.q", 3, Semidefinite)
	},
}

// fileFor puts lines under a node's ros__parameters. The first of them is line 3.
func fileFor(node string, lines ...string) string {
	return node + ":\n  ros__parameters:\n    " + strings.Join(lines, "\n    ") + "\n"
}

func fileSource(t *testing.T, text string) Source {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Source{File: path}
}

// readText reads a file for the node /n.
func readText(text string) (*Set, []string, error) {
	in, err := Parse("a.yaml", []byte(text))
	if err != nil {
		return nil, nil, err
	}
	entries, _, err := in.For("/n")
	if err != nil {
		return nil, nil, err
	}
	return testTable.Read(entries)
}

func mustRead(t *testing.T, text string) *Set {
	t.Helper()
	set, _, err := readText(text)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func wantValue(t *testing.T, set *Set, name string, want Value) {
	t.Helper()
	if got, ok := set.Get(name); !ok || !got.Equal(want) {
		t.Errorf("%s is %s (declared: %v), want %s", name, got.YAML(), ok, want.YAML())
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %.300v, want one with %q", err, text)
	}
}

func wantWarning(t *testing.T, warnings []string, err error, text string) {
	t.Helper()
	if err != nil || !strings.Contains(strings.Join(warnings, "\n"), text) {
		t.Errorf("got warnings %q and error %v, want a warning with %q", warnings, err, text)
	}
}
