package sdp_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// A state with variance 1 is measured with a deviation of 1 that may be off by up to 1. The
// robust gain is the Kalman gain for a deviation of 2.
func ExampleSolver_SolveStage() {
	one := mat.NewSymDense(1, []float64{1})
	stage := sdp.Stage{
		Process: sdp.Ball{Center: one},
		C:       mat.NewDense(1, 1, []float64{1}),
		Sensors: []sdp.Ball{{Center: one, Radius: 1}},
	}
	var solver sdp.Solver
	var r sdp.Result
	if err := solver.SolveStage(context.Background(), &stage, &r); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: gain %.3f, sensor variance %.3f, worst-case error %.3f\n",
		r.Status, r.Gain.At(0, 0), r.MeasurementNoise.At(0, 0), r.WorstCaseMSE)
	// Output: optimal: gain 0.200, sensor variance 4.000, worst-case error 0.800
}

// The constant gain of a position and velocity tracker falls as its sensor is trusted less.
func ExampleSolver_SolveStationary() {
	problem := sdp.Stationary{
		A:       mat.NewDense(2, 2, []float64{1, 0.1, 0, 1}),
		C:       mat.NewDense(1, 2, []float64{1, 0}),
		Process: sdp.Ball{Center: mat.NewSymDense(2, []float64{0, 0, 0, 0.1}), Radius: 0.05},
		Sensors: []sdp.Ball{{Center: mat.NewSymDense(1, []float64{0.01})}},
	}
	var solver sdp.Solver
	var r sdp.Result
	for _, radius := range []float64{0, 0.1, 1} {
		problem.Sensors[0].Radius = radius
		problem.Start = &r.Gain // ignored while it is empty
		if err := solver.SolveStationary(context.Background(), &problem, &r); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("radius %.1f: gain %.2f\n", radius, mat.Formatted(r.Gain.T()))
	}
	// Output:
	// radius 0.0: gain [0.64  2.00]
	// radius 0.1: gain [0.48  1.22]
	// radius 1.0: gain [0.23  0.28]
}

// Velocity alone does not tell position.
func ExampleNotDetectableError() {
	problem := sdp.Stationary{
		A:       mat.NewDense(2, 2, []float64{1, 0.1, 0, 1}),
		C:       mat.NewDense(1, 2, []float64{0, 1}),
		Process: sdp.Ball{Center: mat.NewSymDense(2, []float64{1, 0, 0, 1})},
		Sensors: []sdp.Ball{{Center: mat.NewSymDense(1, []float64{1})}},
	}
	err := new(sdp.Solver).SolveStationary(context.Background(), &problem, new(sdp.Result))
	if undetectable, ok := errors.AsType[*sdp.NotDetectableError](err); ok {
		fmt.Println("states with no sensor:", undetectable.States)
	}
	// Output: states with no sensor: [0]
}
