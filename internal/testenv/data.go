package testenv

import (
	"os"
	"testing"
)

// Data returns the absolute path of ../shared/data/rel beside the checkout.
// It skips the test when that is absent.
func Data(t testing.TB, rel string) string {
	t.Helper()
	path := Path("../shared/data/" + rel)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("this test needs ../shared/data/%s beside the checkout: %v", rel, err)
	}
	return path
}
