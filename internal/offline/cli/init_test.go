package cli

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// jackal's end is that of robot_localization's own test. Its frame is turned by the IMU's compass, so only the distance
// from the start compares. husky's is its last fix. The tf in its bag has the IMU upside down, which init must notice.
func TestInitThenReplayFollowsRealRobots(t *testing.T) {
	for name, c := range map[string]struct {
		distance, within float64
	}{
		"jackal": {math.Hypot(1.0206, 3.4292), 0.3},
		"husky":  {13.5, 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			recording, config := testenv.Data(t, "robots/"+name), filepath.Join(t.TempDir(), "robot.yaml")
			succeed(t, "init", recording, "-o", config)
			summary := asJSON[replay.Summary](t, "replay", config, recording)
			if distance := math.Hypot(summary.FinalState["x"], summary.FinalState["y"]); summary.Dropped > 0 || math.Abs(distance-c.distance) > c.within {
				t.Errorf("it ends %.2f m from its start, and not %.2f\n%v", distance, c.distance, &summary)
			}
		})
	}
}

func TestInitLosesNoFile(t *testing.T) {
	t.Chdir(t.TempDir())
	recordPoints(t, "my bag", bag.MCAP)
	for _, old := range []string{"mine: 1\n", "mine: 2\n"} {
		orFatal(t, os.WriteFile("robot.yaml", []byte(old), 0o600))
		orFatal(t, os.RemoveAll("drive.mcap"))
		recordDrive(t, "drive.mcap")
		if o := drkf(t, "init", "my bag", "-o", "robot.yaml"); o.status != 1 || !strings.Contains(o.stderr, "all zero") {
			t.Errorf("a bag of zeros gave %+v", o)
		}
		succeed(t, "init", "drive.mcap", "-o", "robot.yaml")
	}
	succeed(t, "init", "drive.mcap", "-o", "robot.yaml")
	files := treeContent(t)
	if files["robot.yaml.bak"] != "mine: 1\n" || files["robot.yaml.bak2"] != "mine: 2\n" || files["robot.yaml.bak3"] != "" || files["robot.yaml"] != succeed(t, "init", "drive.mcap") {
		t.Errorf("the files are %q", files)
	}
	if o := drkf(t, "init", "drive.mcap", "-o", "drive.mcap"); o.status != 2 || !strings.Contains(o.stderr, "is an input") {
		t.Errorf("writing over the bag gave %+v", o)
	}
}

func recordDrive(t *testing.T, path string) {
	t.Helper()
	w, err := bag.Create(path, bag.MCAP)
	orFatal(t, err)
	for i := range int64(20) {
		stamp := 1e9 + i*1e8
		orFatal(t, w.Write("/tag", stamp, &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(stamp)}, Point: rosmsg.Point{X: float64(i)}}))
	}
	orFatal(t, w.Close())
}

func TestInitRefusesAnAnchorThatIsNoPlace(t *testing.T) {
	for _, flags := range []string{"a0", "=1,2,3", "a0=1,2", "a0=1,5,2,5,0", "a0=1,2,nan", "a0=1,2,3 --anchor a0=4,5,6"} {
		if o := drkf(t, strings.Fields("init absent.mcap --anchor "+flags)...); o.status != 2 || !strings.Contains(o.stderr, "--anchor") {
			t.Errorf("%s gave %+v", flags, o)
		}
	}
}

// The right ends are those of the cases' own parameter files.
func TestInitThenReplayEndsRightOnTheCases(t *testing.T) {
	for name, want := range map[string]struct{ x, y, within float64 }{
		"child-frame/in.db3": {5, 0, 0.1}, "late-pose/in.db3": {1.41, 19.9, 0.75}, "boot-clock/in.db3": {0.71, 9.95, 0.5},
		"lost-first-pose/in.db3": {4.69, 3.14, 0.1}, "same-stamp/in.db3": {2, 1, 0.1}, "relative-frame/in.mcap": {9.95, 0, 0.1},
	} {
		recording, config := testenv.Path("testdata/cases/"+name), filepath.Join(t.TempDir(), "robot.yaml")
		succeed(t, "init", recording, "-o", config)
		if status, log := startNode(t, "--params-file", config); status != 0 || strings.Contains(log, "WARN") {
			t.Errorf("with the file for %s, the node gave %d: %s", name, status, log)
		}
		s := asJSON[intakeSummary](t, "replay", config, recording)
		if s.Dropped > 0 || !(math.Hypot(s.Final["x"]-want.x, s.Final["y"]-want.y) <= want.within) {
			t.Errorf("%s ends at %v, with %d dropped; want %v", name, s.Final, s.Dropped, want)
		}
	}
	t.Setenv("AMENT_PREFIX_PATH", testenv.Path("testdata/cases/older-type/prefix"))
	if o := drkf(t, "init", testenv.Path("testdata/cases/older-type/in.db3")); o.status != 1 || !strings.Contains(o.stderr, "with fields from range") {
		t.Errorf("a type of the user's own gave %+v", o)
	}
}

func TestInitTakesTheFieldsOfAType(t *testing.T) {
	t.Setenv("AMENT_PREFIX_PATH", testenv.Path("testdata/cases/older-type/prefix"))
	recorded, file := testenv.Path("testdata/cases/older-type/in.db3"), filepath.Join(t.TempDir(), "robot.yaml")
	if o := drkf(t, "init", recorded, "--fields", "sonar: z = range", "-o", file); o.status != 0 {
		t.Fatalf("%+v", o)
	}
	if o := drkf(t, "replay", file, recorded, "--json"); !strings.Contains(o.stdout, `"dropped":0,"final_state":{"vz":0,"z":2}`) {
		t.Errorf("the replay gave %+v", o)
	}
	for flag, want := range map[string]string{
		"/sonar": "such as", "/sonar:height=range": "the states are", "/sonar:z=range,z=variance": "twice", "/sonar:z=distance": "distance", "/radar:z=range": "/radar",
	} {
		if o := drkf(t, "init", recorded, "--fields", flag); o.status == 0 || !strings.Contains(o.stderr, want) {
			t.Errorf("%s gave %+v", flag, o)
		}
	}
}
