package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// steadyState sets the structured solver beside the faster peer.
func (b *bench) steadyState(ctx context.Context) error {
	for _, size := range []struct {
		n    int
		slow bool
		name string
	}{
		{20, false, "Steady state, nₓ = n_y = 20, θ = 1, covariances 0.01 I, gap 1e-8"},
		{40, true, "The same at 40 (`-slow`)"},
	} {
		measured := ""
		if b.slow || !size.slow {
			var err error
			if measured, err = b.race(ctx, size.n); err != nil {
				return err
			}
		}
		b.report.add(size.name, measured)
	}
	return nil
}

func (b *bench) race(ctx context.Context, n int) (string, error) {
	file, err := b.export(n)
	if err != nil {
		return "", err
	}
	ours, err := b.runOurs(ctx, strconv.Itoa(n))
	if err != nil {
		return "", err
	}
	best, times := math.Inf(1), ""
	for _, p := range []peer{sdpa, csdp} {
		log.Printf("%s at n = %d", p.name, n)
		whole, err := b.runPeer(ctx, p, file, peerIterations)
		if err != nil {
			return "", err
		}
		if math.Abs(whole.Objective+ours.Objective) > 1e-6*ours.Objective {
			return "", fmt.Errorf("at n = %d, %s found %.9g (%s) and drkf %.9g", n, p.name, -whole.Objective, whole.Status, ours.Objective)
		}
		// Our solver is handed its matrices, so the peer is not charged for reading its file.
		loading, err := b.runPeer(ctx, p, file, 0)
		if err != nil {
			return "", err
		}
		seconds := whole.Seconds - loading.Seconds
		log.Printf("  %s in all, of which %s before the first iteration; %s", duration(whole.Seconds), duration(loading.Seconds), whole.Status)
		best, times = min(best, seconds), times+", "+p.name+" "+duration(seconds)
		// Our runs are so short that one slow moment of the machine would catch them all, so they are spread among the peers'.
		again, err := b.runOurs(ctx, strconv.Itoa(n))
		if err != nil {
			return "", err
		}
		ours.Seconds = min(ours.Seconds, again.Seconds)
	}
	return fmt.Sprintf("%s × as fast as the faster peer: drkf %s%s", figure(best/ours.Seconds), duration(ours.Seconds), times), nil
}

func (b *bench) export(n int) (string, error) {
	program, err := steadyProblem(n).Program()
	if err != nil {
		return "", err
	}
	var text bytes.Buffer
	if err := sdp.WriteSDPA(&text, program); err != nil {
		return "", err
	}
	file := filepath.Join(b.dir, "steady.dat-s")
	return file, os.WriteFile(file, text.Bytes(), 0o600)
}

// growth fits the power of n at which the cost of an evaluation grows, up to n = 200.
func (b *bench) growth(ctx context.Context) error {
	t := table{title: "The steady state by size", rows: [][]string{{"n", "Time", "Evaluations", "Time each", "Gap", "Peak memory"}}}
	var logSizes, logCosts []float64
	var last answer
	for _, n := range []int{25, 50, 100, 200} {
		log.Printf("drkf at n = %d", n)
		var err error
		if last, err = b.runOurs(ctx, strconv.Itoa(n)); err != nil {
			return err
		}
		each := last.Seconds / float64(last.Iterations)
		logSizes, logCosts = append(logSizes, math.Log(float64(n))), append(logCosts, math.Log(each))
		t.rows = append(t.rows, []string{
			strconv.Itoa(n), duration(last.Seconds), strconv.Itoa(last.Iterations), duration(each),
			fmt.Sprintf("%.0e", last.Gap), figure(last.PeakMegabytes) + " MB",
		})
	}
	_, power := stat.LinearRegression(logSizes, logCosts, nil, false)
	b.report.add("The same at 200", fmt.Sprintf("%s MB; the cost of an evaluation grows as n^%.2f", figure(last.PeakMegabytes), power))
	b.report.details = append(b.report.details, t)
	return nil
}
