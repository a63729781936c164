package main

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestAnInputWaitsForTheFirstEstimateThatHoldsIt(t *testing.T) {
	const ms = 1e6
	sent := []int64{0, 10 * ms, 15 * ms, 19 * ms, 50 * ms}
	// The first came after the input of 19 ms, but is older.
	estimates := []arrival{{stamp: 15 * ms, at: 20 * ms}, {stamp: 19 * ms, at: 40 * ms}}
	var r result
	if err := r.setDelays(sent, estimates, span{10 * ms, 50 * ms}); err != nil || r.median != 10 || r.tail != 21 || r.rate != 50 {
		t.Errorf("got %+v and %v", r, err)
	}
	if err := r.setDelays(sent, estimates, span{10 * ms, 60 * ms}); err != nil || !math.IsInf(r.tail, 1) {
		t.Errorf("with an input that was never answered, got %+v and %v", r, err)
	}
	if r.setDelays(sent, nil, span{0, 60 * ms}) == nil {
		t.Error("a silent node was given figures")
	}
}

func TestEachNodeIsComparedWithEKFNodeOnItsRMW(t *testing.T) {
	prefix := t.TempDir()
	const index = "share/ament_index/resource_index/rmw_typesupport/"
	for _, file := range []string{"lib/robot_localization/ekf_node", index + "rmw_fastrtps_cpp", index + "rmw_cyclonedds_cpp"} {
		if err := os.MkdirAll(filepath.Join(prefix, file), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	var results []result
	for i, e := range entrants(options{only: regexp.MustCompile("")}, []string{t.TempDir(), prefix}) {
		results = append(results, result{entrant: e, cpu: [phases]float64{underLoad: float64(i + 1)}})
	}
	got := table(results)
	for _, row := range []string{
		"| ekf_node, rmw_fastrtps_cpp | 0 Hz | 1.00% |",
		"| drkf_node, rcl, rmw_cyclonedds_cpp | 0 Hz | 4.00% (1.33×) |",
		"| drkf_node, fastdds | 0 Hz | 5.00% (5.00×) |",
	} {
		if !strings.Contains(got, row) {
			t.Errorf("no row starts %q in\n%s", row, got)
		}
	}
}
