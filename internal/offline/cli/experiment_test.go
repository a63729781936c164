package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/offline/experiment"
)

func TestExperimentWritesSeededFiles(t *testing.T) {
	numbers := func(seed string) string {
		dir := filepath.Join(t.TempDir(), "new", "folder")
		o := drkf(t, "experiment", "Surface", "-o", dir, "--runs", "2", "--seed", seed)
		if o.status != 0 || !strings.Contains(o.stdout, "best") || !strings.Contains(o.stderr, "% [1/1] surface") {
			t.Fatalf("got %+v", o)
		}
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		text, err := os.ReadFile(filepath.Join(dir, "surface.csv"))
		if err != nil || len(files) != 2 || filepath.Base(files[1]) != "surface.png" {
			t.Fatalf("the folder holds %v: %v", files, err)
		}
		return string(text)
	}
	if first := numbers("5"); first != numbers("5") || first == numbers("6") {
		t.Error("the numbers do not follow the seed")
	}
}

func TestExperimentListsItsNames(t *testing.T) {
	for _, args := range [][]string{{"experiment", "--help"}, {"experiment"}, {"experiment", "regert", "-o", t.TempDir()}, {"__complete", "experiment", ""}} {
		o := drkf(t, args...)
		for _, e := range experiment.All() {
			if !strings.Contains(o.stdout+o.stderr, e.Name) {
				t.Errorf("drkf %v does not name %s: %+v", args, e.Name, o)
			}
		}
	}
	if all, err := chooseExperiments("all"); err != nil || len(all) != len(experiment.All()) {
		t.Errorf("all means %d experiments: %v", len(all), err)
	}
}

func TestExperimentRefusesBadUsage(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "results")
	for text, args := range map[string][]string{
		`no experiment "regert"`: {"regert", "-o", dir},
		"give one NAME":          {"regret", "tube", "-o", dir},
		"give -o DIR":            {"regret"},
		"--runs is 0":            {"regret", "-o", dir, "--runs", "0"},
		"from 2 to 10000":        {"effort", "-o", dir, "--tuning-runs", "10001"},
		"--seed":                 {"regret", "-o", dir, "--seed", "-1"},
	} {
		if o := drkf(t, append([]string{"experiment"}, args...)...); o.status != 2 || !strings.Contains(o.stderr, text) || o.stdout != "" {
			t.Errorf("%v gave %+v; want status 2 and %q", args, o, text)
		}
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refused command made its folder")
	}
	if o := drkf(t, "experiment", "tube", "-o", scratchFile(t, "file", "")); o.status != 1 || !strings.Contains(o.stderr, "needs a folder") {
		t.Errorf("a file as -o gave %+v", o)
	}
}
