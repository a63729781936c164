package wire_test

import (
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/wire"
	"github.com/drkf-ros/drkf/internal/testenv"
)

var discovery = wire.Spec{Topic: "ros_discovery_info", Type: "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_", QoS: ros.Latched(1)}

// tool stands for one of ROS's tools: it keeps other participants' last announcement.
type tool struct {
	wire.Participant
	mu      sync.Mutex
	last    *rosmsg.ParticipantEntitiesInfo
	gidSize int
}

func newTool(t *testing.T, w *rostest.Network) *tool {
	p := &tool{Participant: w.Participant()}
	testenv.Must(p.NewReader(discovery, func(s wire.Sample) {
		if !s.ID.GUID.SameParticipant(p.GUID()) {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.last, p.gidSize, _ = rosmsg.UnmarshalEntities(s.Data)
		}
	}))(t)
	return p
}

func (p *tool) announce(t *testing.T, gid wire.GUID, gidSize int) {
	info := rosmsg.ParticipantEntitiesInfo{Gid: rosmsg.Gid{Data: gid}}
	testenv.Must(testenv.Must(p.NewWriter(discovery))(t).Write(rosmsg.Marshal(nil, rosmsg.WithGidSize(&info, gidSize)), wire.SampleID{}))(t)
}

func (p *tool) seen() (*rosmsg.ParticipantEntitiesInfo, int) {
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.last, p.gidSize
}

func TestGidSizeComesFromTheDistroOrElseFromPeers(t *testing.T) {
	for _, c := range []struct {
		distro              string
		before, peer, after int
	}{
		{"humble", 24, 24, 24}, {"jazzy", 16, 16, 16}, {"jazzy", 16, 24, 16},
		{"", 0, 24, 24}, {"", 0, 16, 16}, {"noetic", 0, 24, 24},
	} {
		rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
			peer := newTool(t, w)
			n := rostest.NewLoggedNode(t, w.Join(), ros.Options{Name: "n", Distro: c.distro})
			join(t, w, "sibling")
			peer.announce(t, wire.GUID{}, 16) // not about its sender, so no evidence
			if _, size := peer.seen(); size != c.before {
				t.Errorf("%+v: the Gid size before a peer spoke is %d", c, size)
			}
			peer.announce(t, peer.GUID(), c.peer)
			synctest.Wait()
			testenv.Must(n.NewPublisher("a", &rosmsg.Point{}, ros.Reliable(1)))(t)
			if _, size := peer.seen(); size != c.after {
				t.Errorf("%+v: the Gid size is %d", c, size)
			}
			if warned := strings.Contains(n.Console.String(), "check ROS_DISTRO"); warned != (c.peer != c.after) {
				t.Errorf("%+v: the log is %q", c, n.Console)
			}
		})
	}
}

func TestAnnouncementsFollowTheEndpoints(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		peer := newTool(t, w)
		args := testenv.Must(ros.ParseArgs([]string{"--ros-args", "-r", "__ns:=/a/b", "--disable-rosout-logs"}))(t)
		n := rostest.NewNode(t, w.Join(), ros.Options{Name: "n", Distro: "jazzy", Args: args})
		pub := testenv.Must(n.NewPublisher("out", &rosmsg.Point{}, ros.Reliable(1)))(t)
		testenv.Must(n.Subscribe("in", "nav_msgs/Odometry", ros.Reliable(1), nil))(t)
		writer, reader := peer.Peers("rt/a/b/out")[0], peer.Peers("rt/a/b/in")[0]
		if reader.Type != "nav_msgs::msg::dds_::Odometry_" || reader.UserData != "typehash="+testenv.Must(msgdef.Hash("nav_msgs/msg/Odometry"))(t)+";" {
			t.Errorf("the reader is %+v", reader)
		}

		info, _ := peer.seen()
		want := []rosmsg.NodeEntitiesInfo{{
			NodeNamespace: "/a/b", NodeName: "n", ReaderGidSeq: []rosmsg.Gid{{Data: reader.GUID}}, WriterGidSeq: []rosmsg.Gid{{Data: writer.GUID}},
		}}
		if diff := cmp.Diff(want, info.NodeEntitiesInfoSeq); diff != "" {
			t.Error(diff)
		}
		testenv.Check(t, pub.Close())
		if info, _ := peer.seen(); len(info.NodeEntitiesInfoSeq[0].WriterGidSeq) > 0 {
			t.Error("a closed publisher is still announced")
		}
		testenv.Check(t, n.Close())
		if info, _ := peer.seen(); len(info.NodeEntitiesInfoSeq) > 0 {
			t.Error("a closed node is still announced")
		}
	})
}
