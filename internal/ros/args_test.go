package ros_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/testenv"
)

type launchCase struct {
	Case string
	Argv []string
}

func parse(t testing.TB, line string) ros.Args {
	t.Helper()
	return testenv.Must(ros.ParseArgs(strings.Fields(line)))(t)
}

func TestArgumentsFromLaunch(t *testing.T) {
	type outcome struct {
		Name, Odom, Out, TF string
		Own                 []string
		Sources             []rosparam.Source
	}
	const file = "<PREFIX>/share/demo_pkg/config/params.yaml"
	want := map[string]outcome{
		"full": {"/robot1/filter", "/wheel/odom", "/robot1/filtered", "/tf", []string{"--own-flag"},
			[]rosparam.Source{{File: file}, {File: "<TMP>/launch_params_full_1"}, {File: "<TMP>/launch_params_full_2"}}},
		"bare": {"/demo", "/odom", "/demo/out", "/tf", nil, nil},
		"global": {"/fleet/demo", "/fleet/odom", "/fleet/demo/out", "/fleet/tf", nil,
			[]rosparam.Source{{Rule: "use_sim_time:=True"}, {Rule: "noise.q:=(0.1, 0.2)"}, {File: "<TMP>/launch_params_global_1"}}},
		"xml": {"/filter", "/wheel/odom", "/filter/out", "/tf", nil,
			[]rosparam.Source{{File: file}, {File: "<TMP>/launch_params_xml_1"}, {File: "<TMP>/launch_params_xml_2"}}},
		"run": {"/a/demo", "/a/odom", "/a/demo/out", "/tf", nil, []rosparam.Source{{Rule: "gain:=2.0"}}},
	}
	var cases []launchCase
	testenv.LoadWire(t, "launch-argv.json", &cases)
	got := map[string]outcome{}
	for _, c := range cases {
		args := testenv.Must(ros.ParseArgs(c.Argv[1:]))(t)
		name := args.NodeName("demo")
		resolve := func(topic string) string { return testenv.Must(args.ResolveTopic(name, topic))(t) }
		got[c.Case] = outcome{name.String(), resolve("odom"), resolve("~/out"), resolve("/tf"), args.Own, args.Parameters}
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Error(diff)
	}
}

func TestRemapping(t *testing.T) {
	for _, c := range []struct{ line, topic, want string }{
		{"--ros-args -r a:=b -r a:=c", "a", "/b"},
		{"--ros-args -r a:=b -r b:=c", "a", "/b"},
		{"--ros-args -r __ns:=/x -r /x/a:=~/b", "a", "/x/n/b"},
		{"--ros-args -r __ns:=/x -r a:=b", "/a", "/a"},
		{"--ros-args -r other:a:=b -r n:a:=c", "a", "/c"},
		{"--ros-args -r __name:=m -r n:a:=b -r m:a:=c", "a", "/c"},
		{"--ros-args -r other:__node:=x -r n:__node:=m -r __node:=y -r m:__ns:=/z", "~", "/z/m"},
		{"--ros-args -r rosservice://a:=b -r n:rostopic://a:=c", "a", "/c"},
		{"--ros-args -r __node:=m", "__node", "/__node"},
		{"--ros-args -r __ns:=/x", "{ns}/{node}/a", "/x/n/a"},
		{"--ros-args -- a:=b", "a", "/b"},
		{"--ros-args --ros-args --remap a:=b -- --ros-args", "a", "/b"},
	} {
		args := parse(t, c.line)
		if got, err := args.ResolveTopic(args.NodeName("n"), c.topic); got != c.want {
			t.Errorf("%s: %s became %q, %v; want %s", c.line, c.topic, got, err, c.want)
		}
	}
}

func TestBadTopicNames(t *testing.T) {
	for _, topic := range []string{"", "/", "a/", "a//b", "1a", "a/2b", "a b", "~a", "a/~", "é", strings.Repeat("a", 300)} {
		if got, err := (ros.Args{}).ResolveTopic(ros.Name{Namespace: "/", Node: "n"}, topic); err == nil {
			t.Errorf("%q became %q", topic, got)
		}
	}
}

func TestBadArgumentsSayHowToMend(t *testing.T) {
	for line, want := range map[string]string{
		"--param=x:=1":     "write --param x:=1",
		"x:=1":             "needs -p before it",
		"--verbose":        `"--verbose" is not a ROS argument`,
		"--params-file":    "--params-file needs a value",
		"-p x":             "write name:=value",
		"-p x:=":           "write name:=value",
		"-r a=b":           "write from:=to",
		"-r a:=":           "not a valid topic",
		"-r *:=b":          "not a valid topic",
		"-r {node}/a:=b":   "not a valid topic",
		"-r /a/n:a:=b":     "not a node's name",
		"-r __ns:=robot":   "must be absolute",
		"-r __node:=/a/b":  "put the namespace in __ns",
		"-e ../other":      "absolute",
		"--log-level loud": "use debug, info",
	} {
		if _, err := ros.ParseArgs(strings.Fields("--ros-args " + line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v; want %q", line, err, want)
		}
	}
}

func TestArgumentsThatAreAcceptedWithAWarning(t *testing.T) {
	args := parse(t, "gain:=high --ros-args --log-config-file log.conf --disable-external-lib-logs")
	if w := args.Warnings; len(w) != 2 || !strings.Contains(w[0], "-p gain:=high") || !strings.Contains(w[1], "log.conf") {
		t.Errorf("the warnings are %q", w)
	}
}

// Whatever is accepted must give names that are absolute and resolve to themselves.
func FuzzParseArgs(f *testing.F) {
	var cases []launchCase
	testenv.LoadWire(f, "launch-argv.json", &cases)
	for _, c := range cases {
		f.Add(strings.Join(c.Argv[1:], "\n"), "~/out")
	}
	f.Add("a:=~\n--ros-args\n-r\nn:rostopic://a:=b\n--log-level\nn:=warn\n-e\n/e\n--", "{ns}/a")
	f.Fuzz(func(t *testing.T, lines, topic string) {
		args, err := ros.ParseArgs(strings.Split(lines, "\n"))
		if err != nil {
			return
		}
		for _, s := range args.Parameters {
			if (s.File == "") == (s.Rule == "") {
				t.Errorf("the source %+v is not one of a file and a rule", s)
			}
		}
		name := args.NodeName("n")
		if resolved, err := args.ResolveTopic(name, topic); err == nil {
			if again, err := (ros.Args{}).ResolveTopic(name, resolved); again != resolved {
				t.Errorf("%q resolved to %q, then to %q, %v", topic, resolved, again, err)
			}
		}
	})
}
