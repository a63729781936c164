package rosparam

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func TestValuesAreReadByTheirParametersType(t *testing.T) {
	for line, want := range map[string]Value{
		"gain: 2":                           Of(2.0),
		"gain: 1e-3":                        Of(0.001),
		"gain: .5":                          Of(0.5),
		"gain: '0.25'":                      Of(0.25),
		"gain: 0x10":                        Of(16.0),
		"gain: []":                          {},
		"count: 7.0":                        Of(7),
		"on: Yes":                           Of(true),
		"on: off":                           Of(false),
		"frame: y":                          Of("y"),
		"frame: 1.0":                        Of("1.0"),
		"frame: 'null'":                     Of("null"),
		"frame: null":                       {},
		"mode: Steady-State":                Of("steady_state"),
		"axes: [x, y, n]":                   Of([]string{"x", "y", "n"}),
		"axes: y":                           Of([]string{"y"}),
		"axes: ('x', 'y')":                  Of([]string{"x", "y"}),
		"mask: [True, false, 1]":            Of([]bool{true, false, true}),
		"noise.mean: [1.0, 2, -3e0, −4]":    Of([]float64{1, 2, -3, -4}),
		"noise.mean: (0.5,)":                Of([]float64{0.5}),
		"noise.mean: [1,0,0,1]":             Of([]float64{1, 0, 0, 1}),
		"noise.mean: !!python/tuple [1, 2]": Of([]float64{1, 2}),
		"noise.q: 2":                        Of(2.0),
		"noise.q: [1, 0, 3]":                Of([]float64{1, 0, 3}),
	} {
		name, _, _ := strings.Cut(line, ":")
		if want.Type == NotSet {
			want = testTable.Spec(name).Default
		}
		wantValue(t, mustRead(t, fileFor("n", line)), name, want)
	}
}

func TestBadValuesAreRefusedWithTheirPlace(t *testing.T) {
	for line, want := range map[string]string{
		"gain: 0,05":                             "gain has a decimal comma in 0,05; write 0.05",
		"noise.mean: [0,05, 1]":                  "noise.mean has a decimal comma in 0,05",
		"noise.q: [0,5, 0,5]":                    "noise.q has 4 values, but needs 1 (one variance for all), 3 (the diagonal) or 9 (the full matrix, row-major); if 0,5 is one number",
		"gain: 010":                              "gain has 010, which ROS may read as octal",
		"gain: 5 m":                              `gain has "5 m" where a number is needed; write no units`,
		"gain: -1":                               "gain is -1, but must not be negative",
		"gain: .nan":                             "gain is .nan, but must be finite",
		"gain: 1e999":                            "gain is 1e999, but must be finite",
		"gain:":                                  "gain has no value",
		"gain: [1]":                              "gain is a list, but takes one real",
		"count: 1.5":                             "count is 1.5, but must be a whole number",
		"count: 101":                             "count is 101, beyond the limit of 100",
		"on: maybe":                              `on has "maybe" where true or false is needed`,
		"frame: “odom”":                          "frame has typographic quotes",
		"mode: fast":                             `mode is "fast", but must be one of time_varying, steady_state`,
		"noise.mean: [1, x]":                     `noise.mean (value 2 of 2) has "x"`,
		"noise.mean: [[1, 0], [0, 1]]":           "noise.mean is a list of lists",
		"noise.q: [1, -1, 1]":                    "noise.q must be positive semidefinite, but the variance in row 2 is -1",
		"noise.q: [1,.5,0, 0,1,0, 0,0,1]":        "noise.q is not symmetric: row 1, column 2 is 0.5, but row 2, column 1 is 0",
		"noise.q: [1,2,0, 2,1,0, 0,0,1]":         "noise.q must be positive semidefinite, but row 1, column 2 is 2",
		"noise.q: [1,.9,.9, .9,1,-.9, .9,-.9,1]": "noise.q is not positive semidefinite",
		"gian: 1":                                "gian is an unknown parameter; the nearest known one is gain",
		"Gain: 1":                                "Gain is an unknown parameter; the nearest known one is gain",
		"mean: 1":                                "mean is an unknown parameter; the nearest known one is noise.mean",
		"sensors.left.topc: a":                   "sensors.left.topc is an unknown parameter; the nearest known one is sensors.left.topic",
		"sensors.left.gain: 1":                   "sensors.left.topic is missing",
	} {
		_, _, err := readText(fileFor("n", line))
		wantError(t, err, "a.yaml:3: "+want)
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "a.yaml: holds no parameters",
		"stamp,x\n1,2\n":                      "a.yaml:1: is not a parameter file",
		fileFor("ekf", "gain: 1"):             "has no parameters for node /n; its keys are: ekf",
		"ekf:\n  gain: 1\n":                   `a.yaml:2: "ekf/gain" is not under a node's ros__parameters. This node is /n and the file's top keys are: ekf`,
		"n:\n  ros_parameters:\n    a: 1\n":   `"n/ros_parameters/a" is not under`,
		"ros__parameters:\n  gain: 1\n":       "top keys are: ros__parameters",
		fileFor("n*", "gain: 1"):              "a wildcard must be a whole segment",
		fileFor("n", "gain: 1", "gain: 2"):    "a.yaml:4: gain is a duplicate of line 3",
		"n:\n  ros__parameters:\n\tgain: 1":   "a.yaml:3: is indented with a tab",
		"n:\n\u00a0\u00a0ros__parameters:\n":  "a.yaml:2: has a no-break space",
		fileFor("n", "gain:\u00a01", "on: y"): "a.yaml:3: has a no-break space",
		"```yaml\nn:\n":                       "a.yaml:1: is a Markdown code fence",
		fileFor("n", "axes: [x", "gain: 1"):   "invalid YAML",

		fileFor("n", "noise: {q: 1}", "noise.q: 2"): "a.yaml:4: noise.q is a duplicate of line 3",
	} {
		_, _, err := readText(text)
		wantError(t, err, want)
	}
}

func TestKeysWithoutEffectWarn(t *testing.T) {
	for text, want := range map[string]string{
		fileFor("/**", "gian: 1"):                    "a.yaml:3: gian is not a parameter of this node and has no effect; the nearest is gain",
		fileFor("n", "spare: 1"):                     "a.yaml:3: spare has no effect",
		fileFor("n", "gain: ~"):                      "a.yaml:3: gain is empty",
		fileFor("n", "qos_overrides./a.depth: 1"):    "qos_overrides./a.depth has no effect",
		fileFor("n", "noise.mean: [1,0, 0,5]"):       "if 1,0 is one number",
		fileFor("/**", numberedKeys(maxMessages+10)): "k20 and 29 more",
	} {
		_, warnings, err := readText(text)
		wantWarning(t, warnings, err, want)
	}
	_, _, err := readText(fileFor("/**", numberedKeys(maxMessages+10)) + fileFor("n", "gian: 1"))
	wantError(t, err, "gian is an unknown parameter")
}

func numberedKeys(n int) string {
	var keys strings.Builder
	for i := range n {
		fmt.Fprintf(&keys, "k%d: 1\n    ", i)
	}
	return keys.String()
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := "# 5 °C\n" + fileFor("n", "gain: 2.5", "axes:", "- x", "- y")
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{clean, crlf, wide, "\ufeff" + clean, "---\n" + clean + "---\n", strings.ReplaceAll(clean, "°", "\xb0")} {
		set, _, err := testTable.Load([]Source{fileSource(t, text)}, "/n")
		if err != nil {
			t.Fatal(err)
		}
		wantValue(t, set, "gain", Of(2.5))
		wantValue(t, set, "axes", Of([]string{"x", "y"}))
	}
}

func TestAliasesAndMergeKeys(t *testing.T) {
	set := mustRead(t, fileFor("n", "gain: &g 3", "noise.mean: [*g, 1]", "sensors:",
		"  a: &base {topic: one, gain: 4}", "  b: {topic: two, <<: *base}"))
	wantValue(t, set, "noise.mean", Of([]float64{3, 1}))
	wantValue(t, set, "sensors.b.topic", Of("two"))
	wantValue(t, set, "sensors.b.gain", Of(4.0))
}

func TestLimits(t *testing.T) {
	doubling := []string{"a0: &a0 {x: 1}"}
	for i := 1; i < 30; i++ {
		doubling = append(doubling, fmt.Sprintf("a%d: &a%d {l: *a%d, r: *a%d}", i, i, i-1, i-1))
	}
	repeated := []string{"big: &big [" + strings.Repeat("1, ", 2000) + "]"}
	for i := range 1000 {
		repeated = append(repeated, fmt.Sprintf("k%d: *big", i))
	}
	for _, c := range []struct{ text, want string }{
		{fileFor("n", doubling...), "limit of 20000 keys"},
		{fileFor("n", repeated...), "values, with aliases expanded"},
		{fileFor("n", "a: &a {b: *a}"), "nest deeper"},
		{fileFor("n", "a: &a {<<: *a}"), "nest deeper"},
		{fileFor("n", "a: "+strings.Repeat("[", 20000)), "invalid YAML"},
		{fileFor("n", "a: ["+strings.Repeat(",", maxValues)), "limit of 1500000 values"},
		{fileFor("n", strings.Repeat("k", 300)+": 1"), "longer than the limit"},
		{strings.Repeat(fileFor("n", "gain: 1"), maxBlocks+1), "limit of 500 nodes"},
		{strings.Repeat(" ", MaxFileBytes+1), "larger than the limit"},
	} {
		_, _, err := readText(c.text)
		wantError(t, err, c.want)
	}
}

// A singular product B Bᵀ is semidefinite in any units, and survives being written and read.
func TestSingularCovariancesInAnyUnits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := mat.NewDense(3, 2, nil)
		for i := range 3 {
			unit := rapid.SampledFrom([]float64{0, 1e-9, 1, 1e9}).Draw(t, "unit")
			for j := range 2 {
				b.Set(i, j, unit*float64(rapid.IntRange(-99, 99).Draw(t, "b"))/7)
			}
		}
		var want mat.SymDense
		want.SymOuterK(1, b)
		set, _, err := readText(fileFor("n", "noise.q: "+OfCovariance(&want).YAML()))
		if err != nil {
			t.Fatal(err)
		}
		if got := set.Built().(*mat.SymDense); !mat.Equal(got, &want) {
			t.Fatalf("got %v, want %v", got, want)
		}
		if checkDefinite(&want, Definite) == nil {
			t.Fatalf("%v passed as definite", want)
		}
	})
}
