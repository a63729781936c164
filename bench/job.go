package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"syscall"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Our solvers run in a process of their own, as the peers do, so that each starts cold and has its own peak memory.
// A job is the size of a steady-state problem, or the path of an SDPA file.

// runOurs times the solve of a steady-state problem, or the whole process for a file.
func (b *bench) runOurs(ctx context.Context, job string) (answer, error) {
	self, err := os.Executable()
	if err != nil {
		return answer{}, err
	}
	return fastest(func() (answer, error) {
		done, err := b.execute(ctx, self, "-child", job)
		if err != nil {
			return answer{}, err
		}
		var a answer
		if json.Unmarshal([]byte(done.output), &a) != nil {
			return a, fmt.Errorf("job %s: %s", job, done.output)
		}
		if a.Seconds == 0 {
			a.Seconds = done.seconds
		}
		return a, nil
	})
}

func runJob(ctx context.Context, job string, out io.Writer) error {
	var a answer
	n, err := strconv.Atoi(job)
	if err == nil {
		a, err = solveSteady(ctx, n)
	} else {
		a, err = solveFile(ctx, job)
	}
	if err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(a)
}

func solveFile(ctx context.Context, path string) (answer, error) {
	file, err := os.Open(path)
	if err != nil {
		return answer{}, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	program, err := sdp.ReadSDPA(file, path)
	if err != nil {
		return answer{}, err
	}
	s, err := program.Solve(ctx, sdp.ProgramSettings{Tolerance: 10 * gap}) // it aims at a tenth of the tolerance
	if err != nil {
		return answer{}, err
	}
	return answer{Objective: s.Objective, Status: s.Status.String(), Iterations: s.Iterations, Gap: s.Gap}, nil
}

func solveSteady(ctx context.Context, n int) (answer, error) {
	problem, solver := steadyProblem(n), sdp.Solver{Settings: sdp.Settings{Tolerance: gap}}
	var r sdp.Result
	start := cpuTime()
	if err := solver.SolveStationary(ctx, problem, &r); err != nil {
		return answer{}, err
	}
	a := answer{Objective: r.WorstCaseMSE, Status: r.Status.String(), Iterations: r.Iterations, Gap: r.Gap}
	a.Seconds = (cpuTime() - start).Seconds()
	if r.Status != sdp.Optimal {
		return a, fmt.Errorf("the solve ended %v, with a gap of %g", r.Status, r.Gap)
	}
	status, err := os.ReadFile("/proc/self/status") // rusage would count the parent's peak too
	if err != nil {
		return a, err
	}
	kibibytes, err := strconv.ParseFloat(submatch(regexp.MustCompile(`VmHWM:\s*(\d+)`), string(status)), 64)
	a.PeakMegabytes = kibibytes * 1024 / 1e6
	return a, err
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// steadyProblem is the paper's timing problem: a random A of spectral radius 0.9, a square
// standard normal C, covariances of 0.01 I and radii of 1.
func steadyProblem(n int) *sdp.Stationary {
	random := rand.New(rand.NewPCG(uint64(n), 0))
	a, c := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			a.Set(i, j, random.NormFloat64())
			c.Set(i, j, random.NormFloat64())
		}
	}
	a.Scale(0.9/linalg.SpectralRadius(a), a)
	ball := sdp.Ball{Center: linalg.Isotropic(n, 0.01), Radius: 1}
	return &sdp.Stationary{A: a, C: c, Process: ball, Sensors: []sdp.Ball{ball}}
}
