package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"golang.org/x/sys/cpu"
)

// finished is what a process printed, and the CPU time that it took.
type finished struct {
	output  string
	seconds float64
}

// execute runs a program on one thread. Its exit status is left for the caller to read from the output,
// since CSDP reports infeasibility and reduced accuracy through it.
func (b *bench) execute(ctx context.Context, program string, args ...string) (finished, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = b.dir
	cmd.Env = []string{"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1", "GOMAXPROCS=1", "OPENBLAS_VERBOSE=2"}
	if cpu.X86.HasAVX512VL {
		// OpenBLAS picks slower kernels on a processor that is newer than itself.
		cmd.Env = append(cmd.Env, "OPENBLAS_CORETYPE=SkylakeX")
	}
	cmd.Env = append(os.Environ(), cmd.Env...)
	output, err := cmd.CombinedOutput()
	var exit *exec.ExitError
	if ctx.Err() != nil {
		return finished{}, ctx.Err()
	}
	if err != nil && !errors.As(err, &exit) {
		return finished{}, fmt.Errorf("%w (make bench installs sdpa and coinor-csdp)", err)
	}
	return finished{string(output), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()}, nil
}

// answer is the outcome of one solver on one problem.
type answer struct {
	Objective  float64
	Status     string
	Iterations int
	Gap        float64
	// Seconds is CPU time.
	Seconds       float64
	PeakMegabytes float64
}

// fastest repeats a measurement until it has run 15 times or for 3 s, and returns the quickest.
// Other work on the machine can only add time.
func fastest(measure func() (answer, error)) (best answer, err error) {
	for runs, spent := 0, 0.0; runs < 15 && spent < 3; runs++ {
		a, err := measure()
		if err != nil {
			return answer{}, err
		}
		if spent += a.Seconds; runs == 0 || a.Seconds < best.Seconds {
			best = a
		}
	}
	return best, nil
}
