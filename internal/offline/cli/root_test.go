package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

// outcome is what one run of the command gave.
type outcome struct {
	status         int
	stdout, stderr string
}

func drkf(t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status := Run(t.Context(), args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// succeed runs the command and returns its standard output.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	o := drkf(t, args...)
	if o.status != 0 {
		t.Fatalf("drkf %s: exit status %d: %s", strings.Join(args, " "), o.status, o.stderr)
	}
	return o.stdout
}

// asJSON runs the command with --json and decodes its output.
func asJSON[T any](t *testing.T, args ...string) (result T) {
	t.Helper()
	if err := json.Unmarshal([]byte(succeed(t, append(args, "--json")...)), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func scratchFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

var uwbConfig = testenv.Path("config/fixed_radii.yaml")

func TestFailuresNameTheirCauseAndStatus(t *testing.T) {
	config, log := uwbConfig, scratchFile(t, "log.csv", "t,x,y\n0.0,1,2\n0.1,1,2\n")
	input := "--input=uwb=" + log
	for _, c := range []struct {
		status int
		text   string
		args   []string
	}{
		{2, "unknown command", []string{"desing"}},
		{2, "Usage: drkf design CONFIG", []string{"design"}},
		{2, "unknown flag", []string{"design", config, "--fast"}},
		{2, "absent.yaml", []string{"design", "absent.yaml"}},
		{2, "theta_w", []string{"design", config, "-p", "theta_w:=-1"}},
		{2, "auto or interior-point", []string{"design", config, "--solver", "mosek"}},
		{2, "--steps is 0", []string{"design", config, "--steps", "0"}},
		{2, "not detectable", []string{"design", config, "-p", "mode:=steady_state", "-p", "sensors.uwb.measures:=[x]"}},
		{2, "is an input", []string{"design", config, "--export", config}},
		{2, "nothing to read", []string{"replay", config}},
		{2, "is not a bag", []string{"replay", config, log}},
		{2, "the sensors are uwb", []string{"replay", config, "--input", "gps=" + log}},
		{2, "twice", []string{"replay", config, input, input}},
		{2, "cannot tell the format", []string{"replay", config, input, "-o", "out.xlsx"}},
		{2, "not a text format", []string{"replay", config, input, "--format", "mcap"}},
		{2, "is an input", []string{"replay", config, input, "-o", log}},
		{1, "absent.csv", []string{"replay", config, "--input", "uwb=absent.csv"}},
		{1, "names no state", []string{"replay", config, input, "--truth", scratchFile(t, "truth.csv", "t,a\n0,1\n")}},
		{1, "covers none", []string{"replay", config, input, "--json", "--truth", scratchFile(t, "truth.csv", "t,x\n50,1\n50.1,1\n")}},
		{1, "no usable measurement", []string{"replay", config, "--input", "uwb=" + scratchFile(t, "empty.csv", "t,x,y,z\n0.0,,,1\n0.1,,,1\n")}},
	} {
		if o := drkf(t, c.args...); o.status != c.status || !strings.Contains(o.stderr, c.text) || o.stdout != "" {
			t.Errorf("drkf %v gave %+v; want status %d and %q", c.args, o, c.status, c.text)
		}
	}
}

func TestEveryCommandHasExamples(t *testing.T) {
	for _, command := range newRoot().Commands() {
		if help := succeed(t, command.Name(), "--help"); !strings.Contains(help, "Examples:\n  drkf "+command.Name()) {
			t.Errorf("%s has no example:\n%s", command.Name(), help)
		}
	}
}

func TestVersionIsThePackages(t *testing.T) {
	manifest, err := os.ReadFile(testenv.Path("package.xml"))
	version := strings.TrimPrefix(strings.TrimSpace(succeed(t, "--version")), "drkf version ")
	if err != nil || !strings.Contains(string(manifest), "<version>"+version+"</version>") {
		t.Errorf("package.xml does not have version %q: %v", version, err)
	}
}

func TestShellCompletion(t *testing.T) {
	if script := succeed(t, "completion", "bash"); !strings.Contains(script, "__start_drkf") {
		t.Error("there is no script for bash")
	}
	if words := succeed(t, "__complete", "design", "--solver", ""); !strings.Contains(words, "interior-point") {
		t.Errorf("--solver completes to %q", words)
	}
}
