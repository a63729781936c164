package msgdef

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// numbersIn returns the path and value of every number and bool in a JSON value.
func numbersIn(value any, path string) (paths []string, numbers []float64) {
	add := func(value any, path string) {
		p, n := numbersIn(value, path)
		paths, numbers = append(paths, p...), append(numbers, n...)
	}
	switch v := value.(type) {
	case map[string]any:
		for name, field := range v {
			add(field, strings.TrimPrefix(path+"."+name, "."))
		}
	case []any:
		for i, element := range v {
			add(element, fmt.Sprintf("%s[%d]", path, i))
		}
	case bool:
		add(map[bool]float64{true: 1}[v], path)
	case float64:
		return []string{path}, []float64{v}
	}
	return paths, numbers
}

func TestEveryNumberOfRealMessages(t *testing.T) {
	for _, m := range testenv.WireMessages(t) {
		if strings.HasPrefix(m.Type, "rmw_dds_common") {
			continue // the sample has Humble's Gids, and the definition those of later distros
		}
		var value any
		must(0, json.Unmarshal(m.Value, &value))
		paths, want := numbersIn(value, "")
		e := must(must(Find(m.Type)).Extractor(paths))
		if got := must(e.Extract(m.CDR)); !slices.Equal(got.Values, want) || slices.Contains(got.Present, false) {
			t.Errorf("%s, %s: got %v, want %v", m.Type, m.Case, got.Values, want)
		}
		if allocations := testing.AllocsPerRun(5, func() { must(e.Extract(m.CDR)) }); allocations != 0 {
			t.Errorf("%s: %v allocations", m.Type, allocations)
		}
		_, err := e.Extract(m.CDR[:len(m.CDR)-1])
		expectError(t, err, "malformed "+m.Type)
	}
}

func TestHeaderAndShortSequences(t *testing.T) {
	path := rosmsg.Path{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(1_700_000_000_123_456_789), FrameID: "map"}}
	path.Poses = []rosmsg.PoseStamped{{Header: rosmsg.Header{FrameID: "inner"}}, {}}
	path.Poses[0].Pose.Position.X, path.Poses[1].Pose.Position.X = 3, 4
	e := must(must(Of(&path)).Extractor([]string{"poses[1].pose.position.x", "poses[0].pose.position.x", "poses[0].pose.position.x"}))
	got := must(e.Extract(rosmsg.Marshal(nil, &path)))
	if !got.HasHeader || got.Stamp != path.Header.Stamp.Nanos() || string(got.FrameID) != "map" || !slices.Equal(got.Values, []float64{4, 3, 3}) {
		t.Errorf("got %+v", got)
	}
	path.Poses = path.Poses[:1]
	data := rosmsg.Marshal(nil, &path)
	if got = must(e.Extract(data)); !slices.Equal(got.Present, []bool{false, true, true}) || !math.IsNaN(got.Values[0]) {
		t.Errorf("with one pose, got %+v", got)
	}
	_, err := e.Extract(data[:len(data)-1])
	expectError(t, err, "poses[0].pose.orientation.w: needs 8 bytes")
}

func TestBigEndianAndNarrowNumbers(t *testing.T) {
	e := must(must(FromSchema("p/T", "int16 a\nfloat32[] b")).Extractor([]string{"a", "b[0]", "b[1]"}))
	got := must(e.Extract([]byte{0, 0, 0, 0, 0xff, 0xfe, 9, 9, 0, 0, 0, 1, 0x3f, 0xc0, 0, 0}))
	if got.HasHeader || got.Values[0] != -2 || got.Values[1] != 1.5 || got.Present[2] {
		t.Errorf("got %+v", got)
	}
}

func TestBadPaths(t *testing.T) {
	odometry := must(Find("nav_msgs/Odometry"))
	for path, words := range map[string]string{
		"pose.position.x":        `path "pose.position.x": there is no field position; geometry_msgs/msg/PoseWithCovariance has pose, covariance[]`,
		"":                       "nav_msgs/msg/Odometry has header, child_frame_id, pose, twist",
		"pose.pose.position":     "position is not a number; geometry_msgs/msg/Point has x, y, z",
		"pose.pose.position.x.y": "x has no fields",
		"child_frame_id":         "is a string",
		"pose.covariance":        "give an index, as in covariance[0]",
		"pose.covariance[36]":    "run from 0 to 35",
		"pose.covariance[-1]":    "is not a name or name[index]",
		"pose[0].pose":           "pose is not an array",
	} {
		_, err := odometry.Extractor([]string{path})
		expectError(t, err, words)
	}
	for schema, words := range map[string]string{
		"wstring s": "is a wstring",
		"std_msgs/Header header" + section("std_msgs/Header", ""): "not the standard one",
	} {
		_, err := must(FromSchema("p/T", schema)).Extractor(nil)
		expectError(t, err, words)
	}
}

// The two decoders share only the reader, so each checks the other.
func FuzzExtract(f *testing.F) {
	for _, sample := range testenv.WireMessages(f) {
		f.Add([]byte(sample.CDR))
	}
	messages := rosmsg.All()
	var extractors []*Extractor
	for _, m := range messages {
		extractors = append(extractors, must(must(Of(m)).Extractor(nil)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for i, m := range messages {
			_, err := extractors[i].Extract(data)
			if typedErr := rosmsg.Unmarshal(data, m); (err == nil) != (typedErr == nil) {
				t.Errorf("by definition: %v; by struct: %v", err, typedErr)
			}
		}
	})
}

func BenchmarkExtract(b *testing.B) {
	m := &rosmsg.Odometry{ChildFrameID: "base_link"}
	e := must(must(Of(m)).Extractor([]string{"pose.pose.position.x", "pose.pose.position.y", "twist.covariance[0]"}))
	data := rosmsg.Marshal(nil, m)
	for b.Loop() {
		must(e.Extract(data))
	}
}
