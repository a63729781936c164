package wire_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/wire"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// How GUIDs start.
var fastDDS, cyclone, secured = [2]byte{0x01, 0x0f}, [2]byte{0x01, 0x10}, [2]byte{0xc3, 0x7a}

// rawClient is the two endpoints of a client, made one at a time.
type rawClient struct {
	t       *testing.T
	tr      wire.Participant
	spec    func(prefix, suffix, half string) wire.Spec
	replies chan wire.Sample
}

func newRawClient(t *testing.T, tr wire.Participant, service, ddsType, userData string) *rawClient {
	return &rawClient{t: t, tr: tr, replies: make(chan wire.Sample, 10), spec: func(prefix, suffix, half string) wire.Spec {
		return wire.Spec{Topic: prefix + service + suffix, Type: ddsType + half, QoS: ros.Reliable(1), UserData: userData}
	}}
}

func (c *rawClient) listen() wire.GUID {
	return testenv.Must(c.tr.NewReader(c.spec("rr", "Reply", "_Response_"), func(s wire.Sample) { c.replies <- s }))(c.t).GUID()
}

func (c *rawClient) send(request []byte, reader wire.GUID) {
	testenv.Must(testenv.Must(c.tr.NewWriter(c.spec("rq", "Request", "_Request_")))(c.t).Write(request, wire.SampleID{GUID: reader}))(c.t)
}

const triggerType = "std_srvs::srv::dds_::Trigger"

// Given the reply that a real client accepted, the server must put the same bytes on the wire.
func TestRequestsCapturedFromBothMiddlewares(t *testing.T) {
	var captures []struct {
		RMW, Service, Hex string
		Reply             string `json:"accepted_reply_hex"`
	}
	testenv.LoadWire(t, "requests.json", &captures)
	seen := map[string]int{}
	for _, c := range captures {
		if !strings.HasSuffix(c.Service, "/set_parameters") {
			continue
		}
		seen[c.RMW]++
		rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
			want := testenv.Must(hex.DecodeString(c.Reply))(t)
			vendor, body := fastDDS, want
			if c.RMW == "rmw_cyclonedds_cpp" {
				vendor, body = cyclone, slices.Concat(want[:4], want[20:])
			}
			testenv.Check(t, ros.Serve(join(t, w, "n").Node, c.Service, func(_ context.Context, in *rosmsg.SetParametersRequest, out *rosmsg.SetParametersResponse) {
				if err := rosmsg.Unmarshal(body, out); err != nil || len(in.Parameters) != len(out.Results) {
					t.Errorf("%+v was answered by %+v, %v", in, out, err)
				}
			}))
			client := newRawClient(t, w.ParticipantOf(vendor), c.Service, "rcl_interfaces::srv::dds_::SetParameters", "")
			reader := client.listen()
			client.send(testenv.Must(hex.DecodeString(c.Hex))(t), reader)
			got := <-client.replies
			if !bytes.Equal(got.Data, want) || got.Related != (wire.SampleID{GUID: reader, Sequence: 1}) {
				t.Errorf("%s: the reply is %x to %v, want %x", c.RMW, got.Data, got.Related, want)
			}
		})
	}
	if len(seen) != 2 {
		t.Errorf("the captures cover %v", seen)
	}
}

func TestAReplyIsHeldForItsReaderAndDelaysNoOther(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		server := join(t, w, "server")
		server.ServeTrigger(t, "s", nil)
		late := newRawClient(t, w.Participant(), "/s", triggerType, "")
		late.send(rosmsg.Marshal(nil, &rosmsg.TriggerRequest{}), wire.GUID{})
		gone := newRawClient(t, w.Participant(), "/s", triggerType, "")
		gone.send(rosmsg.Marshal(nil, &rosmsg.TriggerRequest{}), wire.GUID{1})

		start := time.Now()
		testenv.Must(join(t, w, "prompt").Trigger(t.Context(), "s"))(t)
		if waited := time.Since(start); waited > 0 {
			t.Errorf("another client waited %v", waited)
		}
		time.Sleep(time.Second)
		late.listen()
		<-late.replies
		time.Sleep(time.Minute)
		server.WantLogged(t, "a reply may be lost", 1)
	})
}

func TestOnlyTheFirstReplyToACycloneClientWaits(t *testing.T) {
	testCycloneClient(t, cyclone)
}

func TestASecuredCycloneClientIsKnownByItsID(t *testing.T) {
	testCycloneClient(t, secured)
}

func testCycloneClient(t *testing.T, vendor [2]byte) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		join(t, w, "server").ServeTrigger(t, "s", nil)
		tr := w.ParticipantOf(vendor)
		newRawClient(t, tr, "/s", triggerType, "clientid= 1.10.1;").listen()
		client := newRawClient(t, tr, "/s", triggerType, "clientid= 1.10.2;typehash=RIHS01_0;")
		bigEndian := []byte{0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0, 0, 0, 0, 0, 9, 0}
		client.send(bigEndian, wire.GUID{})
		time.Sleep(time.Second) // The participant's other client must not pass for this one.

		start := time.Now()
		client.listen()
		reply := <-client.replies
		if waited := time.Since(start); waited < 50*time.Millisecond {
			t.Errorf("the first reply came %v after the match", waited)
		}
		if want := []byte{0, 1, 0, 0, 8, 7, 6, 5, 4, 3, 2, 1, 9, 0, 0, 0, 0, 0, 0, 0}; !bytes.HasPrefix(reply.Data, want) {
			t.Errorf("the reply is %x, want it to start %x", reply.Data, want)
		}
		start = time.Now()
		client.send(bigEndian, wire.GUID{})
		if <-client.replies; time.Since(start) > 0 {
			t.Errorf("the second reply waited %v", time.Since(start))
		}
	})
}

func TestMalformedRequestsAreDropped(t *testing.T) {
	for _, vendor := range [][2]byte{fastDDS, cyclone} {
		rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
			server := join(t, w, "server")
			server.ServeTrigger(t, "s", nil)
			newRawClient(t, w.ParticipantOf(vendor), "/s", triggerType, "").send([]byte{0, 1, 0, 0}, wire.GUID{})
			server.WantLogged(t, "/s: dropped a request", 1)
			testenv.Must(server.Trigger(t.Context(), "s"))(t)
		})
	}
}
