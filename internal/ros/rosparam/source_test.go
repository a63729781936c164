package rosparam

import (
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestPatterns(t *testing.T) {
	for _, c := range []struct {
		pattern, node string
		want          bool
	}{
		{"n", "/n", true},
		{"n", "/a/b/n", false},
		{"/**", "/a/b/n", true},
		{"/*", "/n", true},
		{"/*", "/a/n", false},
		{"/*/n", "/n", false},
		{"/**/n", "/n", true},
		{"/**/n", "/a/b/n", true},
		{"/**/n", "/a/b/m", false},
		{"/a/**/b/*", "/a/x/b/b/n", true},
	} {
		if got := matches(absolute(c.pattern), c.node); got != c.want {
			t.Errorf("%s on %s: got %v", c.pattern, c.node, got)
		}
	}
}

func TestPrecedenceIsROSs(t *testing.T) {
	every, own := fileSource(t, fileFor("/**", "gain: 1")), fileSource(t, fileFor("/n", "gain: 2"))
	rule := Source{Rule: "gain:=3"}
	for _, c := range []struct {
		sources  []Source
		want     float64
		warnings int
	}{
		{[]Source{every, own}, 2, 0},
		{[]Source{own, every}, 1, 0},
		{[]Source{own, rule}, 3, 0},
		{[]Source{every, own, rule}, 2, 1},
		{[]Source{every, own, {Rule: "n:gain:=4"}}, 4, 0},
		{[]Source{own, {Rule: "other:gain:=4"}}, 2, 1},
	} {
		set, warnings, err := testTable.Load(c.sources, "/n")
		if err != nil || set.Real("gain") != c.want || len(warnings) != c.warnings {
			t.Errorf("%v: got warnings %q and error %v; want gain %g", c.sources, warnings, err, c.want)
		}
	}
}

func TestRules(t *testing.T) {
	for rule, want := range map[string]string{
		"gain=1":       "write -p name:=value",
		"gain:=":       "write -p name:=value",
		"n*:gain:=1":   "whole segment",
		"gain:=[1":     "-p: gain is not valid YAML",
		"gainn:=1":     "the nearest known one is gain",
		"gain:={a: 1}": "group of keys",
	} {
		_, _, err := testTable.Load([]Source{{Rule: rule}}, "/n")
		wantError(t, err, want)
	}
	_, warnings, err := testTable.Load([]Source{{Rule: "robot_description:=x"}}, "/n")
	wantWarning(t, warnings, err, "robot_description is not a parameter")
}

func TestWhatLaunchWrites(t *testing.T) {
	want := map[string]Value{
		"count": Of(3), "empty": Of(""), "frame": Of("odom"), "ids": Of([]float64{1, 2}), "mask": Of([]bool{true, false}),
		"noise.q": Of([]float64{0.1, 0.2}), "rate": Of(50.0), "tiny": Of(1e-9), "topics": Of([]string{"a", "b"}), "use_sim_time": Of(true),
	}
	table := &Table{Lenient: true, Specs: []Spec{
		{Name: "count", Kind: Count}, {Name: "empty", Kind: Text}, {Name: "frame", Kind: Text}, {Name: "ids", Kind: Reals},
		{Name: "mask", Kind: Flags}, {Name: "noise.q", Kind: Reals}, {Name: "rate", Kind: Real}, {Name: "tiny", Kind: Real},
		{Name: "topics", Kind: Texts},
	}}
	file := func(name string) Source {
		return Source{File: testenv.Path("testdata/wire/launch_params_" + name + ".yaml")}
	}
	for _, c := range []struct {
		sources []Source
		names   int
	}{
		{[]Source{file("full_1"), file("full_2")}, len(want)},
		{[]Source{{Rule: "use_sim_time:=True"}, {Rule: "noise.q:=(0.1, 0.2)"}, file("global_1")}, 3},
		{[]Source{file("xml_1"), file("xml_2")}, 2},
	} {
		set, _, err := table.Load(c.sources, "/robot1/filter")
		if err != nil {
			t.Fatal(err)
		}
		if len(set.Names()) != c.names {
			t.Errorf("got %v, want %d names", set.Names(), c.names)
		}
		for _, name := range set.Names() {
			wantValue(t, set, name, want[name])
		}
	}
}
