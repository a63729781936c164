package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// gap is the relative gap that every solver is asked for.
const gap = 1e-8

// peer is another solver of SDPA files. Its settings are its defaults but for the gap and the iteration limit.
type peer struct {
	name, program string
	arguments     []string // after the problem's file
	settingsFile  string   // which it looks for in the working folder
	settings      string   // a format that takes the iteration limit and the gap
	objective     *regexp.Regexp
	status        *regexp.Regexp
}

var (
	csdp = peer{
		name: "CSDP", program: "csdp", settingsFile: "param.csdp",
		settings:  "maxiter=%d\nobjtol=%g\n",
		objective: regexp.MustCompile(`Dual objective value: (\S+)`),
		status:    regexp.MustCompile(`(?m)^((?:Partial )?Success|Failure|Maximum iterations)`),
	}
	sdpa = peer{
		name: "SDPA", program: "sdpa", arguments: []string{"sdpa.out", "-numThreads", "1"}, settingsFile: "param.sdpa",
		settings:  "%d\n%g\n1e2\n2\n-1e5\n1e5\n0.1\n0.2\n0.9\n1e-7\nNOPRINT\nNOPRINT\nNOPRINT\n%%+10.16e\n",
		objective: regexp.MustCompile(`objValPrimal *= *(\S+)`),
		status:    regexp.MustCompile(`phase.value *= *(\S+)`),
	}
)

const peerIterations = 100

// runPeer times the whole process.
func (b *bench) runPeer(ctx context.Context, p peer, file string, iterations int) (answer, error) {
	if err := os.WriteFile(filepath.Join(b.dir, p.settingsFile), fmt.Appendf(nil, p.settings, iterations, gap), 0o600); err != nil {
		return answer{}, err
	}
	return fastest(func() (answer, error) {
		done, err := b.execute(ctx, p.program, append([]string{file}, p.arguments...)...)
		if err != nil {
			return answer{}, err
		}
		return p.read(done)
	})
}

func (p peer) read(done finished) (answer, error) {
	a := answer{Status: submatch(p.status, done.output), Seconds: done.seconds}
	if a.Status == "" {
		return a, fmt.Errorf("%s gave no verdict:\n%s", p.name, done.output)
	}
	var err error
	if objective := submatch(p.objective, done.output); objective != "" { // an infeasible problem has none
		a.Objective, err = strconv.ParseFloat(objective, 64)
	}
	return a, err
}

// submatch returns the text of the pattern's group, or "" if the pattern does not match.
func submatch(pattern *regexp.Regexp, text string) string {
	if match := pattern.FindStringSubmatch(text); match != nil {
		return strings.TrimSpace(match[1])
	}
	return ""
}

// kernels names our kernels. linalg calls both of amd64's sets avx2, since their results agree to the bit.
func kernels() string {
	name := linalg.Kernels()
	if name == "avx2" && cpu.X86.HasAVX512F {
		name = "avx512"
	}
	return "`" + name + "`"
}

// describe records the processor, and the version and BLAS that each peer reports.
func (b *bench) describe(ctx context.Context) error {
	info, err := os.ReadFile("/proc/cpuinfo")
	if err != nil {
		return err
	}
	field := func(name string) string { return submatch(regexp.MustCompile(name+`\s*: (.*)`), string(info)) }
	b.report.machine = fmt.Sprintf("Measured on %s (%s, family %s, %d cores) with %s.\ndrkf ran on its %s kernels.",
		field("model name"), runtime.GOARCH, field("cpu family"), runtime.NumCPU(), runtime.Version(), kernels())
	for _, p := range []peer{sdpa, csdp} {
		done, err := b.execute(ctx, p.program)
		if err != nil {
			return err
		}
		blas := "a BLAS other than OpenBLAS, which may slow it"
		if core := submatch(regexp.MustCompile(`Core: (\w+)`), done.output); core != "" {
			blas = "OpenBLAS's " + core + " kernels"
		}
		version := submatch(regexp.MustCompile(`(\d+\.\d+\.\d+)`), done.output)
		b.report.machine += fmt.Sprintf("\n%s %s ran on %s.", p.name, version, blas)
	}
	return nil
}
