package params_test

import (
	"context"
	"fmt"
	"log"

	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/params"
)

// Load a tracker, design its constant gain, and follow a point that moves at 1 m/s along x, measured at 5 Hz.
func Example() {
	file, err := params.Load("../../config/tracking.yaml", params.Options{})
	if err != nil {
		log.Fatal(err)
	}
	system, err := file.System()
	if err != nil {
		log.Fatal(err)
	}
	design, err := filter.DesignSteadyState(context.Background(), system, file.Config().Solver, nil)
	if err != nil {
		log.Fatal(err)
	}
	f, err := filter.New(file.Config())
	if err != nil {
		log.Fatal(err)
	}
	for k := range 301 {
		if err := f.StepSteady(design, nil, []float64{0.2 * float64(k), 2}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("%s = %.2f\n", file.States()[:3], f.State()[:3])
	// Output: [x y vx] = [60.00 2.00 1.00]
}
