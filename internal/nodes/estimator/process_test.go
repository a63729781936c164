package estimator_test

import (
	"errors"
	"math"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/cyclonetest"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
	"github.com/drkf-ros/drkf/msgs"
)

func TestMain(m *testing.M) { processtest.Main(m) }

var uwbExample = testenv.Path("config/fixed_radii.yaml")

// ddsPeer returns a spinning node of the test's own on real DDS.
func ddsPeer(t testing.TB, domain *isolate.Domain) *ros.Node {
	peer := rostest.NewNode(t, must(dds.Open(domain.Config()))(t), ros.Options{Name: "peer"})
	rostest.Spin(t, peer)
	return peer
}

// connect returns once messages pass between a publisher and an inbox on one side, and the node on the other.
// Each side matches in its own time, so it takes a round trip through the same discovery to know that the node has.
func connect(t testing.TB, peer *ros.Node, publisher *ros.Publisher, inbox *ros.Subscription) {
	rostest.Eventually(t, "discovery", func() bool { return publisher.Subscribers() > 0 && inbox.Problem() == "" })
	must(must(peer.RemoteParameters("/drkf_node"))(t).Get(rostest.Context(t), "mode"))(t)
}

func TestSignalsEndTheNodesCleanly(t *testing.T) {
	t.Parallel()
	env := rostest.Domain(t).Environ()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		for _, name := range []string{"drkf_node", "sim_node"} {
			if err := processtest.StartNode(t, env, name, "--params-file", testenv.Path("config/tracking.yaml")).Stop(signal); err != nil {
				t.Errorf("on %v: %v", signal, err)
			}
		}
	}
}

func TestACyclonePeerExchangesTopicsAndSetsAParameter(t *testing.T) {
	t.Parallel()
	env := rostest.Domain(t).Environ()
	peer := cyclonetest.Start(t, env)
	child := processtest.StartNode(t, env, "drkf_node", "--params-file", uwbExample)
	peer.WaitForNode("/drkf_node")
	peer.SubscribeOdometry("/odometry/filtered")
	peer.Advertise("/uwb/position")

	sent, start := 0, time.Now()
	// variance sends 100 more fixes, and returns that of x in one of their last estimates.
	variance := func() float64 {
		for range 100 {
			peer.PublishPoint("/uwb/position", fixAt(start.Add(time.Duration(sent)*period), 3, 4))
			sent++
			time.Sleep(5 * time.Millisecond)
		}
		all := peer.Odometry("/odometry/filtered", sent-50)
		pose := all[len(all)-1].Pose
		if p := pose.Pose.Position; math.Hypot(p.X-3, p.Y-4) > 1e-6 {
			t.Errorf("the estimate is at %v", p)
		}
		return pose.Covariance[0]
	}
	robust := variance()
	if ok, reason := peer.SetParameter("/drkf_node", "theta_v", rosparam.Of(0)); !ok {
		t.Fatalf("refused: %s", reason)
	}
	if ok, reason := peer.SetParameter("/drkf_node", "theta_w", rosparam.Of(-1.0)); ok || reason == "" {
		t.Errorf("a negative radius gave %t, %q", ok, reason)
	}
	if plain := variance(); plain > 0.0025 || robust < 0.1 {
		t.Errorf("the variance is %g with the radius and %g without", robust, plain)
	}
	check(t, child.Stop(syscall.SIGINT))
}

func TestTheLiveNodeGivesTheEstimatesOfReplayOnRealFixes(t *testing.T) {
	t.Parallel()
	for _, run := range []string{"los_a1", "los_b3", "nlos_a1", "nlos_b3"} {
		t.Run(run, func(t *testing.T) {
			path := filepath.Join(testenv.Data(t, "uwb/"+run), "LS.csv")
			domain := rostest.Domain(t)
			processtest.StartNode(t, domain.Environ(), "drkf_node", "--params-file", uwbExample, "-p", "sensors.uwb.reliability:=reliable")
			peer := ddsPeer(t, domain)
			live := rostest.Collect[msgs.StateEstimate](t, peer, "/drkf_node/estimate", ros.Reliable(1000))
			fixes := must(peer.NewPublisher("/uwb/position", new(rosmsg.PointStamped), ros.Reliable(100)))(t)
			connect(t, peer, fixes, live.Subscription)

			const inFlight = 50 // fewer than any queue holds
			for i, row := range processtest.Rows(t, path, time.Nanosecond) {
				live.Wait(t, i-inFlight)
				check(t, fixes.Publish(fixAt(time.Unix(0, row.Stamp), row.Values[0], row.Values[1])))
			}
			replayed := processtest.Replay(t, uwbExample, "--input", "uwb="+path)
			processtest.WantReplayed(t, replayed, live.Wait(t, len(replayed)))
		})
	}
}

func TestABagOfALiveRunReplaysToThePublishedEstimates(t *testing.T) {
	t.Parallel()
	domain, config, path := rostest.Domain(t), testenv.Path("config/tracking.yaml"), filepath.Join(t.TempDir(), "run.mcap")
	processtest.StartNode(t, domain.Environ(), "drkf_node", "--params-file", config, "-p", "sensors.position.reliability:=reliable", "-r", "sim_node/point:=relayed")
	peer := ddsPeer(t, domain)
	live := rostest.Collect[msgs.StateEstimate](t, peer, "/drkf_node/estimate", ros.Reliable(1000))
	relay := must(peer.NewPublisher("/relayed", new(rosmsg.PointStamped), ros.Reliable(100)))(t)
	connect(t, peer, relay, live.Subscription)

	// The recorder passes the plant's messages on, so that it and the node start at the same one.
	recorder := must(bag.Create(path, bag.MCAP))(t)
	defer recorder.Abort()
	points := must(peer.Subscribe("/sim_node/point", new(rosmsg.PointStamped).TypeName(), ros.Reliable(1000), func(m ros.Message) {
		var point rosmsg.PointStamped
		if err := errors.Join(rosmsg.Unmarshal(m.Data, &point), recorder.Write("/sim_node/point", m.Received, &point), relay.Publish(&point)); err != nil {
			t.Error(err)
		}
	}))(t)
	plant := processtest.StartNode(t, domain.Environ(), "sim_node", "--params-file", config, "-p", "speed:=20", "-p", "duration:=18")
	check(t, plant.Wait())
	live.Wait(t, 45)
	var err error
	check(t, peer.Do(t.Context(), func() { err = errors.Join(points.Close(), recorder.Close()) }))
	check(t, err)

	replayed := processtest.Replay(t, config, path)
	processtest.WantReplayed(t, replayed, live.Wait(t, len(replayed)))
}
