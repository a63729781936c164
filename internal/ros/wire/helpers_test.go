package wire_test

import (
	"strings"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// must is used as must(f())(t).
func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parse(t testing.TB, words string) ros.Args {
	t.Helper()
	return must(ros.ParseArgs(strings.Fields(words)))(t)
}

// world is an in-memory network on synctest's clock, so that waits take no time.
type world struct {
	rostest.Network
	t *testing.T
}

func inWorld(t *testing.T, test func(*testing.T, *world)) {
	synctest.Test(t, func(t *testing.T) { test(t, &world{t: t}) })
}

type testNode struct {
	*ros.Node
	log *rostest.Output
}

// node starts a node that is not spinning.
func (w *world) node(name string) testNode {
	w.t.Helper()
	log := new(rostest.Output)
	return testNode{rostest.NewNode(w.t, w.Join(), ros.Options{Name: name, Console: log}), log}
}

func (n testNode) wantLogged(t *testing.T, text string, times int) {
	t.Helper()
	synctest.Wait()
	if got := strings.Count(n.log.String(), text); got != times {
		t.Errorf("%q was logged %d times, want %d:\n%s", text, got, times, n.log)
	}
}
