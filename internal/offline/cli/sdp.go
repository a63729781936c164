package cli

import (
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

type sdpOptions struct {
	settings sdp.ProgramSettings
	json     bool
}

func sdpCommand() *cobra.Command {
	var o sdpOptions
	cmd := &cobra.Command{
		Use:   "sdp FILE.dat-s",
		Short: "Solve any semidefinite program in SDPA's sparse format",
		Long: "Sdp minimises c'x subject to x1 F1 + ... + xm Fm - F0 being positive semidefinite, by an\n" +
			"interior-point method. A FILE of - is standard input.\n\n" +
			"The statuses optimal, primal_infeasible and dual_infeasible exit with 0. After stalled,\n" +
			"iteration_limit or time_limit it prints the best point that it met, and exits with 1.",
		Example: "  drkf sdp problem.dat-s\n" +
			"  drkf sdp problem.dat-s --time-limit 30s --json",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	cmd.Flags().BoolVar(&o.json, "json", false, "print the result as JSON, with the vector x")
	cmd.Flags().Float64Var(&o.settings.Tolerance, "tolerance", 1e-7, "the relative gap and residuals that count as optimal")
	cmd.Flags().IntVar(&o.settings.MaxIterations, "max-iterations", 100, "stop after this many iterations")
	cmd.Flags().DurationVar(&o.settings.TimeLimit, "time-limit", 0, "stop after this long, such as 500ms or 2m (default none)")
	return cmd
}

// sdpResult is a solution. Its pointers are nil for an infeasible problem, and for a value that overflowed.
type sdpResult struct {
	Status         string     `json:"status"`
	Objective      *float64   `json:"objective"`
	DualObjective  *float64   `json:"dual_objective"`
	Gap            *float64   `json:"gap"`
	PrimalResidual *float64   `json:"primal_residual"`
	DualResidual   *float64   `json:"dual_residual"`
	Iterations     int        `json:"iterations"`
	SolveSeconds   float64    `json:"solve_seconds"`
	X              []*float64 `json:"x"`
}

func newSDPResult(s *sdp.Solution, took time.Duration) *sdpResult {
	r := &sdpResult{Status: s.Status.String(), Iterations: s.Iterations, SolveSeconds: took.Seconds()}
	if s.Status == sdp.PrimalInfeasible || s.Status == sdp.DualInfeasible {
		return r
	}
	finite := func(v float64) *float64 {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	r.Objective, r.DualObjective, r.Gap = finite(s.Objective), finite(s.DualObjective), finite(s.Gap)
	r.PrimalResidual, r.DualResidual = finite(s.PrimalResidual), finite(s.DualResidual)
	for _, v := range s.X {
		r.X = append(r.X, finite(v))
	}
	return r
}

func (o *sdpOptions) run(cmd *cobra.Command, path string) error {
	switch s := o.settings; {
	case !(s.Tolerance > 0 && s.Tolerance < 1):
		return usagef("--tolerance is %v; it must lie between 0 and 1", s.Tolerance)
	case s.MaxIterations < 1:
		return usagef("--max-iterations is %d; it must be at least 1", s.MaxIterations)
	case s.TimeLimit < 0:
		return usagef("--time-limit is %v; it must not be negative", s.TimeLimit)
	}
	program, err := readProgram(cmd, path)
	if err != nil {
		return usageError{err}
	}
	start := time.Now()
	found, err := program.Solve(cmd.Context(), o.settings)
	if err != nil {
		return err
	}
	if found.Status == sdp.Canceled {
		return cmd.Context().Err()
	}
	if err := o.print(cmd, newSDPResult(found, time.Since(start))); err != nil {
		return err
	}
	if advice, unfinished := sdpAdvice[found.Status]; unfinished {
		return fmt.Errorf("%s is not solved to the tolerance: %s", path, advice)
	}
	return nil
}

var sdpAdvice = map[sdp.Status]string{
	sdp.Stalled:        "rounding error stopped progress; a larger --tolerance may be within reach",
	sdp.IterationLimit: "the iterations ran out; raise --max-iterations",
	sdp.TimeLimit:      "the time ran out; raise --time-limit",
}

func readProgram(cmd *cobra.Command, path string) (*sdp.Program, error) {
	if path == "-" {
		return sdp.ReadSDPA(cmd.InOrStdin(), "standard input")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	return sdp.ReadSDPA(file, path)
}

func (o *sdpOptions) print(cmd *cobra.Command, r *sdpResult) error {
	if o.json {
		return printJSON(cmd, r)
	}
	var text strings.Builder
	line := func(format string, v *float64) {
		if v != nil {
			fmt.Fprintf(&text, format, *v)
		}
	}
	fmt.Fprintf(&text, "status: %s\n", r.Status)
	line("objective: %.10g\n", r.Objective)
	line("dual objective: %.10g\n", r.DualObjective)
	line("gap: %.1e\n", r.Gap)
	line("primal residual: %.1e\n", r.PrimalResidual)
	line("dual residual: %.1e\n", r.DualResidual)
	fmt.Fprintf(&text, "solve: %d iterations, %.3g s\n", r.Iterations, r.SolveSeconds)
	_, err := io.WriteString(cmd.OutOrStdout(), text.String())
	return err
}
