package filter_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// A cart on a rail is tracked from position fixes that come at uneven times.
// The sensor claims 5 cm, and the radius says that it may be 50 cm worse.
func Example() {
	model, err := filter.NewConstantVelocity(filter.Noise{Covariance: mat.NewSymDense(1, []float64{0.1}), Radius: 0.02}, 1)
	if err != nil {
		log.Fatal(err)
	}
	sensor := &filter.Sensor{
		C:     mat.NewDense(1, 2, []float64{1, 0}),
		Noise: filter.Noise{Covariance: mat.NewSymDense(1, []float64{0.05 * 0.05}), Radius: 0.5},
	}
	f, err := filter.New(filter.Config{Initial: filter.Noise{Covariance: mat.NewSymDense(2, []float64{1, 0, 0, 4})}})
	if err != nil {
		log.Fatal(err)
	}
	for _, fix := range []struct{ elapsed, position float64 }{{1, 1.3}, {0.8, 1.6}, {1.2, 3.2}, {1, 3.9}} {
		step, err := model.Transition(fix.elapsed)
		if err != nil {
			log.Fatal(err)
		}
		if err := f.Predict(step, nil); err != nil {
			log.Fatal(err)
		}
		if err := f.Update(context.Background(), filter.Measurement{Sensor: sensor, Y: []float64{fix.position}}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("position %.1f m, speed %.1f m/s, %v\n", f.State()[0], f.State()[1], f.Report().Status)
	// Output: position 4.0 m, speed 0.9 m/s, optimal
}

// For a random walk, the worst noise has each deviation larger by its radius.
func ExampleDesignSteadyState() {
	one := mat.NewDense(1, 1, []float64{1})
	system := filter.System{
		Transition: &filter.Transition{A: one, Noise: filter.Noise{Covariance: mat.NewSymDense(1, []float64{1})}},
		Sensors:    []*filter.Sensor{{C: one, Noise: filter.Noise{Covariance: mat.NewSymDense(1, []float64{1}), Radius: 1}}},
	}
	design, err := filter.DesignSteadyState(context.Background(), system, sdp.Settings{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	solution := design.Solution()
	fmt.Printf("measurement variance %.2f, gain %.2f\n", solution.MeasurementNoise.At(0, 0), solution.Gain.At(0, 0))

	f, err := filter.New(filter.Config{Initial: filter.Noise{Covariance: &solution.Prior}})
	if err != nil {
		log.Fatal(err)
	}
	if err := f.StepSteady(design, nil, []float64{10}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("estimate %.1f\n", f.State()[0])
	// Output:
	// measurement variance 4.00, gain 0.39
	// estimate 3.9
}
