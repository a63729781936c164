//go:build cgo

package dds_test

import (
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/conformance"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	conformance.Run(t, func(t *testing.T) conformance.Network {
		t.Parallel()
		config := rostest.Domain(t).Config()
		return func() (transport.Transport, error) { return dds.Open(config) }
	})
}

func TestDiscoveryOutlastsManyParticipantsInOneProcess(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	for range 33 { // one more than the ports that are announced to
		tr, err := dds.Open(config)
		if err == nil {
			err = tr.Close()
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	join(t, config, "server")
	if err := join(t, config, "client").remote(t, "/server").Set(rostest.Context(t), gain(2)); err != nil {
		t.Error(err)
	}
}

func TestRangeOffMeetsNobody(t *testing.T) {
	t.Parallel()
	config := rostest.Domain(t).Config()
	alone := transport.Config{Domain: config.Domain, Enclave: "/", Loopback: true, Alone: true}
	hermit := rostest.Collect[rosmsg.PointStamped](t, join(t, alone, "hermit").Node, "news", ros.Latched(1))
	publish(t, join(t, config, "talker").publisher(t, "news", &rosmsg.PointStamped{}, ros.Latched(1)), &rosmsg.PointStamped{})
	rostest.Collect[rosmsg.PointStamped](t, join(t, config, "witness").Node, "news", ros.Latched(1)).Wait(t, 1)
	time.Sleep(time.Second)
	if got := hermit.Publishers(); len(got) > 0 {
		t.Errorf("the lone node discovered %+v", got)
	}
}
