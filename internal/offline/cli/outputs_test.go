package cli

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recordPoints writes a short bag for config/fixed_radii.yaml.
func recordPoints(t *testing.T, path string, format bag.Format) {
	t.Helper()
	w, err := bag.Create(path, format)
	orFatal(t, err)
	for i := range int64(5) {
		stamp := 1e9 + i*1e8
		orFatal(t, w.Write("/uwb/position", stamp, &rosmsg.PointStamped{Header: rosmsg.Header{Stamp: rosmsg.TimeOf(stamp)}}))
	}
	orFatal(t, w.Close())
}

// treeContent returns the content of every file under the working directory.
func treeContent(t *testing.T) map[string]string {
	t.Helper()
	files := map[string]string{}
	orFatal(t, filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			data, readErr := os.ReadFile(path)
			files[path], err = string(data), readErr
		}
		return err
	}))
	return files
}

// enterInputs moves to a new folder that holds every kind of input. It returns the files that must stay as they are.
func enterInputs(t *testing.T) []string {
	t.Helper()
	config, err := os.ReadFile(uwbConfig)
	orFatal(t, err)
	t.Chdir(t.TempDir())
	t.Setenv("AMENT_PREFIX_PATH", "prefix")
	recordPoints(t, "bag", bag.SQLite)
	recordPoints(t, "bag/bag_1.mcap", bag.MCAP)
	recordPoints(t, "another", bag.MCAP)
	orFatal(t, os.MkdirAll("prefix/share/demo/msg", 0o700))
	for path, text := range map[string]string{
		"robot.yaml": string(config), "a=b.csv": "t,x,y\n1.0,0,0\n1.1,0,0\n", "truth.csv": "t,x\n0,0\n9,0\n",
		"bag/bag_2.db3": "", "bag/bag_0.db3-wal": "", "prefix/share/demo/msg/Sonar.msg": "float32 range\n",
	} {
		orFatal(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return slices.Sorted(maps.Keys(treeContent(t)))
}

func TestNoOutputReplacesAnInputByAnyPath(t *testing.T) {
	files := enterInputs(t)
	orFatal(t, os.Mkdir("links", 0o700))
	orFatal(t, os.Symlink("..", "links/up"))
	before := treeContent(t)
	for _, file := range files {
		absolute, err := filepath.Abs(file)
		orFatal(t, err)
		orFatal(t, os.Symlink(absolute, "links/soft.yaml"))
		orFatal(t, os.Link(file, "links/hard.yaml"))
		for _, output := range []string{file, absolute, "links/up/" + file, "links/soft.yaml", "links/hard.yaml"} {
			for _, command := range []string{"replay --format csv -o", "replay --report", "tune -o", "tune -o new.yaml --report"} {
				if command == "tune -o" && file == "robot.yaml" {
					continue // It may edit its own parameter file.
				}
				args := append(strings.Fields(command), output, "robot.yaml", "bag", "--input", "uwb=a=b.csv", "--truth", "truth.csv")
				if o := drkf(t, args...); o.status != 2 || !strings.Contains(o.stderr, output+" ") {
					t.Errorf("drkf %v gave %+v", args, o)
				}
			}
		}
		orFatal(t, os.Remove("links/soft.yaml"))
		orFatal(t, os.Remove("links/hard.yaml"))
	}
	if after := treeContent(t); !maps.Equal(before, after) {
		t.Errorf("the files changed; they are now %v", slices.Sorted(maps.Keys(after)))
	}
}

func TestOutputsBesideARecording(t *testing.T) {
	enterInputs(t)
	orFatal(t, os.Remove("another/metadata.yaml"))
	orFatal(t, os.Symlink("new.csv", "dangling.html"))
	for args, refusal := range map[string]string{
		"bag/bag_0.db3 --report bag/bag_1.mcap":          "part of a bag",
		"bag/bag_0.db3 --report bag/metadata.yaml":       "part of a bag",
		"bag/metadata.yaml --report bag/bag_2.db3":       "is an input",
		"another --report another/metadata.yaml":         "is an input",
		"another -o another/filtered.mcap":               "would become part",
		"bag -o new.csv --report dangling.html":          "both name",
		"bag -o folder/ --report bag/../folder":          "both name",
		"bag -o bag/estimates.csv":                       "",
		"bag -o bag/filtered.mcap":                       "",
		"bag --node drkf_node -o drkf_node":              "",
		"bag -o truth.csv":                               "",
		"bag -o /dev/null --format csv --report out.htm": "",
	} {
		o := drkf(t, strings.Fields("replay robot.yaml "+args)...)
		if (o.status == 0) != (refusal == "") || !strings.Contains(o.stderr, refusal) {
			t.Errorf("%s gave %+v; want %q", args, o, refusal)
		}
	}
}

func TestStandardOutputIsNotAppendedToAnInput(t *testing.T) {
	enterInputs(t)
	before := treeContent(t)
	stdout, err := os.OpenFile("bag/bag_0.db3", os.O_WRONLY|os.O_APPEND, 0)
	orFatal(t, err)
	var stderr strings.Builder
	status := Run(t.Context(), []string{"replay", "robot.yaml", "bag"}, stdout, &stderr)
	orFatal(t, stdout.Close())
	if status != 2 || !maps.Equal(before, treeContent(t)) {
		t.Errorf("the status is %d: %s", status, &stderr)
	}
}

func TestEveryFlagThatWritesIsChecked(t *testing.T) {
	for _, command := range newRoot().Commands() {
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			writes := flag.Value.Type() == "string" && slices.Contains(strings.Fields(flag.Usage), "write")
			if writes && !slices.Contains(outputFlags, flag.Name) {
				t.Errorf("%s --%s writes a file; add it to outputFlags", command.Name(), flag.Name)
			}
		})
	}
}
