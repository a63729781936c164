package findings_test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// logsIn returns a recording of logs in a folder, each given as SENSOR=NAME.
func logsIn(folder, inputs string) replay.Recording {
	r := replay.Recording{Logs: map[string]string{}}
	for input := range strings.FieldsSeq(inputs) {
		name, file, _ := strings.Cut(input, "=")
		r.Logs[name] = filepath.Join(folder, file+".csv")
	}
	return r
}

func reviewCase(t *testing.T, name, inputs string) []findings.Finding {
	t.Helper()
	folder := testenv.Path("testdata/cases/" + name)
	recording := logsIn(folder, inputs)
	if inputs == "" {
		recording.Bag = filepath.Join(folder, "in.db3")
	}
	return review(t, filepath.Join(folder, "robot.yaml"), recording, "")
}

func TestASensorThatStops(t *testing.T) {
	all := reviewCase(t, "silent-sensor", "")
	wantOnly(t, all, findings.Silent, findings.Error, "sensor imu0: silent for the last 60 s", "nothing else measures vyaw")
	if math.Abs(all[0].From-10) > 1.5 {
		t.Errorf("it stopped at 10 s, not %g", all[0].From)
	}

	r := rover{seconds: 90, speed: 1, fixEvery: 10}
	r.mute = func(sensor string, t float64) bool { return sensor == "gnss" && t > 40 && t < 60 }
	wantOnly(t, r.review(t, "wheels gyro gnss"), findings.Silent, findings.Warning, "sensor gnss: silent for 1", "came back")
	r.mute = func(_ string, t float64) bool { return t > 40 && t < 48 }
	all = r.review(t, "wheels gyro")
	wantFirst(t, all, findings.Silent, findings.Warning, "sensor gyro: silent for 8 s")
	wantOnly(t, all[1:], findings.Silent, findings.Warning, "sensor wheels: silent for 8 s")
}

func TestASensorThatNeverStarts(t *testing.T) {
	r := rover{seconds: 10, speed: 1, fixEvery: 10, mute: func(sensor string, _ float64) bool { return sensor == "compass" }}
	wantOnly(t, r.review(t, "wheels gyro compass"), findings.Silent, findings.Error, "silent from the start", "--input compass=")
}

func TestSlowAndLateSensorsAreNotSilent(t *testing.T) {
	r := rover{seconds: 90, speed: 1, fixEvery: 80, mute: func(sensor string, t float64) bool { return sensor == "beacon" && t < 20 }}
	wantNone(t, r.review(t, "wheels compass beacon"))
}

func TestAHeadingThatIsLost(t *testing.T) {
	wantOnly(t, reviewCase(t, "no-gyro", "wheels=body gnss=fix"), findings.HeadingLost, findings.Error, "heading is lost", "add vyaw")

	r := rover{seconds: 200, speed: 0.3, fixEvery: 20, mute: func(sensor string, t float64) bool { return sensor == "gyro" && t > 60 }}
	all := r.review(t, "wheels gyro gnss")
	wantFirst(t, all, findings.Silent, findings.Error, "sensor gyro")
	wantOnly(t, all[1:], findings.HeadingLost, findings.Error, "heading is lost", "silent sensor")

	parked := rover{seconds: 20, fixEvery: 10}
	wantOnly(t, parked.review(t, "wheels gyro gnss"), findings.HeadingLost, findings.Warning, "still unknown")
}

func TestACompassThatDisagreesWithTheTrack(t *testing.T) {
	for _, c := range []struct {
		degrees  float64
		fixes    string
		severity findings.Severity
	}{{90, "gnss", findings.Error}, {180, "gnss", findings.Error}, {-20, "gnss", findings.Warning}, {-45, "beacon", findings.Error}} {
		r := rover{seconds: 120, speed: 1, fixEvery: 5, compassError: c.degrees * math.Pi / 180}
		all := r.review(t, "wheels compass "+c.fixes)
		var offset float64
		for _, f := range all {
			if _, advice, _ := strings.Cut(f.Advice, "; add "); f.Kind == findings.Compass {
				wantFirst(t, []findings.Finding{f}, findings.Compass, c.severity, "sensor compass: its heading disagrees with the track of sensor "+c.fixes)
				_, err := fmt.Sscan(advice, &offset)
				check(t, err)
			}
		}
		if miss := spatial.Wrap(offset + r.compassError); math.Abs(miss) > 0.1 {
			t.Errorf("for a compass that is %g° out, the advice leaves %.2g rad: %q", c.degrees, miss, all)
		}
	}
}

func TestHealthyRunsAreQuiet(t *testing.T) {
	wantNone(t, reviewCase(t, "gnss-heading", "wheels=body imu=body gnss=fix"))
	for seed, sensors := range []string{
		"wheels gyro", "wheels compass", "wheels gyro gnss", "wheels compass gnss", "wheels gyro compass gnss",
		"wheels gyro compass beacon", "wheels compass beacon",
	} {
		for _, speed := range []float64{0.4, 3} {
			if all := (rover{seed: uint64(seed), seconds: 100, speed: speed, fixEvery: 5}).review(t, sensors); len(all) > 0 {
				t.Errorf("%s at %g m/s: %q", sensors, speed, all)
			}
		}
	}
}

// running returns a monitor of a file's filter, after a measurement of its first sensor with the given mounting.
func running(t *testing.T, parameters string, mount spatial.Rotation) (*findings.Monitor, *fusion.Estimate) {
	t.Helper()
	loaded, err := paramfile.ForCommand(scratchFile(t, "robot.yaml", "drkf_node:\n  ros__parameters: {"+parameters+"}"), "", nil)
	check(t, err)
	cfg, n := loaded.Config, len(loaded.Config.Model.States)
	m, estimate := findings.New(cfg), &fusion.Estimate{State: make([]float64, n), Covariance: make([]float64, n*n), Config: cfg}
	m.Accepted(&sensor.Measurement{Values: make([]float64, cfg.Sensors[0].Rows()), Geometry: sensor.Geometry{Mount: spatial.Pose{Rotation: mount}}})
	m.Estimated(estimate)
	return m, estimate
}

func TestStatesThatNothingMeasures(t *testing.T) {
	wantOnly(t, reviewCase(t, "still-3d", "wheels=wheels imu=imu"), findings.Unmeasured, findings.Error, "nothing measures z or vz", "two_d_mode")

	const (
		body   = "model: {type: rigid_body}, "
		planar = body + "two_d_mode: true, "
		wheels = "wheels: {type: nav_msgs/msg/Odometry, measures: [vx]}"
	)
	imu := func(measures string) string {
		return "sensors: {imu: {type: sensor_msgs/msg/Imu, measures: [" + measures + "]}, " + wheels + "}"
	}
	ranged := func(axes, anchors string) string {
		return "model: {type: constant_velocity, axes: [" + axes + "], process_noise_density: 1.0}, " +
			"sensors: {uwb: {measures: [range], covariance: 0.01, anchors: {a: [0.0, 0.0, 0.0]" + anchors + "}}}"
	}
	var level spatial.Rotation
	onItsSide := spatial.FromEuler(math.Pi/2, 0, 0)
	for _, c := range []struct {
		parameters string
		mount      spatial.Rotation
		want       string
	}{
		{planar + "sensors: {" + wheels + "}", level, "yaw or vyaw"},
		{planar + imu("vyaw"), level, ""},
		{planar + imu("vyaw, ax, ay"), level, "y or vy"},
		{planar + imu("vpitch"), onItsSide, ""},
		{planar + imu("vyaw"), onItsSide, "yaw or vyaw"},
		{body + imu("vyaw"), level, "z, vz, roll, vroll, pitch or vpitch"},
		{body + "sensors: {imu: {type: sensor_msgs/msg/Imu, measures: [roll, pitch, vyaw]}}", level, ""},
		{planar + "sensors: {odom: {type: nav_msgs/msg/Odometry, measures: [x, y, yaw], differential: true}}", level, ""},
		{"model: {type: constant_velocity, axes: [x, y, z], process_noise_density: 1.0}, sensors: {s: {measures: [x, y], covariance: 1.0}}", level, "z or vz"},
		{"model: {type: constant_velocity, axes: [x], process_noise_density: 1.0}, sensors: {s: {measures: [vx], covariance: 1.0}}", level, ""},
		{"model: {type: constant_acceleration, axes: [x], process_noise_density: 1.0}, sensors: {s: {measures: [ax], covariance: 1.0}}", level, "x or vx"},
		{ranged("x, y", ""), level, "x, y, vx or vy"},
		{ranged("x, y", ", b: [5.0, 0.0, 0.0]"), level, ""},
		{ranged("x, y, z", ", b: [5.0, 0.0, 0.0]"), level, "z or vz"},
		{ranged("x, y, z", ", b: [5.0, 0.0, 0.0], c: [0.0, 5.0, 2.0]"), level, ""},
		{"model: {type: linear, A: [1.0, 0.0, 0.0, 0.5], process_noise_covariance: 1.0}, sensors: {s: {C: [1.0, 0.0], covariance: 1.0}}", level, ""},
		{"model: {type: linear, A: [1.0, 0.0, 0.0, 1.1], process_noise_covariance: 1.0}, sensors: {s: {C: [1.0, 0.0], covariance: 1.0}}", level, "x1"},
	} {
		m, _ := running(t, c.parameters, c.mount)
		var got string
		for _, f := range m.Review() {
			if f.Kind == findings.Unmeasured {
				got, _, _ = strings.Cut(strings.TrimPrefix(f.Message, "nothing measures "), ", so")
			}
		}
		if got != c.want {
			t.Errorf("%s: the unmeasured states are %q, not %q", c.parameters, got, c.want)
		}
	}
}

func TestFollowingAnEstimateAllocatesNothing(t *testing.T) {
	m, e := running(t, "model: {type: rigid_body}, sensors: {odom: {type: nav_msgs/msg/Odometry, measures: [x, y, vx], covariance: 0.01}}", spatial.Rotation{})
	fix := &sensor.Measurement{Values: make([]float64, 3)}
	e.State[rigid.Vx] = 1
	allocations := testing.AllocsPerRun(200, func() {
		e.Stamp += 1e8
		fix.Stamp = e.Stamp
		fix.Geometry.Pose.Position.X += 0.1
		m.Accepted(fix)
		m.Estimated(e)
	})
	if allocations != 0 {
		t.Errorf("%g allocations", allocations)
	}
}

func TestRealUWBFixesWithTheirDataSheetsCovariance(t *testing.T) {
	for _, run := range []string{"los_a1", "los_b3", "nlos_a1", "nlos_b3"} {
		folder := testenv.Data(t, "field/hanyang/"+run)
		file, truth, fixes := filepath.Join(folder, "fixes.yaml"), filepath.Join(folder, "truth.csv"), logsIn(folder, "fixes=fixes")
		wantFirst(t, review(t, file, fixes, truth), findings.Overconfident, findings.Error, "holds the truth only", "noise: auto")
		wantOnly(t, review(t, file, fixes, ""), findings.Innovations, findings.Error, "sensor fixes: the filter is overconfident", "noise: auto")
		wantNone(t, review(t, file, fixes, truth, "theta_w:=0.05", "theta_v:=2.0"))
	}
}

func TestARealHealthyRobotIsQuiet(t *testing.T) {
	folder := testenv.Data(t, "field/wifibot/seq1")
	wantNone(t, review(t, filepath.Join(folder, "fixes.yaml"), logsIn(folder, "odom=odom fixes=fixes"), filepath.Join(folder, "truth.csv")))
}
