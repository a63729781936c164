package sdp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// The largest eigenvalue of a symmetric matrix F₀ is the least x with x I − F₀ ⪰ 0.
func ExampleProgram_Solve() {
	program := sdp.Program{
		Cost:   []float64{1},
		Blocks: []int{2},
		Entries: []sdp.Entry{
			// F₀ = [2 1; 1 2]
			{Matrix: 0, Row: 0, Col: 0, Value: 2},
			{Matrix: 0, Row: 0, Col: 1, Value: 1},
			{Matrix: 0, Row: 1, Col: 1, Value: 2},
			// F₁ = I
			{Matrix: 1, Row: 0, Col: 0, Value: 1},
			{Matrix: 1, Row: 1, Col: 1, Value: 1},
		},
	}
	solution, err := program.Solve(context.Background(), sdp.ProgramSettings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.5f\n", solution.Status, solution.Objective)
	// Output: optimal: 3.00000
}
