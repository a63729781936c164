// Package shareddata locates, for tests, the public recordings that are kept
// beside the checkout rather than in it.
package shareddata

import (
	"os"
	"path/filepath"
	"testing"
)

// start is taken before any test can change the working directory.
var start, errStart = os.Getwd()

// Root returns the checkout's root: the nearest folder, from the package under
// test upwards, that holds a go.mod.
func Root(t testing.TB) string {
	t.Helper()
	if errStart != nil {
		t.Fatal(errStart)
	}
	for dir := start; ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			t.Fatalf("no go.mod in %s or above it", start)
		}
	}
}

// Path returns the absolute path of ../shared/data/rel beside the checkout.
// It skips the test when that is absent.
func Path(t testing.TB, rel string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", "data", filepath.FromSlash(rel))
	if _, err := os.Stat(path); err != nil {
		t.Skipf("this test needs ../shared/data/%s beside the checkout: %v", rel, err)
	}
	return path
}
