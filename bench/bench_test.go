package main

import (
	"math"
	"os/exec"
	"strings"
	"testing"
)

func TestPeersSolveTheExportedProblemAsWeDo(t *testing.T) {
	b := &bench{dir: t.TempDir()}
	file, err := b.export(4)
	if err != nil {
		t.Fatal(err)
	}
	ours, err := solveSteady(t.Context(), 4)
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range []peer{csdp, sdpa} {
		t.Run(p.name, func(t *testing.T) {
			if _, err := exec.LookPath(p.program); err != nil {
				t.Skipf("this test needs %s", p.program)
			}
			theirs, err := b.runPeer(t.Context(), p, file, peerIterations)
			if err != nil || math.Abs(theirs.Objective+ours.Objective) > 1e-6*ours.Objective {
				t.Errorf("got %+v and %v, want minus %g", theirs, err, ours.Objective)
			}
		})
	}
}

func TestUpdateKeepsTheProseAndTheRowsNotRun(t *testing.T) {
	var slow, quick report
	slow.add("small", "3 ×")
	slow.add("large", "8 ×")
	quick.add("small", "4 ×")
	quick.add("large", "")
	page, err := slow.into("above\n" + beginMark + endMark + "below\n")
	if err != nil {
		t.Fatal(err)
	}
	if page, err = quick.into(page); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"above\n", "| small | 4 × |\n| large | 8 × |\n", "below\n"} {
		if strings.Count(page, want) != 1 {
			t.Errorf("want %q once in\n%s", want, page)
		}
	}
	if _, err := quick.into("no marks"); err == nil {
		t.Error("a page with no marks was accepted")
	}
}

func TestReadStepTakesTheQuickestRun(t *testing.T) {
	const output = "BenchmarkA/b  \t 10\t 2500 ns/op\t 3.0 evals/op\t 16 B/op\t 1 allocs/op\n" +
		"BenchmarkA/b  \t 20\t 1500.0 ns/op\t 0 B/op\t 0 allocs/op\n" +
		"BenchmarkA/bc \t 20\t 5 ns/op\t 0 B/op\t 9 allocs/op\n"
	if got, err := readStep(output, "A/b"); err != nil || duration(got.seconds) != "1.50 µs" || got.allocations != 1 {
		t.Errorf("got %+v and %v", got, err)
	}
	if _, err := readStep(output, "A/c"); err == nil {
		t.Error("a missing benchmark was found")
	}
}
