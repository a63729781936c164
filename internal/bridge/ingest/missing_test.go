package ingest_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// sendOdometry sends a second of messages with the given frames.
func sendOdometry(sensor *ingest.Sensor, frame, child string) {
	m := odometry()
	m.Header.FrameID, m.ChildFrameID = frame, child
	for k := range int64(10) {
		sensor.Message(rosmsg.Marshal(nil, m), 1e9+k*1e8)
	}
}

func (s *sink) link(parent, child string, x float64, static bool) {
	s.t.Helper()
	m := &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{{
		Header: rosmsg.Header{Stamp: header.Stamp, FrameID: parent}, ChildFrameID: child,
		Transform: rosmsg.Transform{Translation: rosmsg.Vector3{X: x}, Rotation: rosmsg.Quaternion{W: 1}},
	}}}
	if err := s.Transforms(rosmsg.Marshal(nil, m), static); err != nil {
		s.t.Fatal(err)
	}
}

func TestTheHalfWhoseFramesAreKnownIsFused(t *testing.T) {
	for _, c := range []struct {
		options, frame, child string
		values                []float64
		advice, remedy        string
	}{
		{"", "odom", "wheels", []float64{1, nan}, "left out the twist", "child_frame to base_link"},
		{"", "start", "base_link", []float64{nan, 4}, "left out the pose", "frame to odom"},
		{", pose_use_child_frame: true", "odom", "wheels", []float64{1, nan}, "left out the twist", "child_frame to base_link"},
		{", relative: true", "start", "base_link", []float64{1, 4}, "took two frames", "frame to odom"},
	} {
		sensor := "type: nav_msgs/Odometry, measures: [x, vx]" + c.options
		s := newSink(t, body, sensor)
		sendOdometry(s.open(0), c.frame, c.child)
		// After the first wait, nothing is held back.
		if len(s.measurements) != 10 || !strings.Contains(s.text, c.advice) || !strings.Contains(s.text, "set sensors.a."+c.remedy) {
			t.Fatalf("%+v: %d measurements, and %s", c, len(s.measurements), s.text)
		}
		for i, m := range s.measurements {
			want(t, "the values", m.Values, c.values)
			want(t, "the order", m.Received, 1e9+int64(i)*1e8)
		}
		want(t, "the fault", s.faults[0], fusion.PartialTransform)

		s = newSink(t, body, sensor, "sensors.a."+strings.Replace(c.remedy, " to ", ":=", 1))
		sendOdometry(s.open(0), c.frame, c.child)
		want(t, "the values once the advice is followed", s.measurements[9].Values, []float64{1, 4})
		want(t, "the warnings once the advice is followed", s.text, "")
	}
}

func TestTheOtherHalfReturnsWithItsTransform(t *testing.T) {
	s := newSink(t, body, "type: nav_msgs/Odometry, measures: [x, vx]")
	sensor := s.open(0)
	sendOdometry(sensor, "odom", "wheels")
	s.link("base_link", "wheels", 0, true)
	sendOdometry(sensor, "odom", "wheels")
	want(t, "the values", s.measurements[10].Values, []float64{1, 4})
}

func TestARelativePoseDoesNotFollowTheFiltersOwnTransform(t *testing.T) {
	for publishes, x := range map[string]float64{"true": 1, "false": 2} {
		s := newSink(t, body, "type: nav_msgs/Odometry, measures: [x], relative: true", "world_frame:=map", "publish_tf:="+publishes)
		sensor := s.open(0)
		for _, place := range []float64{1, 2} {
			s.link("map", "odom", place, false)
			sendOdometry(sensor, "odom", "base_link")
		}
		want(t, "the origin with publish_tf "+publishes, s.measurements[19].Geometry.Origin.Position, r3.Vec{X: x})
	}
}

func TestUnstampedMessagesWaitForTheClock(t *testing.T) {
	const array = "type: std_msgs/Float64MultiArray, covariance: 1.0, measures: [x]"
	data := rosmsg.Marshal(nil, &rosmsg.Float64MultiArray{Data: []float64{1}})
	for _, c := range []struct {
		now     int64
		started bool
		faults  []fusion.Fault
	}{{0, false, []fusion.Fault{fusion.NoClock}}, {7e9, true, []fusion.Fault{fusion.NoClock}}, {0, true, nil}} {
		s := newSink(t, plane, array)
		s.Clock = func() (int64, bool) { return c.now, c.started }
		s.open(0).Message(data, 0)
		want(t, "the faults", s.faults, c.faults)
		want(t, "the measurements", len(s.measurements), 1-len(c.faults))
	}

	s := newSink(t, plane, array+"}, b: {type: geometry_msgs/PointStamped, covariance: 1.0, measures: [y]")
	s.Clock = func() (int64, bool) { return 0, false }
	unstamped := s.open(0)
	s.open(1).Message(rosmsg.Marshal(nil, &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(9000e9)}}), 0)
	early, _ := unstamped.Message(data, 0)
	later, _ := unstamped.Message(data, 9001e9)
	want(t, "the stamps beside a stamped sensor", []int64{early, later}, []int64{9000e9, 9001e9})
}
