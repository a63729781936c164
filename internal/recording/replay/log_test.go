package replay_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

const posed = `
model: {type: constant_velocity, axes: [x, yaw], process_noise_density: 1.0}
sensors: {a: {type: geometry_msgs/msg/PoseStamped, measures: [x, yaw], covariance: 0.01}}`

// logOf prints 30 rows of a body that moves along x and turns past π.
func logOf(header string, row func(nanos int64, x, yaw float64) string) []string {
	lines := []string{header}
	for k := range int64(30) {
		lines = append(lines, row(1700000000e9+k*1e8, float64(k)/4, math.Remainder(float64(k)/5, 2*math.Pi)))
	}
	return lines
}

func TestFormsOfOneLogGiveOneResult(t *testing.T) {
	plain := logOf("t,yaw,x", func(nanos int64, x, yaw float64) string { return fmt.Sprintf("%d,%v,%v", nanos, yaw, x) })
	newestFirst := slices.Clone(plain)
	slices.Reverse(newestFirst[1:])
	forms := map[string][]string{
		"newest first": newestFirst,
		"by position":  logOf("t,a,b", func(nanos int64, x, yaw float64) string { return fmt.Sprintf("%d,%v,%v", nanos, x, yaw) }),
		"PlotJuggler": logOf("__time,/p/pose/orientation/w,/p/pose/orientation/x,/p/pose/orientation/y,/p/pose/orientation/z,/p/pose/position/x",
			func(nanos int64, x, yaw float64) string {
				return fmt.Sprintf("%d.%09d,%v,0,0,%v,%v", nanos/1e9, nanos%1e9, math.Cos(yaw/2), math.Sin(yaw/2), x)
			}),
		"ros2 topic echo": logOf("", func(nanos int64, x, yaw float64) string {
			return fmt.Sprintf("%d,%d,map,%v,0.0,0.0,0.0,0.0,%v,%v", nanos/1e9, nanos%1e9, x, math.Sin(yaw/2), math.Cos(yaw/2))
		}),
	}
	final := func(lines []string) []float64 {
		log := writeFile(t, "log.csv", strings.Join(lines, "\n")+"\n")
		estimates := estimatesOf(t, paramstest.Config(t, posed), replay.Recording{Logs: map[string]string{"a": log}})
		return append(estimates[len(estimates)-1].State, float64(len(estimates)))
	}
	want := final(plain)
	if math.Abs(want[1]-5.8) > 1e-3 || math.Abs(want[3]-2) > 1e-3 {
		t.Errorf("the yaw did not follow the turn past π: %v", want)
	}
	for name, lines := range forms {
		if got := final(lines); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("%s gives %v, want %v", name, got, want)
		}
	}
}

func TestLogsMergeByTimeWithTheKnownInput(t *testing.T) {
	cfg := paramstest.Config(t, `
initial_state: [0.0]
initial_covariance: 0.0
model: {type: linear, A: [1.0], B: [1.0, 10.0], dt: 1.0, process_noise_covariance: 0.0}
sensors: {a: {C: [1.0], covariance: 1.0}, b: {C: [1.0], covariance: 1.0}}`)
	estimates := estimatesOf(t, cfg, replay.Recording{Logs: map[string]string{
		"a":       writeFile(t, "a.csv", "t,y\n0,0\n900,0\n2,0\n3,0\n4,0\n"), // One stamp is wild.
		"b":       writeFile(t, "b.csv", "t,y\n0,0\n1,0\n2,0\n3,0\n4,0\n"),
		"control": writeFile(t, "u.csv", "t,left,right\n0,1,0\n2,,1\n"),
	}})
	var got []float64
	for _, e := range estimates {
		got = append(got, e.State[0])
	}
	if want := []float64{0, 1, 2, 13, 24}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTruthIsInterpolatedAcrossTheWrap(t *testing.T) {
	truth := truthOf(t, paramstest.Config(t, posed), replay.Recording{}, writeFile(t, "truth.csv", "t,yaw,other,x\n0.2,-3,0,4\n0.0,3,0,2\n0.1,,0,\n"))
	at := make([]float64, 2)
	if !truth.At(1e8, at) || at[0] != 3 || math.Abs(at[1]-math.Pi) > 1e-12 || !slices.Equal(truth.States, []int{0, 1}) {
		t.Errorf("halfway, states %v are %v", truth.States, at)
	}
	if truth.At(3e8, at) || truth.At(-1, at) {
		t.Error("the truth reaches beyond its span")
	}
}

func TestNoRowOfAnIrregularLogIsLost(t *testing.T) {
	cfg := paramstest.Config(t, `
model: {type: constant_velocity, axes: [x], process_noise_density: 1.0}
sensors: {a: {measures: [x], covariance: 1.0}, b: {measures: [x], covariance: 1.0}}`)
	for name, c := range map[string]struct {
		a, b string
		want int
	}{
		"events":                            {"0 0.1 0.2 5 100 100.1 103 300 301 500", "0", 10},
		"a slow log's row before a bad one": {"1000 1005 1010 0 1020", "1000.5 1001 1005.5 1006 1010.5 1011", 10},
		"newest first, with a repeat":       {"20 18 18 16 14 12 10 8 6 4 2", "2", 10},
	} {
		logs := map[string]string{}
		for sensor, stamps := range map[string]string{"a": c.a, "b": c.b} {
			logs[sensor] = writeFile(t, "log.csv", "t (s),x\n"+strings.ReplaceAll(stamps, " ", ",1\n")+",1\n")
		}
		if got := len(estimatesOf(t, cfg, replay.Recording{Logs: logs})); got != c.want {
			t.Errorf("%s: %d estimates, want %d", name, got, c.want)
		}
	}
}

func TestLogOfYawAloneFromAnUpsideDownIMU(t *testing.T) {
	cfg := paramstest.Config(t, `
model: {type: rigid_body}
radii: zero
sensors:
  imu: {type: sensor_msgs/msg/Imu, measures: [yaw, az], covariance: 1.0e-6, differential: true, remove_gravitational_acceleration: true,
        mount: [0.0, 0.0, 0.0, 3.141592653589793, 0.0, 0.5]}`)
	lines := logOf("t,yaw,az", func(nanos int64, _, yaw float64) string { return fmt.Sprintf("%d,%v,-9.80665", nanos, yaw) })
	estimates := estimatesOf(t, cfg, replay.Recording{Logs: map[string]string{"imu": writeFile(t, "imu.csv", strings.Join(lines, "\n")+"\n")}})
	if final := estimates[len(estimates)-1].State; math.Abs(final[rigid.Vyaw]-2) > 1e-3 || math.Abs(final[rigid.Az]) > 1e-3 {
		t.Errorf("vyaw is %v and az is %v, want 2 and 0", final[rigid.Vyaw], final[rigid.Az])
	}
}
