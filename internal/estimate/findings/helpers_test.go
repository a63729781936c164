package findings_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func scratchFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// review replays a recording, and returns its findings. The truth may be empty.
func review(t *testing.T, file string, recording replay.Recording, truthFile string, overrides ...string) []findings.Finding {
	t.Helper()
	loaded, err := paramfile.ForCommand(file, recording.Node, overrides)
	check(t, err)
	design, err := fusion.NewDesign(t.Context(), loaded.Config, sdp.Auto, nil)
	check(t, err)
	engine, err := fusion.New(design)
	check(t, err)
	recording.Node, recording.Warn = loaded.Node, func(string) {}
	var truth *replay.Truth
	if truthFile != "" {
		truth, err = recording.ReadTruth(t.Context(), loaded.Config, replay.TruthSource{Name: truthFile})
		check(t, err)
	}
	tally := recording.NewTally(engine, truth, nil)
	check(t, recording.Run(t.Context(), engine, func(e *fusion.Estimate) error {
		tally.Add(e)
		return nil
	}))
	summary, err := tally.Summary()
	check(t, err)
	return summary.Findings
}

// wantFirst checks the leading finding. Others may follow from its cause.
func wantFirst(t *testing.T, all []findings.Finding, kind findings.Kind, severity findings.Severity, texts ...string) {
	t.Helper()
	if len(all) == 0 || all[0].Kind != kind || all[0].Severity != severity {
		t.Fatalf("want a leading %s of kind %s; got %q", severity, kind, all)
	}
	for _, text := range texts {
		if !strings.Contains(all[0].String(), text) {
			t.Errorf("%q is missing from %q", text, all[0])
		}
	}
}

func wantOnly(t *testing.T, all []findings.Finding, kind findings.Kind, severity findings.Severity, texts ...string) {
	t.Helper()
	wantFirst(t, all, kind, severity, texts...)
	wantNone(t, all[1:])
}

func wantNone(t *testing.T, all []findings.Finding) {
	t.Helper()
	if len(all) > 0 {
		t.Errorf("unwanted findings: %q", all)
	}
}

// rover is a simulated robot that weaves over a field. Its sensors are as good as roverSensors says.
type rover struct {
	seed           uint64
	seconds, speed float64
	// compassError is added to the yaw that the compass reads, and fixEvery is the number of steps between fixes.
	compassError float64
	fixEvery     int
	// gyroError is added to the gyro's rate, and wheelError is the share by which the wheels read too fast.
	gyroError, wheelError float64
	// turnError is the share by which the gyro reads too fast, and stall, unless it is zero, when the wheels start to read zero.
	turnError, stall float64
	// rangeError, if set, is added to the range from an anchor.
	rangeError func(anchor int, t float64) float64
	// receiver, if set, gives the place that the GNSS reports, from the time and the noisy one.
	receiver func(t float64, place complex128) complex128
	// mute, if set, says when a sensor gives nothing.
	mute func(sensor string, t float64) bool
}

var roverSensors = map[string]struct{ parameters, header string }{
	"wheels":  {`{type: nav_msgs/msg/Odometry, measures: [vx, vy], covariance: 0.0025}`, "vx,vy"},
	"gyro":    {`{type: sensor_msgs/msg/Imu, measures: [vyaw], covariance: 0.0001}`, "vyaw"},
	"compass": {`{type: sensor_msgs/msg/Imu, measures: [yaw], covariance: 0.0025}`, "yaw"},
	"gnss":    {`{type: sensor_msgs/msg/NavSatFix, measures: [x, y], covariance: 1.0, outliers: huber}`, "latitude,longitude,altitude"},
	"beacon":  {`{type: geometry_msgs/msg/PointStamped, measures: [x, y], covariance: 0.01}`, "x,y"},
	"ranges": {
		`{type: sensor_msgs/msg/Range, measures: [range], covariance: 0.01, ` +
			`anchors: {a0: [-60.0, -60.0, 0.0], a1: [60.0, -60.0, 0.0], a2: [0.0, 80.0, 0.0], a3: [20.0, 10.0, 0.0]}}`,
		"anchor,range",
	},
}

var roverAnchors = [][2]float64{{-60, -60}, {60, -60}, {0, 80}, {20, 10}}

// review simulates the named sensors, and replays them.
func (r rover) review(t *testing.T, sensors string, overrides ...string) []findings.Finding {
	t.Helper()
	const step, metresInADegree = 0.1, 111_320
	random := rand.New(rand.NewPCG(r.seed, 7))
	noisy := func(v, deviation float64) float64 { return v + deviation*random.NormFloat64() }
	logs := map[string][]byte{}
	x, y, yaw := 0.0, 0.0, 2*math.Pi*random.Float64()
	for k := range int(r.seconds / step) {
		now := float64(k) * step
		rate := 0.15 * math.Sin(now/5)
		rows := map[string]string{
			"wheels":  fmt.Sprint(noisy(r.speed*(1+r.wheelError), 0.05), ",", noisy(0, 0.05)),
			"gyro":    fmt.Sprint(noisy(rate*(1+r.turnError)+r.gyroError, 0.01)),
			"compass": fmt.Sprint(math.Remainder(noisy(yaw+r.compassError, 0.05), 2*math.Pi)),
		}
		if r.stall > 0 && now > r.stall {
			rows["wheels"] = "0,0"
		}
		if k%r.fixEvery == 0 {
			north := noisy(y, 1)
			place := complex(noisy(x, 1), north)
			if r.receiver != nil {
				place = r.receiver(now, place)
			}
			rows["gnss"] = fmt.Sprintf("%.9f,%.9f,0", 1+imag(place)/metresInADegree, 30+real(place)/metresInADegree)
			rows["beacon"] = fmt.Sprint(noisy(x, 0.1), ",", noisy(y, 0.1))
		}
		if which := k % len(roverAnchors); strings.Contains(sensors, "ranges") {
			distance := noisy(math.Hypot(x-roverAnchors[which][0], y-roverAnchors[which][1]), 0.1)
			if r.rangeError != nil {
				distance += r.rangeError(which, now)
			}
			rows["ranges"] = fmt.Sprint("a", which, ",", distance)
		}
		for sensor, row := range rows {
			if r.mute == nil || !r.mute(sensor, now) {
				logs[sensor] = fmt.Appendf(logs[sensor], "%.1f,%s\n", now, row)
			}
		}
		x, y, yaw = x+step*r.speed*math.Cos(yaw), y+step*r.speed*math.Sin(yaw), yaw+step*rate
	}
	file := "drkf_node:\n  ros__parameters:\n    two_d_mode: true\n    radii: zero\n    model: {type: rigid_body}\n    sensors:\n"
	recording := replay.Recording{Logs: map[string]string{}}
	for sensor := range strings.FieldsSeq(sensors) {
		file += fmt.Sprintf("      %s: %s\n", sensor, roverSensors[sensor].parameters)
		if logs[sensor] != nil {
			recording.Logs[sensor] = scratchFile(t, sensor+".csv", "time (s),"+roverSensors[sensor].header+"\n"+string(logs[sensor]))
		}
	}
	return review(t, scratchFile(t, "rover.yaml", file), recording, "", overrides...)
}
