package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// sdplib sets the interior-point solver beside CSDP, process against process.
func (b *bench) sdplib(ctx context.Context) error {
	const name = "Interior point on SDPLIB problems"
	library, err := filepath.Abs(b.library)
	if err != nil {
		return err
	}
	files, err := filepath.Glob(filepath.Join(library, "*.dat-s"))
	if len(files) == 0 {
		log.Printf("leaving out SDPLIB: %s has no .dat-s file", b.library)
		b.report.add(name, "")
		return err
	}
	log.Printf("%d SDPLIB problems", len(files))
	t := table{title: "SDPLIB", rows: [][]string{{"Problem", "Result", "Iterations", "drkf", "CSDP", "Ratio"}}}
	var ratios []float64
	for _, file := range files {
		ratio, err := b.compare(ctx, &t, file)
		if err != nil {
			return err
		}
		ratios = append(ratios, ratio)
	}
	// A problem of one variable shows how much of each time is the start of a process.
	trivial := filepath.Join(b.dir, "start-up alone")
	if err := os.WriteFile(trivial, []byte("1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n"), 0o600); err != nil {
		return err
	}
	if _, err := b.compare(ctx, &t, trivial); err != nil {
		return err
	}
	mean := stat.GeometricMean(ratios, nil)
	b.report.add(name, fmt.Sprintf("%.2f × CSDP's time, as a geometric mean over %d problems", mean, len(files)))
	b.report.details = append(b.report.details, t)
	return nil
}

// compare adds a row for the file to the table, and returns our time over CSDP's.
func (b *bench) compare(ctx context.Context, t *table, file string) (float64, error) {
	ours, err := b.runOurs(ctx, file)
	if err != nil {
		return 0, err
	}
	theirs, err := b.runPeer(ctx, csdp, file, peerIterations)
	if err != nil {
		return 0, err
	}
	ratio := ours.Seconds / theirs.Seconds
	t.rows = append(t.rows, []string{
		strings.TrimSuffix(filepath.Base(file), ".dat-s"), outcome(ours, theirs), strconv.Itoa(ours.Iterations),
		duration(ours.Seconds), duration(theirs.Seconds), fmt.Sprintf("%.2f", ratio),
	})
	return ratio, nil
}

// outcome gives our optimum or status, with CSDP's optimum where the two differ.
func outcome(ours, theirs answer) string {
	if ours.Status != "optimal" {
		return ours.Status
	}
	if math.Abs(ours.Objective-theirs.Objective) > 1e-6*(1+math.Abs(theirs.Objective)) {
		return fmt.Sprintf("%.7g (CSDP: %.7g)", ours.Objective, theirs.Objective)
	}
	return fmt.Sprintf("%.7g", ours.Objective)
}
