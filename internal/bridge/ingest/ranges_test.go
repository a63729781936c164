package ingest_test

import (
	"math"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

const radios = `measures: [range], covariance: 0.01, anchors: {"0": [0, 0, 0], "1": [1, 0, 0], "7": [2, 0, 0], tower: [3, 0, 0]}`

// heard returns the anchor and the distance of each measurement.
func heard(s *sink) (pairs [][2]float64) {
	for _, m := range s.measurements {
		pairs = append(pairs, [2]float64{float64(m.Anchor), m.Values[0]})
	}
	return pairs
}

func TestRangesFindTheirAnchors(t *testing.T) {
	odometry := &rosmsg.Odometry{Header: header, ChildFrameID: "tower"}
	odometry.Twist.Twist.Linear.X = 4
	for options, c := range map[string]struct {
		message rosmsg.Message
		want    [][2]float64
	}{
		"": {&rosmsg.Range{Header: rosmsg.Header{Stamp: header.Stamp, FrameID: "/Tower"}, Range: 2.5}, [][2]float64{{3, 2.5}}},
		", fields: [twist.twist.linear.x], anchor_fields: [child_frame_id]": {odometry, [][2]float64{{3, 4}}},
		`, fields: ["data[1]", "data[3]"], anchor_fields: ["data[0]", "data[2]"]`: {
			&rosmsg.Float64MultiArray{Data: []float64{7, 5, 1, 6}}, [][2]float64{{2, 5}, {1, 6}},
		},
		`, fields: ["data[0]", "data[1]", "data[2]"]`: {&rosmsg.Float64MultiArray{Data: []float64{0, 8}}, [][2]float64{{1, 8}}},
	} {
		for _, model := range []string{plane, body} {
			s := read(t, model, radios+options, c.message)
			want(t, "the ranges of "+options, heard(s), c.want)
			want(t, "their faults", s.text, "")
		}
	}
}

func TestRangesThatCannotBeUsedAreNamed(t *testing.T) {
	from := func(id string) rosmsg.Header { return rosmsg.Header{Stamp: header.Stamp, FrameID: id} }
	for cause, m := range map[string]*rosmsg.Range{
		`anchor "9", which is not in sensors.a.anchors`: {Header: from("9"), Range: 1},
		"outside the message's min_range":               {Header: from("1"), Range: 50, MaxRange: 40},
		"not a positive number":                         {Header: from("1"), Range: float32(math.Inf(1))},
	} {
		if s := read(t, plane, radios, m); len(s.measurements) > 0 || !strings.Contains(s.text, cause) {
			t.Errorf("got %d measurements and %q, want %q", len(s.measurements), s.text, cause)
		}
	}
}
