// Package shareddata locates, for tests, the public recordings that are kept
// beside the checkout rather than in it.
package shareddata

import (
	"os"
	"testing"

	"github.com/drkf-ros/drkf/internal/checkout"
)

// Path returns the absolute path of ../shared/data/rel beside the checkout.
// It skips the test when that is absent.
func Path(t testing.TB, rel string) string {
	t.Helper()
	path := checkout.Path("../shared/data/" + rel)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("this test needs ../shared/data/%s beside the checkout: %v", rel, err)
	}
	return path
}
