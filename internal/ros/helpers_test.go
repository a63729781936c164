package ros_test

import (
	"strings"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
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

var table = &rosparam.Table{Specs: []rosparam.Spec{
	{Name: "gain", Kind: rosparam.Real, Range: rosparam.Positive, Default: rosparam.Of(1.0), Live: true, Doc: "A gain."},
	{Name: "frame", Kind: rosparam.Text, Default: rosparam.Of("odom"), Doc: "A frame."},
	{Name: "noise.q", Kind: rosparam.Reals, Default: rosparam.Of([]float64{1, 2}), Live: true, Doc: "A list."},
	{Name: "noise.gps.r", Kind: rosparam.Real, Default: rosparam.Of(3.0), Live: true, Doc: "A nested name."},
}}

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

// node starts a node with the given ROS arguments and the parameters of table. It is not spinning.
func (w *world) node(name, rosArgs string) testNode {
	w.t.Helper()
	args, log := parse(w.t, "--ros-args "+rosArgs), new(rostest.Output)
	set, _, err := table.Load(args.Parameters, args.NodeName(name).String())
	check(w.t, err)
	return testNode{rostest.NewNode(w.t, w.Join(), ros.Options{Name: name, Args: args, Parameters: set, Console: log}), log}
}

func (n testNode) drain() {
	for n.Dispatch() {
	}
}

func (n testNode) wantLogged(t *testing.T, text string, times int) {
	t.Helper()
	synctest.Wait()
	if got := strings.Count(n.log.String(), text); got != times {
		t.Errorf("%q was logged %d times, want %d:\n%s", text, got, times, n.log)
	}
}
