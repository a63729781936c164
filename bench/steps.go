package main

import (
	"context"
	"fmt"
	"log"
	"os/exec"
	"regexp"
	"strconv"
)

// goBenchmark runs a fixed number of operations many times over. Go's benchmarks read the wall clock,
// so short runs give the best chance of an undisturbed one.
func goBenchmark(ctx context.Context, pkg, pattern string, operations int) (string, error) {
	log.Printf("Go benchmarks in %s", pkg)
	output, err := exec.CommandContext(ctx, "go", "test", "-run=^$", "-bench="+pattern, "-benchmem",
		fmt.Sprintf("-benchtime=%dx", operations), "-count=60", "-cpu=1", pkg).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("go test: %w\n%s", err, output)
	}
	return string(output), nil
}

// stageStep sets a warm robust stage beside a Kalman step written with gonum.
func (b *bench) stageStep(ctx context.Context) error {
	output, err := goBenchmark(ctx, "./pkg/sdp", "^BenchmarkStageStep$/^(4x2|15x3)$/^(robust|gonum)$", 256)
	if err != nil {
		return err
	}
	for _, size := range [][2]int{{4, 2}, {15, 3}} {
		ours, kalman, err := readPair(output, fmt.Sprintf("StageStep/%dx%d", size[0], size[1]), "robust", "gonum")
		if err != nil {
			return err
		}
		b.report.add(fmt.Sprintf("Warm step on chains of integrators, %d states and %d outputs", size[0], size[1]),
			fmt.Sprintf("%s and %d allocations: %.2f × a gonum Kalman step (%s)",
				duration(ours.seconds), ours.allocations, ours.seconds/kalman.seconds, duration(kalman.seconds)))
	}
	return nil
}

// denseStep sets a warm robust stage of the dense random models beside a Kalman step written with gonum.
func (b *bench) denseStep(ctx context.Context) error {
	const stages = 64 // of each size
	output, err := goBenchmark(ctx, "./pkg/sdp", "^BenchmarkDenseStep$", stages)
	if err != nil {
		return err
	}
	t := table{title: "A warm step on dense models", rows: [][]string{{"States", "Outputs", "drkf", "Allocations", "A gonum Kalman step", "Ratio"}}}
	for _, size := range [][2]int{{4, 2}, {15, 3}, {15, 9}, {21, 6}} {
		ours, kalman, err := readPair(output, fmt.Sprintf("DenseStep/%dx%d", size[0], size[1]), "robust", "gonum")
		if err != nil {
			return err
		}
		t.rows = append(t.rows, []string{
			strconv.Itoa(size[0]), strconv.Itoa(size[1]), duration(ours.seconds), strconv.Itoa(ours.allocations),
			duration(kalman.seconds), fmt.Sprintf("%.2f", ours.seconds/kalman.seconds),
		})
	}
	b.report.details = append(b.report.details, t)
	return nil
}

// steadyStep sets the steady-state filter's step beside a plain constant-gain one.
func (b *bench) steadyStep(ctx context.Context) error {
	output, err := goBenchmark(ctx, "./pkg/filter", "^BenchmarkSteadyStep$", 50000)
	if err != nil {
		return err
	}
	ours, plain, err := readPair(output, "SteadyStep", "drkf", "plain")
	if err != nil {
		return err
	}
	b.report.add("Steady-state step", fmt.Sprintf("%s: %.2f × a plain constant-gain step (%s)",
		duration(ours.seconds), ours.seconds/plain.seconds, duration(plain.seconds)))
	return nil
}

// step is the cost of one operation of a Go benchmark.
type step struct {
	seconds     float64
	allocations int
}

func readPair(output, benchmark, first, second string) (a, b step, err error) {
	if a, err = readStep(output, benchmark+"/"+first); err == nil {
		b, err = readStep(output, benchmark+"/"+second)
	}
	return a, b, err
}

// readStep returns the least time and the most allocations of a benchmark's runs.
func readStep(output, name string) (step, error) {
	line := regexp.MustCompile(`(?m)^Benchmark` + regexp.QuoteMeta(name) + `\s+\d+\s+([\d.]+) ns/op.*\s(\d+) allocs/op`)
	var s step
	for i, match := range line.FindAllStringSubmatch(output, -1) {
		nanoseconds, _ := strconv.ParseFloat(match[1], 64) // the pattern admits only numbers
		allocations, _ := strconv.Atoi(match[2])
		if i == 0 || nanoseconds/1e9 < s.seconds {
			s.seconds = nanoseconds / 1e9
		}
		s.allocations = max(s.allocations, allocations)
	}
	if s.seconds == 0 {
		return s, fmt.Errorf("go test did not run Benchmark%s", name)
	}
	return s, nil
}
