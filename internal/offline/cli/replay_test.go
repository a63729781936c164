package cli

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// The expected errors are those of an independent prototype of the filter.
func TestReplayOfRealFixesHasTheKnownError(t *testing.T) {
	for run, want := range map[string][2]float64{
		"los_a1": {0.823, 0.959}, "los_b3": {0.493, 0.595}, "nlos_a1": {0.851, 0.938}, "nlos_b3": {0.916, 1.120},
	} {
		folder := testenv.Data(t, "uwb/"+run)
		args := []string{"replay", uwbConfig, "--input", "uwb=" + folder + "/LS.csv", "--truth", folder + "/trajectory.csv"}
		for i, radii := range [][]string{nil, {"-p", "theta_w:=0", "-p", "theta_v:=0"}} {
			s := asJSON[replay.Summary](t, slices.Concat(args, radii)...)
			if math.Abs(*s.RMSE-want[i]) > 0.002 || s.Dropped != 0 || s.Uncertified != 0 || len(s.FinalState) != 4 {
				t.Errorf("%s %v: %v; want an RMSE of %v", run, radii, &s, want[i])
			}
		}
	}
}

const threeFixes = "stamp,x,y\n1734501485464849980,1,2\n1734501485564799572,1,\n1734501485664799573,1,2\n"

func TestReplayPrintsCSVAndTUM(t *testing.T) {
	args := []string{"replay", uwbConfig, "--input", "uwb=" + scratchFile(t, "log.csv", threeFixes)}
	lines := strings.Split(succeed(t, args...), "\n")
	if len(lines) != 5 || lines[0] != "stamp,x,y,vx,vy,var_x,var_y,var_vx,var_vy" || !strings.HasPrefix(lines[3], "1734501485.664799573,1,2,0,0,") {
		t.Fatalf("got %q", lines)
	}
	cells := strings.Split(lines[2], ",")
	varX, _ := strconv.ParseFloat(cells[5], 64)
	if varY, _ := strconv.ParseFloat(cells[6], 64); !(varX < varY) {
		t.Errorf("an empty cell was fused: %s", lines[2])
	}

	path := filepath.Join(t.TempDir(), "path.tum")
	if printed := succeed(t, append(args, "-o", path)...); printed != "" {
		t.Errorf("with -o it printed %q", printed)
	}
	if text, err := os.ReadFile(path); err != nil || !strings.HasSuffix(string(text), "\n1734501485.664799573 1 2 0 0 0 0 1\n") {
		t.Errorf("got %q, %v", text, err)
	}
}

// The bag that replay writes is read back as a sensor and as the truth.
func TestReplayWritesBagsThatItReads(t *testing.T) {
	for _, name := range []string{"out.mcap", "out.db3", "folder"} {
		path := filepath.Join(t.TempDir(), name)
		succeed(t, "replay", uwbConfig, "--input", "uwb="+scratchFile(t, "log.csv", threeFixes), "-o", path)
		reader, err := bag.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if topic, err := reader.Topic("/drkf_node/estimate"); err != nil || topic.Count != 3 || reader.Close() != nil {
			t.Fatalf("%s: %+v, %v", name, topic, err)
		}
		s := asJSON[replay.Summary](t, "replay", uwbConfig, path, "--truth", "/odometry/filtered",
			"-p", "sensors.uwb.topic:=odometry/filtered", "-p", "sensors.uwb.type:=nav_msgs/msg/Odometry")
		if s.Estimates != 3 || s.Scored != 3 || strings.Join(s.ScoredStates, " ") != "x y vx vy" || *s.RMSE > 1e-9 || math.Abs(s.FinalState["y"]-2) > 1e-9 {
			t.Errorf("%s: %+v", name, s)
		}
		if o := drkf(t, "replay", uwbConfig, path); o.status != 1 || !strings.Contains(o.stderr, "/uwb/position") || !strings.Contains(o.stderr, "/odometry/filtered") {
			t.Errorf("a missing topic gave %+v", o)
		}
		if o := drkf(t, "replay", uwbConfig, path, "-p", "sensors.uwb.topic:=odometry/filtered"); o.status != 2 || !strings.Contains(o.stderr, "is nav_msgs/msg/Odometry") {
			t.Errorf("a topic of another type gave %+v", o)
		}
	}
}

func TestABagHasTheRadiiAndCalibrationsOnlyWhereTheyAreLearnt(t *testing.T) {
	for radii, learnt := range map[string]bool{"adaptive": true, "zero": false} {
		path, bias := filepath.Join(t.TempDir(), "out.mcap"), "0.0"
		if learnt {
			bias = "0.1"
		}
		succeed(t, "replay", uwbConfig, "--input", scratchFile(t, "log.csv", threeFixes), "-o", path, "-p", "radii:="+radii, "-p", "sensors.uwb.bias.deviation:="+bias)
		reader, err := bag.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"/drkf_node/radii", "/drkf_node/calibration"} {
			if topic, err := reader.Topic(name); (err == nil) != learnt || learnt && topic.Count != 3 {
				t.Errorf("with radii %s, %s is %+v: %v", radii, name, topic, err)
			}
		}
		if err := reader.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestFailedReplayLeavesTheOldOutput(t *testing.T) {
	output := scratchFile(t, "out.csv", "old")
	log := scratchFile(t, "log.csv", "t,x,y\n0.0,1,2\n0.1,1,2\n0.2,one,2\n0.3,1,2\n")
	o := drkf(t, "replay", uwbConfig, "--input", "uwb="+log, "-o", output)
	text, _ := os.ReadFile(output)
	if files, _ := os.ReadDir(filepath.Dir(output)); o.status != 1 || !strings.Contains(o.stderr, "log.csv:4") || string(text) != "old" || len(files) != 1 {
		t.Errorf("got %+v, and left %q among %v", o, text, files)
	}
}
