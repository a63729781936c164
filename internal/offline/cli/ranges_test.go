package cli

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// The tag is at (3, 4), so each range is 5 m.
func TestALogOfRangesIsReadAsPeopleWriteIt(t *testing.T) {
	const (
		numbered = `anchors: {0: [0, 0, 0], 1: [6, 0, 0], 2: [0, 8, 0], 0x1A: [6, 8, 0]}`
		named    = `anchors: {A0: [0, 0, 0], A1: [6, 0, 0], A2: [0, 8, 0]}`
		arrays   = numbered + `, fields: ["data[0]", "data[1]", "data[2]"]`
		pairs    = numbered + `, fields: ["r[0].range", "r[1].range"], anchor_fields: ["r[0].id", "r[1].id"]`
	)
	for _, c := range []struct {
		sensor, log string
		status      int
		says        string
	}{
		{numbered, "t,anchor,range\n1,0,5\n1,1.0,5\n1,26,5\n", 0, ""},
		{named, "time;ID;Dist (mm)\n1;a0;5000\n1;A1;5000\n1;A2;5000\n", 0, ""},
		{named, "t,range_A0,A1_distance,a2 (cm)\n1,5,5,500\n2,0,-1,\n", 0, ""},
		{numbered, "t,0.0,1.0,2.0,0x1A\n1,5,5,5,5\n", 0, ""},
		{numbered, "t,d0,d1,d2,d3\n1,5,5,5,5\n", 0, `no column for the anchors ["0x1A"]`},
		{arrays, "t,data\n1,[5 5 5]\n", 0, ""},
		{pairs, "t,r.0.id,r.0.range,r.1.id,r.1.range\n1,2,5,0,5\n1.1,26,5,1,5\n", 0, ""},
		{pairs, "t,r.0.id,r.0.range,r.1.id,r.1.range\n1,a,5,b,5\n", 1, "give each range a row"},
		{numbered, "t,anchor,range\n1,0,5\n1.1,1,5\n", 1, "ranges need three anchors"},
		{numbered, "t,anchor\n1,1\n1,2\n", 1, "needs the columns anchor and range"},
		{named, "t,left,right,back\n1,5,5,5\n", 1, "headed A0, A1, A2"},
	} {
		config := nodeFile(t, "model: {type: constant_velocity, axes: [x, y], process_noise_density: 1.0}, sensors: {uwb: {measures: [range], covariance: 0.01, "+c.sensor+"}}")
		args := []string{"replay", config, "--input", scratchFile(t, "ranges.csv", c.log)}
		if o := drkf(t, args...); o.status != c.status || !strings.Contains(o.stderr, c.says) {
			t.Errorf("%q gave %+v", c.log, o)
		} else if c.status == 0 {
			s := asJSON[intakeSummary](t, args...)
			s.wantFinal(t, "x", 3, 0.01)
			s.wantFinal(t, "y", 4, 0.01)
			if s.Dropped > 0 {
				t.Errorf("%q has the faults %v", c.log, s.Sensors)
			}
		}
	}
}

func TestDesignChecksAFileOfRangesAndAnalyzeRefusesIt(t *testing.T) {
	const (
		model  = "model: {type: constant_velocity, axes: [x, y], process_noise_density: 1.0}, "
		ranges = "uwb: {topic: uwb, type: sensor_msgs/msg/Range, measures: [range], covariance: 0.01, anchors: {a: [1, 0, 2], b: [6, 0, 2], c: [0, 8, 2]}}"
		speeds = "flow: {topic: flow, type: geometry_msgs/msg/TwistStamped, measures: [vx, vy], covariance: 0.01}"
	)
	for sensors, columns := range map[string]int{ranges: 0, ranges + ", " + speeds: 2} {
		config := nodeFile(t, model+"sensors: {"+sensors+"}")
		if text := succeed(t, "design", config); !strings.Contains(text, "left out: the ranges of uwb") || strings.Contains(text, "gain:") != (columns > 0) {
			t.Errorf("design printed:\n%s", text)
		}
		got := asJSON[struct {
			LeftOut []string `json:"left_out"`
			Gain    [][]float64
		}](t, "design", config)
		if len(got.LeftOut) != 1 || len(slices.Concat(got.Gain...)) != 4*columns {
			t.Errorf("design gave %+v; want a gain of %d columns", got, columns)
		}
		if o := drkf(t, "design", config, "--export", filepath.Join(t.TempDir(), "p.dat-s")); (o.status == 0) != (columns > 0) {
			t.Errorf("--export gave %+v", o)
		}
		if o := drkf(t, "analyze", config); o.status != 2 || !strings.Contains(o.stderr, "sensors.uwb measures ranges") {
			t.Errorf("analyze gave %+v", o)
		}
	}
}
