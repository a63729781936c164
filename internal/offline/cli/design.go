package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/schedule"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// maxDesignEntries bounds the numbers in a design's output, at a few hundred megabytes of JSON.
const maxDesignEntries = 20_000_000

var solvers = map[string]sdp.Method{"auto": sdp.Auto, "interior-point": sdp.InteriorPoint}

type designOptions struct {
	configFlags
	steps          int
	solver, export string
}

func designCommand() *cobra.Command {
	var o designOptions
	cmd := &cobra.Command{
		Use:   "design CONFIG",
		Short: "Compute the robust gains of a parameter file",
		Long: "Design solves the filter's SDP: the stationary one in steady_state mode, and in time_varying mode\n" +
			"one for each of the first stages, with every sensor reporting at the design period.\n" +
			"In steady_state mode, sensors that state a slower rate get a schedule: one gain for each step of their common period.\n" +
			"It also checks the file: it refuses any topic or message type that the node would refuse.",
		Example: "  drkf design robot.yaml\n" +
			"  drkf design robot.yaml -p mode:=steady_state -p theta_v:=0.5 --json\n" +
			"  drkf design robot.yaml --solver interior-point --export problem.dat-s",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	o.add(cmd)
	cmd.Flags().IntVar(&o.steps, "steps", 10, "the number of stages, in time_varying mode")
	cmd.Flags().StringVar(&o.solver, "solver", "auto", "auto, or interior-point for the general solver")
	cmd.Flags().StringVar(&o.export, "export", "", "also write the SDP, or the last stage's, to `FILE.dat-s` in SDPA's format")
	choices(cmd, "solver", "auto", "interior-point")
	return cmd
}

// solution is one solve, in the model's own units.
type solution struct {
	Status string `json:"status"`
	matrices
	WorstCaseMSE float64 `json:"worst_case_mse"`
	Gap          float64 `json:"gap"`
	Iterations   int     `json:"iterations"`
	SolveSeconds float64 `json:"solve_seconds"`
}

type matrices struct {
	Gain             [][]float64 `json:"gain"`
	Prior            [][]float64 `json:"prior_covariance"`
	Posterior        [][]float64 `json:"posterior_covariance"`
	ProcessNoise     [][]float64 `json:"process_noise_covariance"`
	MeasurementNoise [][]float64 `json:"measurement_noise_covariance"`
}

func newMatrices(r *sdp.Result) matrices {
	return matrices{rows(&r.Gain), rows(&r.Prior), rows(&r.Posterior), rows(&r.ProcessNoise), rows(&r.MeasurementNoise)}
}

func newSolution(r *sdp.Result, took time.Duration) solution {
	return solution{
		Status: r.Status.String(), matrices: newMatrices(r),
		WorstCaseMSE: r.WorstCaseMSE, Gap: r.Gap, Iterations: r.Iterations, SolveSeconds: took.Seconds(),
	}
}

func rows(m mat.Matrix) [][]float64 {
	count, _ := m.Dims()
	list := make([][]float64, count)
	for i := range list {
		list[i] = mat.Row(nil, i, m)
	}
	return list
}

// designScope says what a design is of. It is the whole result where only ranges are measured.
type designScope struct {
	Mode   config.Mode `json:"mode"`
	States []string    `json:"states"`
	// DefaultVariance names the sensors for which a default stands in for their messages' own covariance.
	DefaultVariance []string `json:"default_variance,omitempty"`
	// LeftOut names the sensors of ranges, whose gain depends on where the robot is.
	LeftOut []string `json:"left_out,omitempty"`
}

// designResult holds the stationary solution, or the last stage's along with all the stages.
type designResult struct {
	designScope
	solution
	Stages   []solution        `json:"stages,omitempty"`
	Schedule *designedSchedule `json:"schedule,omitempty"`

	program func() (*sdp.Program, error)
}

func (r *designResult) hasGain() bool { return r.Gain != nil }

func (o *designOptions) run(cmd *cobra.Command, path string) error {
	method, known := solvers[o.solver]
	if !known {
		return usagef("--solver is %q; it takes auto or interior-point", o.solver)
	}
	loaded, err := o.load(cmd, path)
	if err != nil {
		return err
	}
	cfg := loaded.Config
	if n := len(cfg.Model.States); o.steps < 1 || o.steps > maxDesignEntries/(5*n*n+100) {
		return usagef("--steps is %d; with %d states it takes 1 to %d", o.steps, n, maxDesignEntries/(5*n*n+100))
	}
	if err := checkForNode(loaded, func(message string) { warn(cmd, message) }); err != nil {
		return usageError{err}
	}
	if _, err := schedule.RatesOf(cfg); err != nil && cfg.Model.Traits().Linear {
		warn(cmd, "steady_state mode would be refused: "+err.Error())
	}
	result, err := o.solve(cmd.Context(), cfg, method)
	if err != nil {
		return err
	}
	if o.export != "" {
		if !result.hasGain() {
			return usagef("there is no SDP to export: the gain of a range depends on where the robot is")
		}
		if err := exportProgram(o.export, result.program); err != nil {
			return err
		}
	}
	if o.json && !result.hasGain() {
		return printJSON(cmd, result.designScope)
	}
	if o.json {
		return printJSON(cmd, result)
	}
	var text strings.Builder
	result.describe(&text)
	_, err = io.WriteString(cmd.OutOrStdout(), text.String())
	return err
}

func (o *designOptions) solve(ctx context.Context, cfg *config.Config, method sdp.Method) (*designResult, error) {
	start := time.Now()
	design, err := solveDesign(ctx, cfg, method)
	if err != nil {
		return nil, err
	}
	result := &designResult{designScope: designScope{Mode: cfg.Mode, States: design.StageStates()}}
	for _, s := range cfg.Sensors {
		if s.Anchors != nil {
			result.LeftOut = append(result.LeftOut, s.Name)
		} else if s.Covariance == nil {
			result.DefaultVariance = append(result.DefaultVariance, s.Name)
		}
	}
	if design.Steady != nil {
		result.solution = newSolution(design.Steady.Solution(), time.Since(start))
		result.program = func() (*sdp.Program, error) { return stationaryProgram(cfg) }
		return result, nil
	}
	if design.Schedule != nil {
		result.setSchedule(ctx, design, time.Since(start))
		return result, nil
	}
	start = time.Now()
	err = design.Stages(ctx, o.steps, func(problem *sdp.Stage, r *sdp.Result) {
		result.solution, result.program = newSolution(r, time.Since(start)), problem.Program
		result.Stages = append(result.Stages, result.solution)
		start = time.Now()
	})
	if err == nil && result.Stages == nil && result.LeftOut == nil {
		err = usagef("no sensor measures a state in the plane of two_d_mode, so there is no gain to design")
	}
	return result, err
}

func stationaryProgram(cfg *config.Config) (*sdp.Program, error) {
	system, err := fusion.System(cfg)
	if err != nil {
		return nil, err
	}
	problem, err := system.Problem()
	if err != nil {
		return nil, err
	}
	return problem.Program()
}

func exportProgram(path string, build func() (*sdp.Program, error)) error {
	program, err := build()
	if err != nil {
		return err
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	if err := sdp.WriteSDPA(file, program); err != nil {
		return err
	}
	return file.Commit()
}

func (r *designResult) describe(w io.Writer) {
	fmt.Fprintf(w, "mode: %s\n", r.Mode)
	if r.DefaultVariance != nil {
		fmt.Fprintf(w, "assumed: a variance of %v for %s, in place of that in the messages\n", sensor.DefaultVariance, strings.Join(r.DefaultVariance, ", "))
	}
	if r.LeftOut != nil {
		fmt.Fprintf(w, "left out: the ranges of %s, whose gain depends on where the robot is\n", strings.Join(r.LeftOut, ", "))
	}
	if !r.hasGain() {
		fmt.Fprintln(w, "The file is valid, and has no other gain to design. Try it on a recording with drkf replay.")
		return
	}
	if r.Stages != nil {
		fmt.Fprintf(w, "\n%5s  %14s  %8s  %10s\n", "stage", "worst-case MSE", "gap", "iterations")
		for t, s := range r.Stages {
			fmt.Fprintf(w, "%5d  %14.8g  %8.1e  %10d\n", t, s.WorstCaseMSE, s.Gap, s.Iterations)
		}
		fmt.Fprintf(w, "\nstage %d:\n", len(r.Stages)-1)
	}
	fmt.Fprintf(w, "worst-case MSE: %.8g\nsolve: %s, gap %.1e, %d iterations, %.3g s\n", r.WorstCaseMSE, r.Status, r.Gap, r.Iterations, r.SolveSeconds)
	if r.Schedule != nil {
		r.Schedule.describe(w, r.States)
		return
	}
	printMatrix(w, "gain", r.States, r.Gain)
	printMatrix(w, "posterior covariance", r.States, r.Posterior)
	printMatrix(w, "least-favourable process noise", r.States, r.ProcessNoise)
	printMatrix(w, "least-favourable measurement noise", nil, r.MeasurementNoise)
}

// printMatrix prints a titled matrix. The labels of its rows may be nil.
func printMatrix(w io.Writer, title string, labels []string, matrix [][]float64) {
	fmt.Fprintf(w, "\n%s:\n", title)
	for i, row := range matrix {
		label := ""
		if labels != nil {
			label = labels[i]
		}
		fmt.Fprintf(w, "  %-7s", label)
		for _, v := range row {
			fmt.Fprintf(w, " %12.5g", v)
		}
		fmt.Fprintln(w)
	}
}
