package rosmsg

import (
	"bytes"
	"encoding/json"
	"math"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// newMessage returns an empty message of a type, in the form that Humble sends.
func newMessage(t testing.TB, typeName string) Message {
	t.Helper()
	for _, m := range append([]Message{new(Twist), new(participantEntities[humbleGid])}, All()...) {
		if m.TypeName() == typeName {
			return m
		}
	}
	t.Fatalf("no type %s", typeName)
	return nil
}

var jsonKey = regexp.MustCompile(`"\w+"\s*:`)

// fromJSON fills m from a sample's value. Without their underscores, its keys match the Go fields.
func fromJSON(t *testing.T, value []byte, m Message) {
	t.Helper()
	value = jsonKey.ReplaceAllFunc(value, func(key []byte) []byte { return bytes.ReplaceAll(key, []byte("_"), nil) })
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(m); err != nil {
		t.Fatal(err)
	}
}

func TestMessagesAgreeWithROS(t *testing.T) {
	for _, sample := range testenv.WireMessages(t) {
		t.Run(sample.Type+"/"+sample.Case, func(t *testing.T) {
			want := newMessage(t, sample.Type)
			fromJSON(t, sample.Value, want)
			if got := Marshal(nil, want); !bytes.Equal(got, sample.CDR) {
				t.Errorf("got  %x\nwant %x", got, []byte(sample.CDR))
			}
			for _, data := range [][]byte{sample.CDR, sample.DirtyCDR} {
				if data == nil {
					continue
				}
				got := newMessage(t, sample.Type)
				if err := Unmarshal(data, got); err != nil {
					t.Fatal(err)
				}
				if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
					t.Error(diff)
				}
			}
			for size := range len(sample.CDR) {
				if err := Unmarshal(sample.CDR[:size], want); err == nil || !strings.Contains(err.Error(), sample.Type) {
					t.Fatalf("the first %d bytes gave %v", size, err)
				}
			}
		})
	}
}

func TestServiceCallsAgreeWithROS(t *testing.T) {
	services := map[string]string{
		"describe_parameters": "rcl_interfaces/srv/DescribeParameters", "get_parameter_types": "rcl_interfaces/srv/GetParameterTypes",
		"get_parameters": "rcl_interfaces/srv/GetParameters", "list_parameters": "rcl_interfaces/srv/ListParameters",
		"set_parameters": "rcl_interfaces/srv/SetParameters", "set_parameters_atomically": "rcl_interfaces/srv/SetParametersAtomically",
		"reset": "std_srvs/srv/Empty", "trigger": "std_srvs/srv/Trigger",
	}
	var calls []struct {
		Command, RMW, Service string
		Request               testenv.Hex `json:"hex"`
		Reply                 testenv.Hex `json:"accepted_reply_hex"`
	}
	testenv.LoadWire(t, "requests.json", &calls)
	for _, call := range calls {
		for suffix, data := range map[string][]byte{"_Request": call.Request, "_Response": call.Reply} {
			if call.RMW == "rmw_cyclonedds_cpp" {
				data = slices.Delete(data, cdr.HeaderSize, cdr.HeaderSize+16) // its client id and sequence number
			}
			m := newMessage(t, services[path.Base(call.Service)]+suffix)
			if err := Unmarshal(data, m); err != nil {
				t.Fatalf("%s: %v", call.Command, err)
			}
			if again := Marshal(nil, m); !sameButForPadding(again, data) {
				t.Errorf("%s, %s:\ngot  %x\nwant %x", call.Command, m.TypeName(), again, data)
			}
			set, ok := m.(*SetParametersRequest)
			if ok && strings.HasSuffix(call.Command, "count -- -9") && set.Parameters[0].Value.IntegerValue != -9 {
				t.Errorf("%s decoded as %+v", call.Command, set)
			}
		}
	}
}

// sameButForPadding allows theirs to be rounded up, and to differ where ours may be padding.
func sameButForPadding(ours, theirs []byte) bool {
	if spare := len(theirs) - len(ours); spare < 0 || spare > 3 {
		return false
	}
	for i, b := range ours {
		if b != theirs[i] && b != 0 {
			return false
		}
	}
	return true
}

func TestGidSizeIsToldFromASample(t *testing.T) {
	gid := Gid{[16]byte{1, 15, 15: 0xc1}}
	for _, nodes := range [][]NodeEntitiesInfo{nil, {{"/", "n", nil, nil}}, {{"/a", "n", []Gid{gid}, []Gid{gid, {}}}, {"/", "m", nil, nil}}} {
		for _, size := range []int{GidSizeHumble, GidSizeIron} {
			want := &ParticipantEntitiesInfo{gid, nodes}
			data := Marshal(nil, WithGidSize(want, size))
			got, gotSize, err := UnmarshalEntities(data)
			if gotSize != size || !reflect.DeepEqual(got, want) {
				t.Errorf("got %v with size %d, %v; want %v with size %d", got, gotSize, err, want, size)
			}
		}
	}
	for _, sample := range testenv.WireMessages(t) {
		if _, size, err := UnmarshalEntities(sample.CDR); strings.HasSuffix(sample.Type, "EntitiesInfo") && size != GidSizeHumble {
			t.Errorf("Humble's sample gave size %d, %v", size, err)
		}
	}
	if _, _, err := UnmarshalEntities(Marshal(nil, new(Imu))); err == nil {
		t.Error("an Imu was taken for a participant")
	}
}

func TestTimeOf(t *testing.T) {
	for ns, want := range map[int64]Time{
		0: {}, 1_700_000_000_123_456_789: {Sec: 1_700_000_000, Nanosec: 123_456_789}, -1: {Sec: -1, Nanosec: 999_999_999},
	} {
		if got := TimeOf(ns); got != want || got.Nanos() != ns {
			t.Errorf("TimeOf(%d) = %v, which is %d ns", ns, got, got.Nanos())
		}
	}
	if low, high := TimeOf(math.MinInt64), TimeOf(math.MaxInt64); low.Sec != math.MinInt32 || high.Sec != math.MaxInt32 {
		t.Errorf("the extremes gave %v and %v", low, high)
	}
}

func TestReuseAllocatesNothing(t *testing.T) {
	for _, sample := range testenv.WireMessages(t) {
		m := newMessage(t, sample.Type)
		var buffer []byte
		allocations := testing.AllocsPerRun(10, func() {
			if err := Unmarshal(sample.CDR, m); err != nil {
				t.Fatal(err)
			}
			buffer = Marshal(buffer[:0], m)
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", sample.Type, allocations)
		}
	}
}

// Whatever decodes must encode to bytes that decode to the same again.
func FuzzUnmarshal(f *testing.F) {
	for _, sample := range testenv.WireMessages(f) {
		f.Add([]byte(sample.CDR))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _, _ = UnmarshalEntities(data)
		for _, m := range All() {
			if Unmarshal(data, m) != nil {
				continue
			}
			first := Marshal(nil, m)
			if err := Unmarshal(first, m); err != nil || !bytes.Equal(Marshal(nil, m), first) {
				t.Errorf("%s does not survive a round trip: %v", m.TypeName(), err)
			}
		}
	})
}

func BenchmarkOdometry(b *testing.B) {
	m := &Odometry{Header: Header{FrameID: "odom"}, ChildFrameID: "base_link"}
	data := Marshal(nil, m)
	b.Run("Marshal", func(b *testing.B) {
		for b.Loop() {
			data = Marshal(data[:0], m)
		}
	})
	b.Run("Unmarshal", func(b *testing.B) {
		for b.Loop() {
			if err := Unmarshal(data, m); err != nil {
				b.Fatal(err)
			}
		}
	})
}
