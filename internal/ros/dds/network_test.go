//go:build cgo

package dds_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/cyclonetest"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv/nettest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// These tests have hosts of their own, so they use multicast and a LAN interface as a robot does.

// Each namespace is private, so any domain will do.
const domainSetting = "ROS_DOMAIN_ID=43"

func isolated(t *testing.T) bool {
	t.Parallel()
	return nettest.Isolate(t, 5*time.Minute)
}

// onLAN gives this host a link to another, which it returns.
func onLAN(t *testing.T) nettest.Host {
	far := nettest.NewHost(t)
	nettest.Link(nettest.Here(t), far)
	return far
}

// configured reads settings such as ROS_LOCALHOST_ONLY=1 as a node does.
func configured(t *testing.T, settings ...string) transport.Config {
	t.Helper()
	config, _, err := transport.FromEnvironment(func(key string) string {
		for _, setting := range append(settings, domainSetting) {
			if value, ok := strings.CutPrefix(setting, key+"="); ok {
				return value
			}
		}
		return ""
	}, "")
	if err != nil {
		t.Fatal(err)
	}
	return config
}

// environ is an environment with no setting of ROS or DDS but the given ones.
func environ(settings ...string) []string {
	return append(settings, domainSetting, "PATH="+os.Getenv("PATH"))
}

func cyclone(general, discovery string) []string {
	return environ("CYCLONEDDS_URI=<General>" + general + "</General><Discovery><ParticipantIndex>auto</ParticipantIndex>" + discovery + "</Discovery>")
}

func startRelayOn(t *testing.T, host nettest.Host, settings ...string) {
	processtest.Start(t, environ(append(settings, relayVariable+"=1")...), "nsenter", host.Enter(os.Args[0])...)
}

// reach publishes until each of the Cyclone peers has had one more message.
func reach(t *testing.T, pub *ros.Publisher, peers ...*cyclonetest.Peer) {
	t.Helper()
	for _, peer := range peers {
		before := len(peer.Odometry(pub.Topic(), 0))
		rostest.Eventually(t, "odometry at a Cyclone peer", func() bool {
			publish(t, pub, &rosmsg.Odometry{})
			return len(peer.Odometry(pub.Topic(), 0)) > before
		})
	}
}

// Fast DDS 2.9.1 aborts here with its own transport. Jazzy's rmw_cyclonedds sets ParticipantIndex as these peers do.
func TestMoreCycloneSubscribersJoinWithMulticastOn(t *testing.T) {
	if !isolated(t) {
		return
	}
	onLAN(t)
	pub := join(t, configured(t), "node").publisher(t, "odom", &rosmsg.Odometry{}, ros.Reliable(10))
	program := cyclonetest.Build(t)
	var peers []*cyclonetest.Peer
	for range 3 {
		peer := program.Start(t, cyclone("", ""))
		peer.SubscribeOdometry("/odom")
		peers = append(peers, peer)
		reach(t, pub, peers...)
		peer.WaitForNode("/node")
	}
}

// ros2 node list --no-daemon listens for half a second. Left to Fast DDS, most peers on Cyclone wait for longer.
func TestNewCyclonePeersFindTheNodeAtOnce(t *testing.T) {
	if !isolated(t) {
		return
	}
	onLAN(t)
	join(t, configured(t), "node")
	program := cyclonetest.Build(t)
	// A busy machine may spoil some tries.
	const streak, tries = 8, 100
	var times []time.Duration
	for len(times) < streak || slices.Max(times[len(times)-streak:]) > 500*time.Millisecond {
		if len(times) == tries || t.Failed() {
			t.Fatalf("the peers took %v", times)
		}
		t.Run("peer", func(t *testing.T) {
			start := time.Now()
			program.Start(t, cyclone("", "")).WaitForNode("/node")
			times = append(times, time.Since(start).Round(time.Millisecond))
		})
	}
	t.Log(times)
}

func TestPeersOnThisHostAreFoundWhateverTheyAreConfinedTo(t *testing.T) {
	if !isolated(t) {
		return
	}
	far := onLAN(t)
	program := cyclonetest.Build(t)
	const localhostRange = "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
	// The first is what Jazzy's rmw_cyclonedds makes of that range. It announces only the LAN address.
	unicast := cyclone("<AllowMulticast>false</AllowMulticast>", `<Peers><Peer address="localhost"/></Peers>`)
	onLoopback := cyclone(`<Interfaces><NetworkInterface name="lo"/></Interfaces>`, "")
	for name, c := range map[string]struct {
		node transport.Config
		peer []string
	}{
		"LOCALHOST":                    {configured(t, localhostRange), unicast},
		"ROS_LOCALHOST_ONLY":           {configured(t, "ROS_LOCALHOST_ONLY=1"), unicast},
		"LOCALHOST and a peer on lo":   {configured(t, localhostRange), onLoopback},
		"the default and a peer on lo": {configured(t), onLoopback},
	} {
		t.Run(name, func(t *testing.T) {
			node, peer := join(t, c.node, "node"), program.Start(t, c.peer)
			pub := node.publisher(t, "odom", &rosmsg.Odometry{}, ros.Reliable(10))
			points := rostest.Collect[rosmsg.PointStamped](t, node.Node, "point", ros.Reliable(10))
			peer.SubscribeOdometry("/odom")
			reach(t, pub, peer)
			peer.Advertise("/point")
			peer.PublishPoint("/point", &rosmsg.PointStamped{Header: rosmsg.Header{FrameID: "map"}})
			points.Wait(t, 1)
		})
	}
	t.Run("but no other host", func(t *testing.T) {
		local := join(t, configured(t, localhostRange), "local").publisher(t, "node/in", &rosmsg.Odometry{}, ros.Reliable(1))
		startRelayOn(t, far)
		awaitSubscriber(t, join(t, configured(t), "witness").publisher(t, "node/in", &rosmsg.Odometry{}, ros.Reliable(1)))
		time.Sleep(time.Second)
		if local.Subscribers() > 0 {
			t.Error("under LOCALHOST the node met another host")
		}
	})
}

// serverProfile makes a participant the first discovery server of ROS_DISCOVERY_SERVER.
const serverProfile = `<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="server" is_default_profile="true"><rtps>
<prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix>
<builtin><discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
<metatrafficUnicastLocatorList><locator><udpv4><address>` + nettest.NearAddress + `</address><port>11811</port></udpv4></locator></metatrafficUnicastLocatorList>
</builtin></rtps></participant></profiles>`

func TestADiscoveryServerAtTheLANAddressIsFoundUnderLOCALHOST(t *testing.T) {
	t.Parallel()
	// Fast DDS reads the variable for itself.
	if !nettest.Isolate(t, 5*time.Minute, "ROS_DISCOVERY_SERVER="+nettest.NearAddress+":11811") {
		return
	}
	onLAN(t)
	profile := filepath.Join(t.TempDir(), "server.xml")
	if err := os.WriteFile(profile, []byte(serverProfile), 0o600); err != nil {
		t.Fatal(err)
	}
	startRelayOn(t, nettest.Here(t), "FASTRTPS_DEFAULT_PROFILES_FILE="+profile, "FASTDDS_DEFAULT_PROFILES_FILE="+profile)
	config := configured(t, "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST", "ROS_DISCOVERY_SERVER="+os.Getenv("ROS_DISCOVERY_SERVER"))
	publish(t, join(t, config, "talker").publisher(t, "news", &rosmsg.PointStamped{}, ros.Latched(1)), &rosmsg.PointStamped{})
	rostest.Collect[rosmsg.PointStamped](t, join(t, config, "listener").Node, "news", ros.Latched(1)).Wait(t, 1)
}

// stream publishes at 50 Hz to a subscriber on this host.
type stream struct {
	pub *ros.Publisher
	rostest.Arrivals

	mu      sync.Mutex
	next    float64 // zero before the first message
	skipped bool
}

func newStream(t *testing.T, node testNode, config transport.Config) *stream {
	s := &stream{pub: node.publisher(t, "node/in", &rosmsg.Odometry{}, ros.Reliable(100))}
	_, err := join(t, config, "local").Subscribe("node/in", rosmsg.TypeOdometry, ros.BestEffort(1000), func(m ros.Message) {
		var odometry rosmsg.Odometry
		if err := rosmsg.Unmarshal(m.Data, &odometry); err != nil {
			t.Error(err)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.skipped = s.skipped || s.next > 0 && odometry.Pose.Pose.Position.X != s.next
		s.next = odometry.Pose.Pose.Position.X + 1
		s.Add(m.Received)
	})
	if err != nil {
		t.Fatal(err)
	}
	var sender sync.WaitGroup
	t.Cleanup(sender.Wait)
	sender.Go(func() {
		var m rosmsg.Odometry
		for tick := time.Tick(20 * time.Millisecond); t.Context().Err() == nil; m.Pose.Pose.Position.X++ {
			<-tick
			if err := s.pub.Publish(&m); err != nil {
				t.Error(err)
			}
		}
	})
	rostest.Eventually(t, "the local subscriber", func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.next > 0
	})
	return s
}

func (s *stream) wantNoneSkipped(t *testing.T) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.skipped {
		t.Error("the local subscriber missed a message, or had one twice")
	}
}

func TestAViewerOnASlowLinkDelaysNoOtherSubscriber(t *testing.T) {
	if !isolated(t) {
		return
	}
	startRelayOn(t, onLAN(t))
	node := join(t, configured(t), "node")
	s := newStream(t, node, configured(t))
	bulk := node.publisher(t, "bare/in", &rosmsg.Odometry{}, ros.Reliable(100))
	rostest.Eventually(t, "the viewer", func() bool { return s.pub.Subscribers() == 2 && bulk.Subscribers() == 1 })

	// The stream alone is three times what the link carries. The burst saves waiting for the buffers to fill.
	here := nettest.Here(t)
	here.Run("tc qdisc add dev " + nettest.Device + " root tbf rate 100kbit burst 2k limit 10m")
	for range 200 {
		publish(t, bulk, &rosmsg.Odometry{})
	}
	s.WantSteady(t, "the local subscriber")
	s.wantNoneSkipped(t)
	if queue := here.Run("tc -s qdisc show dev " + nettest.Device); strings.Contains(queue, "backlog 0b") || s.pub.Subscribers() != 2 {
		t.Errorf("the viewer is not behind, or has gone:\n%s", queue)
	}
}

func TestALinkThatComesUpLaterIsUsed(t *testing.T) {
	if isolated(t) {
		testLateLink(t, nil, nil)
	}
}

func TestALinkThatComesUpLaterReachesStaticPeers(t *testing.T) {
	if isolated(t) {
		const unicast = "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
		testLateLink(t, []string{unicast, "ROS_STATIC_PEERS=" + nettest.FarAddress}, []string{unicast})
	}
}

func testLateLink(t *testing.T, nearSettings, farSettings []string) {
	node := join(t, configured(t, nearSettings...), "node")
	echoes := rostest.Collect[rosmsg.Odometry](t, node.Node, "node/out", ros.Reliable(100))
	s := newStream(t, node, configured(t, "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"))

	startRelayOn(t, onLAN(t), farSettings...)
	node.Console.Wait(t, "now also on "+nettest.NearAddress+" ("+nettest.Device+")")
	echoes.Wait(t, len(echoes.Messages())+10)
	s.wantNoneSkipped(t)
}
