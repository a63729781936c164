//go:build cgo

package dds_test

import (
	"testing"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
)

var table = &rosparam.Table{Specs: []rosparam.Spec{
	{Name: "gain", Kind: rosparam.Real, Range: rosparam.Positive, Default: rosparam.Of(1.0), Live: true, Doc: "A gain."},
}}

type testNode struct{ rostest.LoggedNode }

// join starts a spinning node that serves the parameter "gain". It is told no distro.
func join(t testing.TB, config transport.Config, name string) testNode {
	t.Helper()
	set, _, err := table.Load(nil, "/"+name)
	testenv.Check(t, err)
	node := rostest.NewLoggedNode(t, testenv.Must(dds.Open(config))(t), ros.Options{Name: name, Parameters: set})
	testenv.Check(t, node.ServeParameters(nil))
	rostest.Spin(t, node.Node)
	return testNode{node}
}

func (n testNode) publisher(t testing.TB, topic string, prototype rosmsg.Message, qos ros.QoS) *ros.Publisher {
	t.Helper()
	return testenv.Must(n.NewPublisher(topic, prototype, qos))(t)
}

func (n testNode) remote(t testing.TB, node string) *ros.RemoteParameters {
	t.Helper()
	return testenv.Must(n.RemoteParameters(node))(t)
}

func publish(t testing.TB, p *ros.Publisher, m rosmsg.Message) {
	t.Helper()
	testenv.Check(t, p.Publish(m))
}

func awaitSubscriber(t testing.TB, p *ros.Publisher) {
	t.Helper()
	rostest.Eventually(t, "a subscriber to "+p.Topic(), func() bool { return p.Subscribers() > 0 })
}

func gain(x float64) rosparam.Parameter {
	return rosparam.Parameter{Name: "gain", Value: rosparam.Of(x)}
}
