package sdp_test

import (
	"io"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

func TestNilArgumentsAreErrors(t *testing.T) {
	var solver sdp.Solver
	second := func(_ any, err error) error { return err }
	for i, err := range []error{
		solver.SolveStage(t.Context(), nil, new(sdp.Result)),
		solver.SolveStage(t.Context(), new(sdp.Stage), nil),
		solver.SolveStationary(t.Context(), nil, new(sdp.Result)),
		solver.SolveStationary(t.Context(), new(sdp.Stationary), nil),
		sdp.WriteSDPA(io.Discard, nil),
		sdp.WriteSDPA(nil, new(sdp.Program)),
		second(sdp.ReadSDPA(nil, "")),
		second((*sdp.Stage)(nil).Program()),
		second((*sdp.Stationary)(nil).Program()),
		second((*sdp.Program)(nil).Solve(t.Context(), sdp.ProgramSettings{})),
	} {
		if err == nil || !strings.Contains(err.Error(), "nil") {
			t.Errorf("call %d gives %v", i, err)
		}
	}
}
