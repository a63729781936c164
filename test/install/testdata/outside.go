// This program uses the filter from another module.
package main

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/filter"
)

func main() {
	unit := mat.NewSymDense(1, []float64{1})
	f, err := filter.New(filter.Config{Initial: filter.Noise{Covariance: unit}})
	if err != nil {
		log.Fatal(err)
	}
	// The worst deviation is 1 + 1, so the gain is 1/5.
	sensor := &filter.Sensor{C: mat.NewDense(1, 1, []float64{1}), Noise: filter.Noise{Covariance: unit, Radius: 1}}
	if err := f.Update(context.Background(), filter.Measurement{Sensor: sensor, Y: []float64{10}}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f %v\n", f.State()[0], f.Report().Status)
}
