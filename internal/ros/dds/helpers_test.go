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
)

var table = &rosparam.Table{Specs: []rosparam.Spec{
	{Name: "gain", Kind: rosparam.Real, Range: rosparam.Positive, Default: rosparam.Of(1.0), Live: true, Doc: "A gain."},
}}

type testNode struct {
	*ros.Node
	log *rostest.Output
}

// join starts a spinning node that serves the parameter "gain". It is told no distro.
func join(t testing.TB, config transport.Config, name string) testNode {
	t.Helper()
	tr, err := dds.Open(config)
	if err != nil {
		t.Fatal(err)
	}
	set, _, err := table.Load(nil, "/"+name)
	if err != nil {
		t.Fatal(err)
	}
	log := new(rostest.Output)
	node := rostest.NewNode(t, tr, ros.Options{Name: name, Parameters: set, Console: log})
	if err := node.ServeParameters(nil); err != nil {
		t.Fatal(err)
	}
	rostest.Spin(t, node)
	return testNode{node, log}
}

func (n testNode) publisher(t testing.TB, topic string, prototype rosmsg.Message, qos ros.QoS) *ros.Publisher {
	t.Helper()
	p, err := n.NewPublisher(topic, prototype, qos)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (n testNode) remote(t testing.TB, node string) *ros.RemoteParameters {
	t.Helper()
	r, err := n.RemoteParameters(node)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func publish(t testing.TB, p *ros.Publisher, m rosmsg.Message) {
	t.Helper()
	if err := p.Publish(m); err != nil {
		t.Fatal(err)
	}
}

func awaitSubscriber(t testing.TB, p *ros.Publisher) {
	t.Helper()
	rostest.Eventually(t, "a subscriber to "+p.Topic(), func() bool { return p.Subscribers() > 0 })
}

func gain(x float64) rosparam.Parameter {
	return rosparam.Parameter{Name: "gain", Value: rosparam.Of(x)}
}
