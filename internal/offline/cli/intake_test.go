package cli

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// intakeSummary is the part of replay's JSON that tells what was read.
type intakeSummary struct {
	Dropped int
	Final   map[string]float64 `json:"final_state"`
	RMSE    float64
	Sensors map[string]struct {
		Received, Fused int
		Faults          map[string]int
	}
}

func (s intakeSummary) wantFinal(t *testing.T, state string, value, tolerance float64) {
	t.Helper()
	if got := s.Final[state]; !(math.Abs(got-value) <= tolerance) {
		t.Errorf("%s ends at %v; want %v ± %v", state, got, value, tolerance)
	}
}

func enterInputCase(t *testing.T, name string) { t.Chdir(testenv.Path("testdata/cases/" + name)) }

func nodeFile(t *testing.T, parameters string) string {
	return scratchFile(t, "robot.yaml", "drkf_node: {ros__parameters: {"+parameters+"}}")
}

func TestZeroFixesAreDroppedAndCounted(t *testing.T) {
	enterInputCase(t, "zero-fix")
	s := asJSON[intakeSummary](t, "replay", "robot.yaml", "in.db3")
	if gnss := s.Sensors["gnss"]; gnss.Faults["no_fix"] == 0 || gnss.Faults["no_fix"] != s.Dropped || len(gnss.Faults) > 1 {
		t.Errorf("the receiver has %+v", gnss)
	}
	north := map[string]float64{}
	for line := range strings.Lines(succeed(t, "replay", "robot.yaml", "in.db3")) {
		var x, y float64
		stamp, rest, _ := strings.Cut(line, ",")
		if _, err := fmt.Sscanf(rest, "%g,%g", &x, &y); err == nil {
			north[strings.TrimRight(strings.TrimRight(stamp, "0"), ".")] = y
		}
	}
	if went := north["1700000050"] - north["1700000010"]; math.Abs(went-40) > 0.5 {
		t.Errorf("the robot went %v m north; want 40", went)
	}
}

func TestALogsNegativeStatusIsNoFix(t *testing.T) {
	config := nodeFile(t, "model: {type: rigid_body}, sensors: {gnss: {type: sensor_msgs/NavSatFix, covariance: 1.0}}")
	log := scratchFile(t, "fix.csv", "t,status,lat,lon,alt\n1,-2,50,8,0\n2,0,0,0,0\n3,0,48,11,500\n4,1,48,11,500\n")
	s := asJSON[intakeSummary](t, "replay", config, "--input", log)
	if s.wantFinal(t, "y", 0, 1e-6); s.Sensors["gnss"].Faults["no_fix"] != 2 {
		t.Errorf("the receiver has %+v", s.Sensors)
	}
}

func TestTheDatumTakesItsHeightFromTheFirstFixThatHasOne(t *testing.T) {
	log := scratchFile(t, "fix.csv", "t,lat,lon,alt\n1,48,11,\n2,48,11,500\n3,48,11,502\n4,48,11,\n5,48,11,502\n6,48,11,502\n")
	for _, model := range []string{"type: rigid_body", "type: constant_velocity, axes: [x, y, z], process_noise_density: 1.0"} {
		config := nodeFile(t, "model: {"+model+"}, theta_v: 0.0, sensors: {gnss: {type: sensor_msgs/NavSatFix, covariance: 0.0001}}")
		asJSON[intakeSummary](t, "replay", config, "--input", log).wantFinal(t, "z", 2, 0.05)
		asJSON[intakeSummary](t, "replay", config, "--input", log, "-p", "datum:=[48.0, 11.0, 100.0]").wantFinal(t, "z", 402, 0.05)
	}
}

func TestAPoseIsFusedWithoutItsChildFrame(t *testing.T) {
	enterInputCase(t, "child-frame")
	asJSON[intakeSummary](t, "replay", "robot.yaml", "in.db3").wantFinal(t, "x", 5, 0.06)
	if o := drkf(t, "replay", "robot.yaml", "in.db3"); !strings.Contains(o.stderr, "sensors.odom0.child_frame") {
		t.Errorf("it printed %s", o.stderr)
	}
	if s := asJSON[intakeSummary](t, "replay", "robot.yaml", "in.db3", "-p", "sensors.odom0.child_frame:=base_link"); len(s.Sensors["odom0"].Faults) > 0 {
		t.Errorf("the advice leaves %+v", s.Sensors)
	}
}

func TestARelativePoseIsTurnedIntoTheWorldFrame(t *testing.T) {
	enterInputCase(t, "relative-frame")
	s := asJSON[intakeSummary](t, "replay", "robot.yaml", "in.mcap")
	s.wantFinal(t, "x", 0, 0.01)
	s.wantFinal(t, "y", 9.95, 0.05)
}

func TestMessagesOfAnOlderTypeAreRead(t *testing.T) {
	enterInputCase(t, "older-type")
	t.Setenv("AMENT_PREFIX_PATH", "prefix")
	s := asJSON[intakeSummary](t, "replay", "robot.yaml", "in.db3")
	if sonar := s.Sensors["sonar"]; sonar.Fused == 0 || sonar.Fused != sonar.Received || sonar.Faults["short_message"] != 1 {
		t.Errorf("the sonar has %+v", sonar)
	}
	if o := drkf(t, "replay", "robot.yaml", "in.db3", "-p", "sensors.sonar.fields:=[variance]"); o.status != 1 || !strings.Contains(o.stderr, "malformed") {
		t.Errorf("a field that the messages lack gives %+v", o)
	}

	prefix := t.TempDir()
	t.Setenv("AMENT_PREFIX_PATH", prefix)
	orFatal(t, os.MkdirAll(prefix+"/share/demo/msg", 0o700))
	for name, text := range map[string]string{"Sonar": "Header header\nEcho echo\nstring name\n", "Echo": "float32 range\nfloat64[] more\n"} {
		orFatal(t, os.WriteFile(prefix+"/share/demo/msg/"+name+".msg", []byte(strings.Replace(text, "Header", "std_msgs/Header", 1)), 0o600))
	}
	asJSON[intakeSummary](t, "replay", "robot.yaml", "in.db3", "-p", "sensors.sonar.fields:=[echo.range]").wantFinal(t, "z", s.Final["z"], 0)
}

func TestAngularAccelerationIsPublished(t *testing.T) {
	enterInputCase(t, "spin-up")
	path := filepath.Join(t.TempDir(), "out.mcap")
	succeed(t, "replay", "robot.yaml", "in.mcap", "-o", path)
	recorded, err := bag.Open(path)
	orFatal(t, err)
	var last rosmsg.AccelWithCovarianceStamped
	for m, err := range recorded.Messages("/accel/filtered") {
		orFatal(t, err)
		orFatal(t, rosmsg.Unmarshal(m.Data, &last))
	}
	orFatal(t, recorded.Close())
	if a := last.Accel; math.Abs(a.Accel.Angular.Z-0.2) > 0.005 || a.Covariance[35] <= 0 {
		t.Errorf("it is %v, with the variance %v", a.Accel.Angular.Z, a.Covariance[35])
	}
}

func TestAStateNamedPitchCanBeKeptFromWrapping(t *testing.T) {
	config := nodeFile(t, "model: {type: constant_velocity, axes: [pitch, yaw], process_noise_density: 100.0, unwrapped: [pitch]}, "+
		"sensors: {a: {measures: [pitch, yaw], covariance: 0.000001}}")
	log := scratchFile(t, "log.csv", "t,pitch,yaw\n1,0,3.1\n2,10,-3.1\n")
	truth := scratchFile(t, "truth.csv", "t,pitch\n1,20\n2,30\n")
	s := asJSON[intakeSummary](t, "replay", config, "--input", log, "--truth", truth)
	s.wantFinal(t, "pitch", 10, 0.001)
	s.wantFinal(t, "yaw", 2*math.Pi-3.1, 0.001)
	if math.Abs(s.RMSE-20) > 0.001 {
		t.Errorf("the error is %v; want 20", s.RMSE)
	}
}

func TestACovarianceInOneCellIsUsed(t *testing.T) {
	enterInputCase(t, "covariance-cell")
	o := drkf(t, "replay", "robot.yaml", "--input", "odom0=odom.csv")
	rows, err := csv.NewReader(strings.NewReader(o.stdout)).ReadAll()
	orFatal(t, err)
	variance, err := strconv.ParseFloat(rows[len(rows)-1][slices.Index(rows[0], "var_vx")], 64)
	if err != nil || variance > 0.0001 || strings.Contains(o.stderr, "stands in") {
		t.Errorf("var_vx is %v, %v: %s", variance, err, o.stderr)
	}
}

func TestASpeedIsNotReadFromAClock(t *testing.T) {
	enterInputCase(t, "wrong-column")
	asJSON[intakeSummary](t, "replay", "robot.yaml", "--input", "twist0=log.csv").wantFinal(t, "vx", 1.5, 1e-6)
}

func TestALinearModelsPitchInDegreesDoesNotWrap(t *testing.T) {
	config := nodeFile(t, "model: {type: linear, dt: 1.0, states: [pitch], A: [1.0], process_noise_covariance: 1000.0, unwrapped: [pitch]}, "+
		"sensors: {a: {measures: [pitch], covariance: 0.000001}}")
	asJSON[intakeSummary](t, "replay", config, "--input", scratchFile(t, "log.csv", "t,pitch\n1,0\n2,45\n")).wantFinal(t, "pitch", 45, 0.001)
}
