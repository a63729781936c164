package cli

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// eigenvalueProgram has the optimum 3, the largest eigenvalue of [2 1; 1 2].
const eigenvalueProgram = "1\n1\n2\n1\n0 1 1 1 2\n0 1 1 2 1\n0 1 2 2 2\n1 1 1 1 1\n1 1 2 2 1\n"

func runSDP(ctx context.Context, stdin string, args ...string) (string, error) {
	var out strings.Builder
	cmd := sdpCommand()
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetIn(strings.NewReader(stdin))
	cmd.SetOut(&out)
	cmd.SetArgs(args)
	err := cmd.ExecuteContext(ctx)
	return out.String(), err
}

func TestSDPPrintsTheOptimum(t *testing.T) {
	path := filepath.Join(t.TempDir(), "p.dat-s")
	if err := os.WriteFile(path, []byte(eigenvalueProgram), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := runSDP(t.Context(), "", path, "--json")
	var got struct {
		Status    string
		Objective float64
		X         []float64
	}
	if err := errors.Join(err, json.Unmarshal([]byte(out), &got)); err != nil {
		t.Fatal(err)
	}
	if got.Status != "optimal" || math.Abs(got.Objective-3) > 1e-6 || len(got.X) != 1 || math.Abs(got.X[0]-3) > 1e-6 {
		t.Errorf("got %s", out)
	}
	if out, err = runSDP(t.Context(), "", path); err != nil || !strings.HasPrefix(out, "status: optimal\nobjective: 3") {
		t.Errorf("got %q and %v", out, err)
	}
}

func TestSDPTakesInfeasibilityForAnAnswer(t *testing.T) {
	for status, program := range map[string]string{
		"primal_infeasible": "1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 -1\n",
		"dual_infeasible":   "1\n1\n1\n-1\n1 1 1 1 1\n",
	} {
		out, err := runSDP(t.Context(), program, "-", "--json")
		if err != nil || !strings.HasPrefix(out, `{"status":"`+status+`","objective":null,`) {
			t.Errorf("got %s and %v, want %s", out, err, status)
		}
	}
}

func TestSDPPrintsItsBestPointAndFailsAtALimit(t *testing.T) {
	for flag, status := range map[string]string{"--max-iterations=1": "iteration_limit", "--time-limit=1ns": "time_limit"} {
		out, err := runSDP(t.Context(), eigenvalueProgram, "-", flag)
		name, _, _ := strings.Cut(flag, "=")
		if !strings.HasPrefix(out, "status: "+status) || err == nil || errors.As(err, new(usageError)) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s gave %q and %v", flag, out, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if out, err := runSDP(ctx, eigenvalueProgram, "-"); out != "" || !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gave %q and %v", out, err)
	}
}

func TestSDPRefusesBadUsage(t *testing.T) {
	for want, args := range map[string][]string{
		"standard input:10: block 2": {"-"},
		"absent.dat-s":               {"absent.dat-s"},
		"--tolerance is 0":           {"-", "--tolerance=0"},
		"--max-iterations is 0":      {"-", "--max-iterations=0"},
		"--time-limit is -1s":        {"-", "--time-limit=-1s"},
	} {
		out, err := runSDP(t.Context(), eigenvalueProgram+"1 2 1 1 1\n", args...)
		if out != "" || !errors.As(err, new(usageError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %q and %v, want %q", args, out, err, want)
		}
	}
}
