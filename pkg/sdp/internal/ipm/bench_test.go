package ipm

import (
	"bytes"
	"os"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
)

func BenchmarkReadAndSolve(b *testing.B) {
	for _, name := range []string{"arch0", "control2", "infp1", "mcp100", "truss2"} {
		data, err := os.ReadFile(testenv.Data(b, "sdplib/"+name+".dat-s"))
		if err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				p, _, err := Read(bytes.NewReader(data), name)
				if err != nil {
					b.Fatal(err)
				}
				if _, err := Solve(b.Context(), p, Settings{Tolerance: 1e-7, MaxIterations: 100}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
