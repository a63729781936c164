package bag

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/msgs"
)

func TestWrittenBagReadsBack(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		for _, want := range [][]recorded{nil, notes(5, 10), notes(3, chunkSize/2)} {
			for _, name := range []string{"bag", "bag" + extensions[format]} {
				dir := t.TempDir()
				expect(t, write(t, filepath.Join(dir, name), format, want), want, "")
				if entries := must(os.ReadDir(dir)); len(entries) != 1 || entries[0].IsDir() != (name == "bag") {
					t.Errorf("writing %s left %v", name, entries)
				}
			}
		}
	})
}

func TestWrittenBagDescribesItself(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		dir := write(t, filepath.Join(t.TempDir(), "bag"), format, notes(5, 10)[2:])
		meta := must(readMetadata(filepath.Join(dir, metadataName)))
		if meta.start() != 20 || meta.end() != 40 || meta.Topics[0].MessageCount != 2 || meta.Files[0].MessageCount != 3 {
			t.Errorf("the metadata is %+v", meta)
		}
		r := must(Open(dir))
		defer closeInput(r)
		if topic := must(r.Topic("/b")); topic.Schema != must(msgdef.Find(topic.Type)).Schema() {
			t.Errorf("the schema is %q", topic.Schema)
		}
	})
}

func TestNothingIsOverwritten(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		for _, name := range []string{"bag", "bag" + extensions[format]} {
			path := filepath.Join(t.TempDir(), name)
			late := must(Create(path, format))
			want := notes(2, 10)
			write(t, path, format, want)
			_, err := Create(path, format)
			for _, err := range []error{err, late.Close()} {
				if expectError(t, err, "never overwritten"); !errors.Is(err, fs.ErrExist) {
					t.Errorf("%v is not fs.ErrExist", err)
				}
			}
			expect(t, path, want, "")
		}
	})
}

func TestAbortLeavesNothing(t *testing.T) {
	eachFormat(t, func(t *testing.T, format Format) {
		dir := t.TempDir()
		w := must(Create(filepath.Join(dir, "bag"), format))
		check(t, w.Write("/a", 1, note(1, chunkSize)))
		if _, err := os.Stat(filepath.Join(dir, "bag")); err == nil {
			t.Error("the bag is there before Close")
		}
		w.Abort()
		expectError(t, w.Write("/a", 1, note(1, 1)), "closed")
		expectError(t, w.Close(), "closed")
		if left := must(os.ReadDir(dir)); len(left) > 0 {
			t.Errorf("Abort left %v", left)
		}
	})
}

func TestWriterRefusals(t *testing.T) {
	dir := t.TempDir()
	_, err := Create(filepath.Join(dir, "bag.db3"), MCAP)
	expectError(t, err, `cannot have the format "mcap"`)
	_, err = Create(filepath.Join(dir, "absent", "bag"), MCAP)
	expectError(t, err, "absent/bag: no such file")
	w := must(Create(filepath.Join(dir, "bag"), MCAP))
	defer w.Abort()
	check(t, w.Write("/a", 0, note(0, 1)))
	expectError(t, w.Write("/a", 0, new(rosmsg.Imu)), "cannot also take sensor_msgs/msg/Imu")
	expectError(t, w.Write("/a", -1, note(0, 1)), "none below zero")
}

func TestFoxglovesLibrariesReadOurMCAP(t *testing.T) {
	const tool = "testdata/mcapcheck"
	if _, err := os.Stat(tool + "/node_modules"); err != nil {
		t.Skipf("skipped: @mcap/core is not installed; run npm ci in internal/recording/bag/%s", tool)
	}
	const n = 1500 // more than a chunk
	path := filepath.Join(t.TempDir(), "bag.mcap")
	w := must(Create(path, MCAP))
	for i := range int64(n) {
		odometry := rosmsg.Odometry{ChildFrameID: "base_link"}
		odometry.Twist.Covariance[35] = float64(i)
		check(t, w.Write("/odometry", 2*i, &odometry))
		if i%500 == 0 {
			check(t, w.Write("/estimate", 2*i+1, &msgs.StateEstimate{StateNames: []string{"x"}, State: []float64{1.5}, Gap: 0.25}))
		}
	}
	check(t, w.Close())

	command := exec.CommandContext(t.Context(), "node", tool+"/check.js", path)
	command.Stderr = t.Output()
	out, err := command.Output()
	check(t, err)
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	if len(lines) != n+3 {
		t.Fatalf("it read %d messages, want %d", len(lines), n+3)
	}
	const estimate = `{"topic":"/estimate","time":1,"value":{"header":{"stamp":{"sec":0,"nanosec":0},"frame_id":""},` +
		`"state_names":["x"],"state":[1.5],"covariance":[],"mode":"","theta_w":0,"theta_x0":0,"sensor_names":[],` +
		`"theta_v":[],"worst_case_mse":0,"gap":0.25}}`
	if last := lines[len(lines)-1]; lines[1] != estimate || !strings.HasSuffix(last, fmt.Sprintf(",%d]}}}", n-1)) {
		t.Errorf("it decoded\n%s\n%s", lines[1], last)
	}
}
