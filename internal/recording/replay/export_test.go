package replay_test

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

const firstStamp = int64(1700000000e9)

// recorded is one message of a bag.
type recorded struct {
	topic   string
	time    int64
	message rosmsg.Message
}

func writeBag(tb testing.TB, messages []recorded) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "test.mcap")
	w, err := bag.Create(path, bag.MCAP)
	check(tb, err)
	for _, m := range messages {
		check(tb, w.Write(m.topic, m.time, m.message))
	}
	check(tb, w.Close())
	return path
}

// cellsOf flattens a message as ros2 topic echo --csv does.
func cellsOf(v reflect.Value) (cells []string) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			cells = append(cells, cellsOf(v.Field(i))...)
		}
	case reflect.Array:
		for i := range v.Len() {
			cells = append(cells, cellsOf(v.Index(i))...)
		}
	default:
		cells = []string{fmt.Sprint(v)}
	}
	return cells
}

// exportsOf returns the messages as each tool writes them.
func exportsOf(tb testing.TB, messages []recorded) map[string]string {
	tb.Helper()
	definition, err := msgdef.Find(messages[0].message.TypeName())
	check(tb, err)
	var rows string
	for _, m := range messages {
		rows += strings.Join(cellsOf(reflect.ValueOf(m.message).Elem()), ",") + "\n"
	}
	leaves := definition.Leaves()
	stride := 3
	if strings.Contains(strings.Join(leaves, ","), "[35]") {
		stride = 6
	}
	var juggled []string
	for _, leaf := range leaves {
		var index int
		if path, rest, ok := strings.Cut(leaf, "["); ok {
			_, err := fmt.Sscanf(rest, "%d]", &index)
			check(tb, err)
			leaf = fmt.Sprintf("%s.[%d;%d]", path, index/stride, index%stride)
		}
		juggled = append(juggled, "/in/"+strings.ReplaceAll(leaf, ".", "/"))
	}
	return map[string]string{
		"ros2 topic echo": rows,
		"rostopic echo":   "field." + strings.NewReplacer("[", "", "]", "").Replace(strings.Join(leaves, ",field.")) + "\n" + rows,
		"PlotJuggler":     strings.Join(juggled, ",") + "\n" + rows,
	}
}

// wobble returns a covariance that changes from one message to the next.
func wobble(k, size int) []float64 {
	covariance := make([]float64, size*size)
	for i := range size {
		covariance[i*size+i] = 0.02 * float64(1+(k+i)%5)
	}
	covariance[1], covariance[size] = 0.01, 0.01
	if k == 7 {
		clear(covariance)
	}
	return covariance
}

func TestExportGivesWhatItsBagDoes(t *testing.T) {
	turned := func(x float64) rosmsg.Quaternion { return rosmsg.Quaternion{Y: 0.1, Z: math.Sin(x), W: math.Cos(x)} }
	pose := func(k int, x float64) rosmsg.PoseWithCovariance {
		return rosmsg.PoseWithCovariance{
			Pose: rosmsg.Pose{Position: rosmsg.Point{X: x, Y: x * x}, Orientation: turned(x)}, Covariance: [36]float64(wobble(k, 6)),
		}
	}
	odometry := func(h rosmsg.Header, k int, x float64) rosmsg.Message {
		twist := rosmsg.Twist{Linear: rosmsg.Vector3{X: 1 + x, Y: 0.3, Z: 0.2}, Angular: rosmsg.Vector3{Z: x}}
		return &rosmsg.Odometry{
			Header: h, ChildFrameID: "base_link", Pose: pose(k, x), Twist: rosmsg.TwistWithCovariance{Twist: twist, Covariance: [36]float64(wobble(k+1, 6))},
		}
	}
	imu := func(h rosmsg.Header, k int, x float64) rosmsg.Message {
		m := &rosmsg.Imu{
			Header: rosmsg.Header{Stamp: h.Stamp, FrameID: "base_link"}, Orientation: turned(x),
			AngularVelocity: rosmsg.Vector3{Z: x}, LinearAcceleration: rosmsg.Vector3{X: x, Z: 9.8},
			OrientationCovariance: [9]float64(wobble(k, 3)), AngularVelocityCovariance: [9]float64(wobble(k+1, 3)),
			LinearAccelerationCovariance: [9]float64(wobble(k+2, 3)),
		}
		if k%4 == 3 {
			m.OrientationCovariance[0] = -1
		}
		return m
	}
	fix := func(h rosmsg.Header, k int, x float64) rosmsg.Message {
		m := &rosmsg.NavSatFix{Header: h, Latitude: 48 + x*1e-5, Longitude: 11 - x*1e-5, Altitude: 500, PositionCovariance: [9]float64(wobble(k, 3))}
		if k == 5 {
			m.Status.Status, m.Latitude, m.Longitude = rosmsg.NavSatNoFix, 0, 0
		}
		return m
	}
	const body, plane = "{type: rigid_body}", "{type: constant_velocity, axes: [x, y, z], process_noise_density: 1.0}"
	for _, c := range []struct {
		model, sensor string
		message       func(rosmsg.Header, int, float64) rosmsg.Message
	}{
		{body, "measures: [x, y, yaw, vx, vyaw]", odometry},
		{body, "measures: [x, y], differential: true", odometry},
		{plane, "measures: [x, vx]", odometry},
		{plane, "measures: [x, y]", func(h rosmsg.Header, k int, x float64) rosmsg.Message {
			return &rosmsg.PoseWithCovarianceStamped{Header: h, Pose: pose(k, x)}
		}},
		{body, "measures: [yaw, vyaw]", imu},
		{body, "measures: [vyaw, ax], remove_gravitational_acceleration: true, covariance: 0.1", imu},
		{plane, "measures: [x, y]", fix},
		{plane, "measures: [z]", fix},
	} {
		var messages []recorded
		for k := range 20 {
			stamp := firstStamp + int64(k)*1e8
			messages = append(messages, recorded{"/in", stamp, c.message(rosmsg.Header{Stamp: rosmsg.TimeOf(stamp), FrameID: "odom"}, k, float64(k)/8)})
		}
		sensor := "type: " + messages[0].message.TypeName() + ", " + c.sensor
		cfg := paramstest.Config(t, "datum: [48.0, 11.0, 490.0]\nmodel: "+c.model+"\nsensors: {a: {topic: in, "+sensor+"}}")
		want := estimatesOf(t, cfg, replay.Recording{Bag: writeBag(t, messages)})
		for tool, text := range exportsOf(t, messages) {
			got := estimatesOf(t, cfg, replay.Recording{Logs: map[string]string{"a": writeFile(t, "log.csv", text)}})
			a, b := got[len(got)-1], want[len(want)-1]
			if len(got) != len(want) || !slices.Equal(a.State, b.State) || !slices.Equal(a.Covariance, b.Covariance) {
				t.Errorf("%s, from %s: %d estimates end at\n%v\nwant %d at\n%v", sensor, tool, len(got), a.State, len(want), b.State)
			}
		}
	}
}
