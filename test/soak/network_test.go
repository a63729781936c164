//go:build soak

package soak

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv/nettest"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

const (
	networkLimit = 6 * time.Minute
	// lease is how long Fast DDS remembers a silent participant.
	lease = 20 * time.Second
)

func TestPacketLossAndPartitions(t *testing.T) {
	if nettest.Isolate(t, networkLimit) {
		sufferFaults(t, processtest.Binary(t, "drkf_node"))
	}
}

// drop has the host lose a share of the packets that come over the link. It drops them on arrival, so the sender cannot tell.
func drop(h nettest.Host, percent int) {
	rules := "flush chain inet faults input"
	if percent > 0 {
		rules += fmt.Sprintf("; add rule inet faults input iifname link0 numgen random mod 100 <= %d drop", percent-1)
	}
	h.Run("nft " + rules)
}

// joinHosts makes a second namespace, and a link to it from this one.
func joinHosts(t *testing.T) (here, there nettest.Host) {
	here, there = nettest.Here(t), nettest.NewHost(t)
	nettest.Link(here, there)
	for _, h := range []nettest.Host{here, there} {
		h.Run("nft add table inet faults; add chain inet faults input { type filter hook input priority 0; }")
	}
	return here, there
}

// link is the node on one host, and its sensors and subscriber on another. Position is reliable, and velocity best effort.
type link struct {
	*rig
	position, velocity *source
}

func sufferFaults(t *testing.T, node string) {
	here, there := joinHosts(t)
	domain := rostest.Domain(t)
	child := processtest.Start(t, append(domain.Environ(), "ROS_LOCALHOST_ONLY=0", "ROS_STATIC_PEERS="+nettest.NearAddress), "nsenter", there.Enter(node, "--ros-args",
		"--params-file", paramstest.File(t, circling), "-p", "model.dt:=0.01", "-p", "sensors.velocity.reliability:=best_effort")...)
	child.Output.Wait(t, "ready: ")
	network := domain.Config()
	network.Loopback, network.Peers = false, []string{nettest.FarAddress}
	l := &link{rig: watch(t, child, network), position: newSource(t, "position", 8), velocity: newSource(t, "velocity", 9)}
	l.velocity.plug(l.velocity.advertise(l.peer, ros.BestEffort(1)))
	l.position.plug(l.position.advertise(l.peer, ros.Reliable(1000)))
	l.nextReport()

	l.loss(here, there)
	sendCircle(t, l.position, l.velocity, 10*time.Millisecond, networkLimit)
	l.partition("a short partition", 5*time.Second, here, there)
	l.partition("a partition beyond the lease", lease+10*time.Second, here, there)
	child.Output.Wait(t, "/position has no publisher")
	l.partition("a deaf node", lease+10*time.Second, there)
	l.partition("a deaf peer", lease+10*time.Second, here)
	l.finish()
}

func dropOn(hosts []nettest.Host, percent int) {
	for _, h := range hosts {
		drop(h, percent)
	}
}

// loss checks that a fifth of the packets, each way, costs no reliable message, and that the others' loss is counted.
func (l *link) loss(hosts ...nettest.Host) {
	const length = 30 * time.Second
	stop := sendCircle(l, l.position, l.velocity, 10*time.Millisecond, networkLimit)
	l.nextReport()
	dropOn(hosts, 20)
	var calls, ages []time.Duration
	for start := time.Now(); time.Since(start) < length; time.Sleep(time.Second) {
		ages = append(ages, l.age())
		calls = append(calls, l.nudgeRadius())
	}
	dropOn(hosts, 0)
	l.nextReport()
	l.nextReport()
	l.wantOnTrack()
	stop()

	l.nextReport()
	after := l.nextReport()
	lost := after.count("velocity", "lost")
	after.wantCount("position", "received", l.position.total())
	after.wantCount("position", "fused", l.position.total()-after.count("position", "dropped_late"))
	after.wantCount("velocity", "received", l.velocity.total()-lost)
	_, heard := l.heard()
	l.Logf("20%% loss: reliable, %d sent and %d fused; best effort, %d sent and %d counted lost; estimates, %.0f published and %d heard",
		l.position.total(), after.count("position", "fused"), l.velocity.total(), lost, after.figure("filter", "published"), heard)
	l.Logf("20%% loss: estimates were a median of %v old, and at most %v; changes took a median of %v, and at most %v",
		median(ages), slices.Max(ages), median(calls), slices.Max(calls))
	if share := float64(lost) / float64(l.velocity.total()); share < 0.1 || share > 0.3 || median(ages) > fresh {
		l.Errorf("want about a fifth of the best-effort messages lost, and fresh estimates")
	}
}

// partition makes hosts deaf for a time, and checks that everything then works again.
func (l *link) partition(name string, length time.Duration, deaf ...nettest.Host) {
	dropOn(deaf, 100)
	time.Sleep(length)
	if age := l.age(); age < length-time.Second {
		l.Fatalf("%s let an estimate through %v ago", name, age)
	}
	dropOn(deaf, 0)
	healed := time.Now()
	rostest.Eventually(l, "fresh estimates after "+name, func() bool { return l.age() < fresh })
	l.Logf("%s, of %v: estimates were fresh %v after it", name, length, time.Since(healed).Round(time.Millisecond))
	l.nudgeRadius()
	l.waitUntilHealthy()
	before, after := l.nextReport(), l.nextReport()
	for _, s := range []*source{l.position, l.velocity} {
		if after.count(s.name, "fused") == before.count(s.name, "fused") {
			l.Errorf("after %s, %s is not being fused", name, s.name)
		}
	}
	l.wantOnTrack()
}
