package ros_test

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var table = &rosparam.Table{Specs: []rosparam.Spec{
	{Name: "gain", Kind: rosparam.Real, Range: rosparam.Positive, Default: rosparam.Of(1.0), Live: true, Doc: "A gain."},
	{Name: "frame", Kind: rosparam.Text, Default: rosparam.Of("odom"), Doc: "A frame."},
	{Name: "noise.q", Kind: rosparam.Reals, Default: rosparam.Of([]float64{1, 2}), Live: true, Doc: "A list."},
	{Name: "noise.gps.r", Kind: rosparam.Real, Default: rosparam.Of(3.0), Live: true, Doc: "A nested name."},
}}

// join starts a node with the given ROS arguments and the parameters of table. It is not spinning.
func join(t *testing.T, w *rostest.Network, name, rosArgs string) rostest.LoggedNode {
	t.Helper()
	args := parse(t, "--ros-args "+rosArgs)
	set, _, err := table.Load(args.Parameters, args.NodeName(name).String())
	testenv.Check(t, err)
	return rostest.NewLoggedNode(t, w.Join(), ros.Options{Name: name, Args: args, Parameters: set})
}

func drain(n rostest.LoggedNode) {
	for n.Dispatch() {
	}
}
