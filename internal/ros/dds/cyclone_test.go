//go:build cgo

package dds_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/cyclonetest"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

var freshClients = flag.Int("clients", 20, "how many new Cyclone processes call a service")

func TestCycloneExchangesTopicsAndSeesTheNode(t *testing.T) {
	t.Parallel()
	domain := rostest.Domain(t)
	node, peer := join(t, domain.Config(), "node"), cyclonetest.Start(t, domain.Environ())
	peer.WaitForNode("/node") // which takes learning the Gid size from the peer

	points := rostest.Collect[rosmsg.PointStamped](t, node.Node, "point", ros.Reliable(10))
	peer.Advertise("/point")
	point := &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(1e9 + 7), FrameID: "map"}, Point: rosmsg.Point{X: 0.1, Y: -2, Z: 1e-300}}
	peer.PublishPoint("/point", point)
	if diff := cmp.Diff(point, points.Wait(t, 1)[0]); diff != "" {
		t.Error(diff)
	}

	odometry := rosmsg.Odometry{Header: point.Header, ChildFrameID: "base_link"}
	odometry.Pose.Pose.Position, odometry.Pose.Covariance[35], odometry.Twist.Twist.Angular.Z = point.Point, 0.25, 3
	odometryPub := node.publisher(t, "odom", &odometry, ros.Reliable(10))
	peer.SubscribeOdometry("/odom")
	rostest.Eventually(t, "odometry", func() bool {
		publish(t, odometryPub, &odometry)
		return len(peer.Odometry("/odom", 0)) > 0
	})
	if diff := cmp.Diff(odometry, peer.Odometry("/odom", 1)[0]); diff != "" {
		t.Error(diff)
	}

	large := &rosmsg.Float64MultiArray{Data: make([]float64, 10_000)} // more than one datagram
	large.Data[len(large.Data)-1] = 0.5
	arrayPub := node.publisher(t, "array", large, ros.Reliable(10))
	peer.SubscribeArray("/array")
	rostest.Eventually(t, "an array", func() bool {
		publish(t, arrayPub, large)
		return len(peer.Arrays("/array", 0)) > 0
	})
	if !slices.Equal(peer.Arrays("/array", 1)[0], large.Data) {
		t.Error("the array changed on the way")
	}
}

func TestFreshCycloneClientsGetTheirFirstReply(t *testing.T) {
	t.Parallel()
	domain := rostest.Domain(t)
	node, program := join(t, domain.Config(), "node"), cyclonetest.Build(t)
	for i := range *freshClients {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			peer, want := program.Start(t, domain.Environ()), float64(i+2)
			if ok, reason := peer.SetParameter("/node", "gain", rosparam.Of(want)); !ok {
				t.Fatal(reason)
			}
			if ok, reason := peer.SetParameter("/node", "gain", rosparam.Of(-1.0)); ok || !strings.Contains(reason, "gain") {
				t.Errorf("a negative gain gave %v, %q", ok, reason)
			}
			if got := node.Parameters().Real("gain"); got != want {
				t.Errorf("gain is %v, want %v", got, want)
			}
		})
	}
	if log := node.Console.String(); strings.Contains(log, "may be lost") {
		t.Errorf("a client's reader was never found:\n%s", log)
	}
}
