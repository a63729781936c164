package ingest_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func TestReceiversShareOneOrigin(t *testing.T) {
	s := newSink(t, plane, "type: sensor_msgs/msg/NavSatFix, covariance: 1.0",
		"sensors.b.type:=sensor_msgs/msg/NavSatFix", "sensors.b.covariance:=1.0")
	s.open(0).Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Longitude: 0.001}), 1e9)
	s.open(1).Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Longitude: 0.002}), 1e9)
	if east := s.measurements[1].Values[0]; math.Abs(east-111.3195) > 1e-3 {
		t.Errorf("the second receiver's first fix lies %v m east of the first's, want 111.3195", east)
	}
}

func TestAltitudeAloneIsUsedAsItComes(t *testing.T) {
	const line, sensor = "{type: constant_velocity, axes: [z], process_noise_density: 1.0}", "type: sensor_msgs/msg/NavSatFix, covariance: 1.0, measures: [z]"
	s := newSink(t, line, sensor+", fields: [altitude]", "datum:=[48.0, 11.0, 0.0]")
	s.open(0).Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Latitude: 48, Longitude: 11, Altitude: 500}), 1e9)
	want(t, "the height by a path", s.measurements[0].Values, []float64{500})

	s = newSink(t, line, sensor, "datum:=[48.0, 11.0, 0.0]")
	rows, err := s.OpenRows(0, func(names []string) bool { return names[0] == "altitude" })
	if err != nil {
		t.Fatal(err)
	}
	rows.Row(1e9, 1e9, []float64{500})
	want(t, "the height from a log", s.measurements[0].Values, []float64{500})
}

func TestFieldsKeepAStandardMessagesChildFrameAndStatus(t *testing.T) {
	m := odometry()
	m.ChildFrameID = "camera"
	s := read(t, body, "covariance: 1.0, measures: [vx], fields: [twist.twist.linear.x]", m)
	s.Flush()
	want(t, "the faults of a twist in an unknown frame", s.faults, []fusion.Fault{fusion.NoTransform})

	s = read(t, plane, "covariance: 1.0, fields: [latitude, longitude]", &rosmsg.NavSatFix{Header: header, Status: rosmsg.NavSatStatus{Status: rosmsg.NavSatNoFix}})
	want(t, "the faults of a receiver with no fix", s.faults, []fusion.Fault{fusion.NoFix})
}

func TestZeroIsAFixOnlyWhereTheRobotIsKnownToBeNear(t *testing.T) {
	for _, c := range []struct {
		overrides []string
		latitudes []float64
		fused     int
	}{
		{nil, []float64{0, 48, 0, 48}, 2},
		{[]string{"datum:=[48.0, 0.0, 0.0]"}, []float64{0}, 0},
		{[]string{"datum:=[0.0, 0.0, 0.0]"}, []float64{0, 0}, 2},
		{nil, []float64{1e-5, 0}, 2},
	} {
		s := newSink(t, body, "type: sensor_msgs/NavSatFix, covariance: 1.0", c.overrides...)
		receiver := s.open(0)
		for _, latitude := range c.latitudes {
			receiver.Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Latitude: latitude, Altitude: 17}), 1e9)
		}
		want(t, fmt.Sprint(c), s.faults, slices.Repeat([]fusion.Fault{fusion.NoFix}, len(c.latitudes)-c.fused))
		want(t, fmt.Sprint(c), len(s.measurements), c.fused)
	}
}

func TestAnyNegativeStatusIsNoFix(t *testing.T) {
	for status, fused := range map[int8]int{-128: 0, -2: 0, -1: 0, 0: 1, 2: 1} {
		s := read(t, plane, "covariance: 1.0", &rosmsg.NavSatFix{Header: header, Latitude: 48, Status: rosmsg.NavSatStatus{Status: status}})
		want(t, fmt.Sprint("the measurements with the status ", status), len(s.measurements), fused)
	}
}
