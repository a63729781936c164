package msgs_test

import (
	"encoding/hex"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/msgs"
)

// stored is a StateEstimate as users' bags hold it. If a change breaks this test, it breaks those bags.
const stored = "0001000000f15365f4010000040000006d61700002000000020000007800000003000000767800000200000000000000" +
	"0000f83f00000000000000c004000000000000000000000000001040000000000000e03f000000000000e03f00000000" +
	"0000f03f0d00000074696d655f76617279696e6700000000000000009a9999999999a93f000000000000d03f01000000" +
	"0400000075776200010000000000000000000040000000000000144095d626e80b2e113e"

func storedBytes() []byte {
	data, err := hex.DecodeString(stored)
	if err != nil {
		log.Fatal(err)
	}
	return data
}

func TestStoredEstimatesStayReadable(t *testing.T) {
	want := msgs.StateEstimate{
		Header:     msgs.Header{Stamp: msgs.Time{Sec: 1700000000, Nanosec: 500}, FrameID: "map"},
		StateNames: []string{"x", "vx"}, State: []float64{1.5, -2}, Covariance: []float64{4, 0.5, 0.5, 1},
		Mode: "time_varying", ThetaW: 0.05, ThetaX0: 0.25, SensorNames: []string{"uwb"}, ThetaV: []float64{2},
		WorstCaseMSE: 5, Gap: 1e-9,
	}
	var got msgs.StateEstimate
	if err := got.UnmarshalBinary(storedBytes()); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if data, err := want.MarshalBinary(); hex.EncodeToString(data) != stored {
		t.Errorf("it is now written as %x, %v", data, err)
	}
	if err := got.UnmarshalBinary(storedBytes()[:len(stored)/2-1]); err == nil || !strings.Contains(err.Error(), "gap: needs 8 bytes") {
		t.Errorf("a short message gave %v", err)
	}
}

func ExampleStateEstimate_UnmarshalBinary() {
	payload := storedBytes() // from a bag, or a subscription to ~/estimate

	var estimate msgs.StateEstimate
	if err := estimate.UnmarshalBinary(payload); err != nil {
		log.Fatal(err)
	}
	n := len(estimate.State)
	for i, name := range estimate.StateNames {
		fmt.Printf("%s = %g, variance %g\n", name, estimate.State[i], estimate.Covariance[i*n+i])
	}
	// Output:
	// x = 1.5, variance 4
	// vx = -2, variance 1
}
