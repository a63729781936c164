package rosparam

import (
	"strings"
	"testing"
)

func TestEditChangesOnlyTheValues(t *testing.T) {
	pair := Of([]float64{1, 2})
	for name, c := range map[string]struct {
		before, after string
		change        Parameter
	}{
		"scalar":          {"é: 'x'|gain:   1  # é", "é: 'x'|gain:   2.0e-09  # é", Parameter{"gain", Of(2e-9)}},
		"same value":      {"gain: 1.00", "gain: 1.00", Parameter{"gain", Of(1.0)}},
		"quoted":          {`mode: 'it''s' # a`, `mode: "b" # a`, Parameter{"mode", Of("b")}},
		"item by item":    {"q: [1e0, # a|    5]", "q: [1e0, # a|    2.0]", Parameter{"q", pair}},
		"tagged block":    {"q: !!python/tuple|- 3.0|- 4.0", "q: !!python/tuple|- 1.0|- 2.0", Parameter{"q", pair}},
		"block to number": {"q:|- 3.0|- 4.0 # b|z: 1", "q:|  5.0 # b|z: 1", Parameter{"q", Of(5.0)}},
		"shorter list":    {"q: [1.0, # a|    2.0, 3.0,] # b", "q: [1.0, 2.0]|   # a # b", Parameter{"q", pair}},
		"number to list":  {"q: 1.0 # a", "q: [1.0, 2.0] # a", Parameter{"q", pair}},
		"alias":           {"a: &a 1.0|q: *a", "a: &a 1.0|q: 5.0", Parameter{"q", Of(5.0)}},
		"new key":         {"a: 1 # a|# about s|s:|  b: 2", "a: 1 # a|q: 5.0|# about s|s:|  b: 2", Parameter{"q", Of(5.0)}},
		"new in group":    {"s:|  b: [1,|      2] # b|a: 1", "s:|  b: [1,|      2] # b|  c.q: 5.0|a: 1", Parameter{"s.c.q", Of(5.0)}},
		"only groups":     {"s:|  b: 2", "q: 5.0|s:|  b: 2", Parameter{"q", Of(5.0)}},
		"flow group":      {"s: {b: 2}", "s: {q: 5.0, b: 2}", Parameter{"s.q", Of(5.0)}},
		"respelling":      {"a: [x, y]|b: [1, 0.5]|q: 1", `a: [x, "y"]|b: [1.0, 0.5]|q: 5.0`, Parameter{"q", Of(5.0)}},
	} {
		for _, form := range []func(string) string{
			func(s string) string { return s },
			func(s string) string { return strings.TrimSuffix(s, "\n") },
			func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		} {
			file := func(lines string) string { return form(fileFor("n", strings.Split(lines, "|")...)) }
			got, err := Edit("a.yaml", []byte(file(c.before)), "n", []Parameter{c.change})
			if err != nil || string(got) != file(c.after) {
				t.Errorf("%s: got %q and error %v, want %q", name, got, err, file(c.after))
			} else if err := CheckStrict("a.yaml", got); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestEditLeavesOtherNodesAlone(t *testing.T) {
	shared, other := fileFor("/**", "gain: 1.0"), fileFor("m", "gain: 2.0")
	got, err := Edit("a.yaml", []byte(shared+other+fileFor("n", "a: 1")), "/n", []Parameter{{"gain", Of(3.0)}})
	if want := shared + other + fileFor("n", "a: 1", "gain: 3.0"); err != nil || string(got) != want {
		t.Errorf("got %q and error %v, want %q", got, err, want)
	}
	_, err = Edit("a.yaml", []byte(fileFor("n", "gain: &g 1.0")+fileFor("m", "gain: *g")), "/n", []Parameter{{"gain", Of(3.0)}})
	wantError(t, err, "write out its anchors")
}

func TestEditWritesUTF8(t *testing.T) {
	crlf := func(line string) string { return strings.ReplaceAll(fileFor("n", line), "\n", "\r\n") }
	got, err := Edit("a.yaml", []byte(crlf("gain: 1 # \xb0")), "/n", []Parameter{{"gain", Of(3.0)}})
	if want := crlf("gain: 3.0 # °"); err != nil || string(got) != want {
		t.Errorf("got %q and error %v, want %q", got, err, want)
	}
}

func TestCheckStrict(t *testing.T) {
	for line, want := range map[string]string{
		"a: [1.0, 2]":         "mixes types",
		"a: [x, on]":          "mixes types",
		"a: [y]":              "bare y or n",
		"a:":                  "has no value",
		"a: [[1]]":            "list of lists",
		"a: {b: &b 1, c: *b}": "aliases",
		"a: {b: 1.0, b: 2.0}": "duplicate",
		"a: 1 # \xb0":         "not UTF-8",
		"a: 1\nstray: 1":      "not under ros__parameters",
	} {
		wantError(t, CheckStrict("a.yaml", []byte(fileFor("n", line))), want)
	}
	if err := CheckStrict("a.yaml", []byte(fileFor("n", `a: [1e-9, 1., .5, .inf]`, `b: [x, "y"]`, "c: [true, Off]"))); err != nil {
		t.Error(err)
	}
}
