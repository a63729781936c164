package rosparam

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var running = fileFor("n", "frame: odom", "noise.q: 1.0", "noise.mean: [1.0]", "sensors.a.topic: a")

func TestLiveChangesTakeWhatClientsSend(t *testing.T) {
	set := mustRead(t, running)
	for _, c := range []struct {
		name       string
		sent, want Value
	}{
		{"gain", Of(2), Of(2.0)},
		{"gain", Of("1e-09"), Of(1e-9)},
		{"mode", Of("STEADY_STATE"), Of("steady_state")},
		{"noise.q", Value{Type: IntegerArray, Integers: []int64{1, 2, 3}}, Of([]float64{1, 2, 3})},
		{"noise.q", Of("[1, 0.5, 1e-3]"), Of([]float64{1, 0.5, 0.001})},
		{"noise.q", Of([]string{"1e-3", "1e-3", "1e-3"}), Of([]float64{0.001, 0.001, 0.001})},
		{"noise.mean", Value{}, Value{}},
	} {
		next, err := set.With(Parameter{c.name, c.sent})
		if err != nil {
			t.Fatal(err)
		}
		wantValue(t, next, c.name, c.want)
	}
	wantValue(t, set, "gain", Of(1.0))
}

func TestLiveChangesAreRefusedWhole(t *testing.T) {
	set := mustRead(t, running)
	for want, change := range map[string]Parameter{
		"frame is read-only":                   {"frame", Of("map")},
		"gain cannot be deleted":               {"gain", Value{}},
		"gain is -1, but must not be negative": {"gain", Of(-1)},
		`gain has "true" where a number`:       {"gain", Of(true)},
		"mode has the type string":             {"mode", Of(1)},
		"noise.q has 2 values":                 {"noise.q", Of([]float64{1, 2})},
		"noise.q cannot be deleted":            {"noise.q", Of([]float64{})},
		"the nearest is sensors.a.gain":        {"sensors.b.gain", Of(1.0)},
		"spare is not a parameter":             {"spare", Of(1.0)},
	} {
		_, err := set.With(Parameter{"gain", Of(5.0)}, change)
		wantError(t, err, want)
	}
}

func TestPresentValuesChangeNothing(t *testing.T) {
	set := mustRead(t, running)
	for _, name := range set.Names() {
		v, _ := set.Get(name)
		if next, err := set.With(Parameter{name, v}); next != set {
			t.Errorf("%s: got another set, and error %v", name, err)
		}
	}
}

func TestFollowersAndEvents(t *testing.T) {
	const own = "sensors.a.gain"
	set := mustRead(t, running)
	if added, _, _ := set.Changes(nil); len(added) != len(set.Names()) || slices.Contains(set.Names(), own) {
		t.Errorf("got %v for the names %v", added, set.Names())
	}
	for _, step := range []struct {
		change Parameter
		gain   float64
		event  int // added, changed or deleted
	}{
		{Parameter{"gain", Of(2.0)}, 2, 1},
		{Parameter{own, Of(2.0)}, 2, 0},
		{Parameter{"gain", Of(3.0)}, 2, 1},
		{Parameter{own, Value{}}, 3, 2},
	} {
		next, err := set.With(step.change)
		if err != nil {
			t.Fatal(err)
		}
		wantValue(t, next, own, Of(step.gain))
		var got, want [3][]Parameter
		got[0], got[1], got[2] = next.Changes(set)
		want[step.event] = []Parameter{step.change}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
		set = next
	}
}

func TestDescriptors(t *testing.T) {
	set := mustRead(t, running)
	for _, want := range []Descriptor{
		{Name: "gain", Type: Double, Constraints: "0 or more"},
		{Name: "count", Type: Integer, Constraints: "at most 100", ReadOnly: true},
		{Name: "noise.q", Type: Double, Constraints: "one number, a diagonal or a full matrix", DynamicTyping: true},
	} {
		if got, _ := set.Describe(want.Name); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	if _, ok := set.Describe("spare"); ok {
		t.Error("an unread parameter is declared")
	}
}
