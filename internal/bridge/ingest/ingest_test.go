package ingest_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

// sink records what an intake gives it.
type sink struct {
	*ingest.Intake
	t            *testing.T
	cfg          *config.Config
	measurements []sensor.Measurement
	inputs       [][]float64 // the stamp, and then the values
	faults       []fusion.Fault
	text         string
}

func (s *sink) Config() *config.Config { return s.cfg }
func (s *sink) Restarts() int          { return 0 }

func (s *sink) Add(m *sensor.Measurement) {
	kept := *m
	kept.Values, kept.Covariance = slices.Clone(m.Values), slices.Clone(m.Covariance)
	s.measurements = append(s.measurements, kept)
}

func (s *sink) AddInput(stamp int64, u []float64) error {
	s.inputs = append(s.inputs, append([]float64{float64(stamp)}, u...))
	return nil
}

func (s *sink) Report(_ int, fault fusion.Fault, format string, args ...any) {
	s.faults, s.text = append(s.faults, fault), s.text+fmt.Sprintf(format, args...)+"\n"
}

const (
	plane = "{type: constant_velocity, axes: [x, y], process_noise_density: 1.0}"
	pair  = "{type: linear, A: [1.0, 0.0, 0.0, 1.0], process_noise_covariance: 1.0}"
	body  = "{type: rigid_body}"
)

func newSink(t *testing.T, model, sensor string, overrides ...string) *sink {
	t.Helper()
	s := &sink{t: t, cfg: paramstest.Config(t, "model: "+model+"\nsensors: {a: {topic: in, "+sensor+"}}", overrides...)}
	s.Intake = ingest.New(s)
	return s
}

func (s *sink) open(index int) *ingest.Sensor {
	s.t.Helper()
	sensor, err := s.OpenSensor(index, "")
	if err != nil {
		s.t.Fatal(err)
	}
	return sensor
}

// read passes one message through a new sensor of its type.
func read(t *testing.T, model, sensor string, m rosmsg.Message) *sink {
	t.Helper()
	s := newSink(t, model, "type: "+m.TypeName()+", "+sensor)
	s.open(0).Message(rosmsg.Marshal(nil, m), 1e9)
	return s
}

func want(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-9), cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

var (
	header  = rosmsg.Header{Stamp: rosmsg.TimeOf(5e9)}
	quarter = rosmsg.Quaternion{Z: math.Sqrt(0.5), W: math.Sqrt(0.5)}
	pose    = rosmsg.Pose{Position: rosmsg.Point{X: 1, Y: 2, Z: 3}, Orientation: quarter}
	twist   = rosmsg.Twist{Linear: rosmsg.Vector3{X: 4, Y: 5, Z: 6}, Angular: rosmsg.Vector3{X: 7, Y: 8, Z: 9}}
	spread  = [36]float64{0: 1, 1: 0.5, 6: 0.5, 7: 2, 14: 3, 21: 4, 28: 5, 35: 6}
	nan     = math.NaN()
)

func odometry() *rosmsg.Odometry {
	return &rosmsg.Odometry{
		Header: header, Pose: rosmsg.PoseWithCovariance{Pose: pose, Covariance: spread},
		Twist: rosmsg.TwistWithCovariance{Twist: twist, Covariance: spread},
	}
}

func imu() *rosmsg.Imu {
	unit := [9]float64{0: 1, 4: 1, 8: 1}
	return &rosmsg.Imu{
		Header: header, Orientation: quarter, AngularVelocity: twist.Angular, LinearAcceleration: twist.Linear,
		OrientationCovariance: unit, AngularVelocityCovariance: unit, LinearAccelerationCovariance: unit,
	}
}

func TestEachTypeGivesItsValues(t *testing.T) {
	const given = "covariance: 1.0, "
	accel := rosmsg.Accel(twist)
	for _, c := range []struct {
		model, sensor      string
		message            rosmsg.Message
		values, covariance []float64
	}{
		{plane, given + "measures: [y, x]", &rosmsg.PointStamped{Header: header, Point: pose.Position}, []float64{2, 1}, nil},
		{pair, given + "measures: [x0, x1]", &rosmsg.PointStamped{Header: header, Point: pose.Position}, []float64{1, 2}, nil},
		{pair, given + "C: [1.0, 1.0]", &rosmsg.Float64MultiArray{Data: []float64{7}}, []float64{7}, nil},
		{pair, given + `measures: [x0, x1], fields: ["data[2]", "data[0]"]`, &rosmsg.Float64MultiArray{Data: []float64{7, 8, 9}}, []float64{9, 7}, nil},
		{plane, given + "measures: [x], fields: [twist.twist.angular.z]", odometry(), []float64{9}, nil},
		{body, given + "measures: [z, yaw]", &pose, []float64{3, math.Pi / 2}, nil},
		{body, given + "measures: [x, yaw]", &rosmsg.PoseStamped{Header: header, Pose: pose}, []float64{1, math.Pi / 2}, nil},
		{plane, "measures: [y, x]", &rosmsg.PoseWithCovarianceStamped{Header: header, Pose: odometry().Pose}, []float64{2, 1}, []float64{2, 0.5, 0.5, 1}},
		{body, "measures: [x, vx, vyaw]", odometry(), []float64{1, 4, 9}, []float64{1, 0, 0, 0, 1, 0, 0, 0, 6}},
		{plane, "measures: [vx, vy]", odometry(), []float64{-5, 4}, []float64{2, -0.5, -0.5, 1}}, // turned into the world frame
		{body, given + "measures: [vy, vroll]", &twist, []float64{5, 7}, nil},
		{body, given + "measures: [vy]", &rosmsg.TwistStamped{Header: header, Twist: twist}, []float64{5}, nil},
		{body, "measures: [vpitch]", &rosmsg.TwistWithCovarianceStamped{Header: header, Twist: odometry().Twist}, []float64{8}, []float64{5}},
		{body, given + "measures: [az]", &accel, []float64{6}, nil},
		{body, given + "measures: [ax]", &rosmsg.AccelStamped{Header: header, Accel: accel}, []float64{4}, nil},
		{body, "measures: [ay]", &rosmsg.AccelWithCovarianceStamped{Header: header, Accel: rosmsg.AccelWithCovariance{Accel: accel, Covariance: spread}}, []float64{5}, []float64{2}},
		{body, "measures: [yaw, ax]", imu(), []float64{math.Pi / 2, 4}, []float64{1, 0, 0, 1}},
	} {
		s := read(t, c.model, c.sensor, c.message)
		if len(s.measurements) != 1 || s.faults != nil {
			t.Fatalf("%s, %s: %d measurements, and %s", c.message.TypeName(), c.sensor, len(s.measurements), s.text)
		}
		want(t, c.message.TypeName()+" values", s.measurements[0].Values, c.values)
		want(t, c.message.TypeName()+" covariance", s.measurements[0].Covariance, c.covariance)
	}
}

func TestSensorsThatCannotBeReadAreRefused(t *testing.T) {
	for sensor, text := range map[string]string{
		"type: geometry_msgs/PointStamped, measures: [vx], covariance: 1.0":                   "gives x, y, z",
		"type: geometry_msgs/PointStamped, measures: [x]":                                     "set sensors.a.covariance",
		"type: geometry_msgs/PointStamped, measures: [x], covariance: 1.0, fields: [point.w]": "sensors.a.fields",
		"type: my_msgs/Range, measures: [x], covariance: 1.0":                                 "set sensors.a.fields",
		"type: my_msgs/Range, measures: [x], covariance: 1.0, fields: [range]":                "sensors.a.type",
		"measures: [x], covariance: 1.0":                                                      "sensors.a.type is not set",
	} {
		if _, err := newSink(t, plane, sensor).OpenSensor(0, ""); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("%s: got %v, want %q", sensor, err, text)
		}
	}
}

func TestFaultyMessages(t *testing.T) {
	spoil := func(change func(*rosmsg.Imu)) *rosmsg.Imu {
		m := imu()
		change(m)
		return m
	}
	absent := spoil(func(m *rosmsg.Imu) { m.OrientationCovariance[0] = -1 })
	const measures = "measures: [yaw, ax, ay]"
	identity := []float64{1, 0, 0, 0, 1, 0, 0, 0, 1}
	for name, c := range map[string]struct {
		sensor             string
		message            rosmsg.Message
		fault              fusion.Fault
		values, covariance []float64
	}{
		"a zero quaternion": {measures, spoil(func(m *rosmsg.Imu) { m.Orientation = rosmsg.Quaternion{} }), fusion.NotFinite, []float64{nan, 4, 5}, identity},
		"a NaN":             {measures, spoil(func(m *rosmsg.Imu) { m.LinearAcceleration.X = nan }), fusion.NotFinite, []float64{math.Pi / 2, nan, 5}, identity},
		"an absent block":   {"measures: [yaw, ax]", absent, fusion.AbsentBlock, []float64{nan, 4}, nil},
		"a zero covariance": {"measures: [ax], scale: 2.0", &rosmsg.Imu{Header: header}, fusion.ZeroCovariance, []float64{0}, []float64{0.04}},
		"an indefinite covariance": {measures, spoil(func(m *rosmsg.Imu) { m.LinearAccelerationCovariance[1] = 9 }),
			fusion.BadCovariance, []float64{math.Pi / 2, 4, 5}, identity},
		"a short array": {"measures: [x, y], covariance: 1.0", &rosmsg.Float64MultiArray{Data: []float64{1}}, fusion.Malformed, nil, nil},
		"no fix":        {"covariance: 1.0", &rosmsg.NavSatFix{Header: header, Status: rosmsg.NavSatStatus{Status: rosmsg.NavSatNoFix}}, fusion.NoFix, nil, nil},
		"a wild fix":    {"covariance: 1.0", &rosmsg.NavSatFix{Header: header, Latitude: 91}, fusion.NoValue, nil, nil},
	} {
		s := read(t, body, c.sensor, c.message)
		want(t, name, s.faults, []fusion.Fault{c.fault})
		if c.values == nil {
			want(t, name+": measurements", len(s.measurements), 0)
			continue
		}
		want(t, name+": values", s.measurements[0].Values, c.values)
		if c.covariance != nil {
			want(t, name+": covariance", s.measurements[0].Covariance, c.covariance)
		}
	}
	s := read(t, body, "measures: [yaw], covariance: 1.0", absent)
	if want(t, "a configured covariance overrides the mark", s.measurements[0].Values, []float64{math.Pi / 2}); s.faults != nil {
		t.Error(s.text)
	}
}

func TestEveryTruncationIsCountedAndDropped(t *testing.T) {
	s := newSink(t, body, "type: nav_msgs/Odometry, measures: [vx]")
	sensor, data := s.open(0), rosmsg.Marshal(nil, odometry())
	for size := range data {
		sensor.Message(data[:size], 1)
	}
	want(t, "the faults", s.faults, slices.Repeat([]fusion.Fault{fusion.Malformed}, len(data)))
	want(t, "the measurements", len(s.measurements), 0)
}

func TestFixesOfALinearModelAreLocal(t *testing.T) {
	s := newSink(t, plane, "type: sensor_msgs/NavSatFix, measures: [x, y], covariance: 1.0")
	sensor := s.open(0)
	for _, latitude := range []float64{45, 45.0001} {
		sensor.Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Latitude: latitude, Longitude: 7, Altitude: nan}), 1)
	}
	if got := s.measurements[1].Values; math.Abs(got[0]) > 1e-6 || math.Abs(got[1]-11.1132) > 1e-3 {
		t.Errorf("a ten-thousandth of a degree north is %v", got)
	}
}

func TestStamps(t *testing.T) {
	s := newSink(t, plane, "type: geometry_msgs/PointStamped, measures: [x], covariance: 1.0")
	sensor := s.open(0)
	var stamps []int64
	for i, stamp := range []int64{7, 0, 8, 0, 0, 0} {
		got, _ := sensor.Message(rosmsg.Marshal(nil, &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(stamp)}}), 100+int64(min(i, 4)))
		stamps = append(stamps, got)
	}
	want(t, "the stamps", stamps, []int64{7, 0, 8, 0, 104, 105})
	want(t, "the faults", s.faults, slices.Repeat([]fusion.Fault{fusion.ZeroStamp}, 4))
}

func TestArraysOfOneStepShareAStamp(t *testing.T) {
	const array = "type: std_msgs/Float64MultiArray, covariance: 1.0, "
	s := newSink(t, pair, array+"measures: [x0]}, b: {topic: other, "+array+"measures: [x1]")
	sensors, data := []*ingest.Sensor{s.open(0), s.open(1)}, rosmsg.Marshal(nil, &rosmsg.Float64MultiArray{Data: []float64{1}})
	var stamps []int64
	for i, received := range []int64{100e6, 101e6, 200e6, 290e6} {
		stamp, _ := sensors[i%2].Message(data, received)
		stamps = append(stamps, stamp)
	}
	want(t, "the stamps", stamps, []int64{100e6, 100e6, 200e6, 290e6})
}

func TestMeasurementsWaitForTheirTransform(t *testing.T) {
	s := newSink(t, body, "type: sensor_msgs/Imu, measures: [vyaw]")
	sensor, m := s.open(0), imu()
	m.Header.FrameID = "/imu_link"
	for k := range int64(10) {
		sensor.Message(rosmsg.Marshal(nil, m), 1e9+k*1e8)
	}
	want(t, "the faults after 0.9 s", s.faults, slices.Repeat([]fusion.Fault{fusion.NoTransform}, 4))
	if !strings.Contains(s.text, `on in: tf has no transform from "imu_link" to "base_link"`) {
		t.Error(s.text)
	}
	static := &rosmsg.TFMessage{Transforms: []rosmsg.TransformStamped{{
		Header: rosmsg.Header{FrameID: "base_link"}, ChildFrameID: "imu_link",
		Transform: rosmsg.Transform{Translation: rosmsg.Vector3{X: 2}, Rotation: quarter},
	}}}
	if err := s.Transforms(rosmsg.Marshal(nil, static), true); err != nil {
		t.Fatal(err)
	}
	want(t, "the measurements released", len(s.measurements), 6)
	want(t, "the mount", s.measurements[0].Geometry.Mount.Apply(r3.Vec{X: 1}), r3.Vec{X: 2, Y: 1})

	for override, place := range map[string]r3.Vec{"frame: base_link": {}, "mount: [0.0, 3.0, 0.0, 0.0, 0.0, 0.0]": {Y: 3}} {
		want(t, override, read(t, body, "measures: [vyaw], "+override, m).measurements[0].Geometry.Mount.Position, place)
	}
}

func TestControlTakesTwistWithOrWithoutAStamp(t *testing.T) {
	for model, u := range map[string][]float64{body: {4, 5, 6, 7, 8, 9}, "{type: constant_velocity, axes: [y, yaw], process_noise_density: 1.0}": {5, 9}} {
		s := newSink(t, model, "measures: [y]", "control.topic:=cmd_vel", "control.type:=geometry_msgs/msg/Twist")
		messages := []rosmsg.Message{&twist, &rosmsg.TwistStamped{Header: header, Twist: twist}}
		for i, typeName := range ingest.ControlTypes(s.cfg) {
			control, err := s.OpenControl(typeName, "")
			if err != nil {
				t.Fatal(err)
			}
			if err := control.Message(rosmsg.Marshal(nil, messages[i]), 3); err != nil || control.Message(nil, 4) == nil {
				t.Fatalf("%s: %v, or an empty message was taken", typeName, err)
			}
		}
		want(t, "the inputs", s.inputs, [][]float64{append([]float64{3}, u...), append([]float64{5e9}, u...)})
	}
}

func TestOneBadStampDoesNotMisplaceTheKnownInput(t *testing.T) {
	s := newSink(t, plane, "type: geometry_msgs/msg/PointStamped, measures: [x, y], covariance: 1.0")
	control, err := s.OpenControl("std_msgs/msg/Float64MultiArray", "")
	if err != nil {
		t.Fatal(err)
	}
	sensor := s.open(0)
	for k, stamp := range []int64{1000e9, 9000e9, 1002e9} {
		received := int64(5000+k) * 1e9
		sensor.Message(rosmsg.Marshal(nil, &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(stamp)}}), received)
		if err := control.Message(rosmsg.Marshal(nil, &rosmsg.Float64MultiArray{Data: []float64{1, 2}}), received); err != nil {
			t.Fatal(err)
		}
	}
	want(t, "the inputs", s.inputs, [][]float64{{1000e9, 1, 2}, {1001e9, 1, 2}, {1002e9, 1, 2}})
}

func TestOtherStateNamesAreNeverMatchedSilently(t *testing.T) {
	named := func(states, typeName string) *sink {
		model := "{type: linear, A: [1.0, 0.0, 0.0, 1.0], process_noise_covariance: 1.0, states: " + states + "}"
		return newSink(t, model, "type: "+typeName+", covariance: 1.0, measures: "+states)
	}
	want(t, "the warning for known names", named("[y, yaw]", "nav_msgs/Odometry").open(0).Guess(), "")
	if guess := named("[v, omega]", "nav_msgs/Odometry").open(0).Guess(); !strings.Contains(guess, "v from pose.pose.position.x, omega from pose.pose.position.y") {
		t.Errorf("the warning is %q", guess)
	}
	if _, err := named("[x, theta]", "nav_msgs/Odometry").OpenSensor(0, ""); err == nil || !strings.Contains(err.Error(), "only some of those names") {
		t.Errorf("a mixture of names gives %v", err)
	}

	s := named("[north, east]", "sensor_msgs/NavSatFix")
	receiver := s.open(0)
	for _, latitude := range []float64{1e-5, 2e-5} {
		receiver.Message(rosmsg.Marshal(nil, &rosmsg.NavSatFix{Header: header, Latitude: latitude}), 1e9)
	}
	if got := s.measurements[1].Values; math.Abs(got[0]-1.106) > 1e-3 || math.Abs(got[1]) > 1e-6 || receiver.Guess() != "" {
		t.Errorf("a step to the north reads as %v; %s", got, receiver.Guess())
	}
}

func TestAnAbsurdCellIsCounted(t *testing.T) {
	s := newSink(t, plane, "measures: [x, y], covariance: 1.0")
	rows, err := s.OpenRows(0, func([]string) bool { return true })
	if err != nil {
		t.Fatal(err)
	}
	rows.Row(1, 1, []float64{1, nan})
	rows.Row(2, 2, []float64{1, 1e308})
	want(t, "the faults", s.faults, []fusion.Fault{fusion.NotFinite})
}

func TestAnUnfilledOrientationIsNoAttitude(t *testing.T) {
	m := imu()
	for variance, hasAttitude := range map[float64]bool{0: false, 0.01: true} {
		m.Orientation, m.OrientationCovariance = rosmsg.Quaternion{W: 1}, [9]float64{0: variance, 4: variance, 8: variance}
		want(t, fmt.Sprint("an attitude with the variance ", variance), read(t, body, "measures: [ax]", m).measurements[0].Geometry.HasAttitude, hasAttitude)
	}
}
