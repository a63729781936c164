package golden

import (
	"encoding/json"
	"flag"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

var update = flag.Bool("update", false, "record the results, after a change that was meant to alter them")

// recordedKernels made the digests. Other kernels round differently, so with them only the samples are compared.
const recordedKernels = "avx2"

func TestGoldenReplays(t *testing.T) {
	recording := writeRecording(t)
	for _, filter := range []string{"linear", "continuous", "constant_velocity", "constant_acceleration"} {
		t.Run(filter, func(t *testing.T) {
			compare(t, recording, filter, filter)
			compare(t, recording, filter+"_steady", filter, "mode:=steady_state")
		})
	}
	for _, filter := range []string{"spatial", "gated", "gnss", "differential", "relative", "commanded", "ekf_node"} {
		t.Run(filter, func(t *testing.T) { compare(t, recording, filter, filter) })
	}
}

func compare(t *testing.T, recording, name, filter string, overrides ...string) {
	got, err := run(t, recording, filter, overrides...)
	check(t, err)
	path := "testdata/" + name + ".json"
	if *update {
		text, err := json.Marshal(got)
		check(t, err)
		check(t, os.WriteFile(path, append(text, '\n'), 0o644))
	}
	var want result
	text, err := os.ReadFile(path)
	check(t, err)
	check(t, json.Unmarshal(text, &want))
	// A gain is as exact as the square root of its gap, which is 1e-9.
	if diff := cmp.Diff(want.Samples, got.Samples, cmpopts.EquateApprox(1e-4, 1e-6)); diff != "" || got.Estimates != want.Estimates {
		t.Errorf("%s gives %d estimates, want %d; samples (-want +got):\n%s", name, got.Estimates, want.Estimates, diff)
	} else if linalg.Kernels() == recordedKernels && got.Digest != want.Digest {
		t.Errorf("%s differs in its last bits; if that was meant, run go test ./test/golden -run Golden -update", name)
	}
}
