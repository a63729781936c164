// Package paramstest builds configurations for tests.
package paramstest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/paramfile"
)

// File writes a parameter file for drkf_node, whose ros__parameters are the given YAML, and returns its path.
func File(tb testing.TB, parameters string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "params.yaml")
	text := "drkf_node:\n  ros__parameters:\n    " + strings.ReplaceAll(parameters, "\n", "\n    ") + "\n"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// Config loads such a file, with overrides of the form name:=value.
func Config(tb testing.TB, parameters string, overrides ...string) *config.Config {
	tb.Helper()
	loaded, err := paramfile.ForCommand(File(tb, parameters), "", overrides)
	if err != nil {
		tb.Fatal(err)
	}
	return loaded.Config
}
