package fusion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

func TestMeasurementsOfOneSensorWithOneStampAreAllFused(t *testing.T) {
	b := start(t, walk, "initial_state:=[0.0]", "initial_covariance:=0.01")
	for _, y := range []float64{1, 2, 2, 5} {
		b.give(0, 0, y)
	}
	final := b.final()
	wantNear(t, "the mean of the prior and three readings", final.State[0], 2, 1e-12)
	wantNear(t, "its variance", final.Covariance[0], 0.0025, 1e-12)
	b.wantFaults(0, fusion.Duplicate, 1)
}

func TestOnlyAnExactRepeatIsDropped(t *testing.T) {
	first := sensor.Measurement{Values: []float64{1, math.NaN()}, Received: 1}
	for name, c := range map[string]struct {
		change  func(*sensor.Measurement)
		repeats int
	}{
		"a later arrival":    {func(m *sensor.Measurement) { m.Received++ }, 1},
		"another covariance": {func(m *sensor.Measurement) { m.Covariance = []float64{1, 0, 0, 1} }, 0},
		"another mounting":   {func(m *sensor.Measurement) { m.Geometry.Mount.Position.Y = 1 }, 0},
	} {
		t.Run(name, func(t *testing.T) {
			b, second := start(t, stillPair+"sensors: {a: {C: [1.0, 0.0, 0.0, 1.0]}}"), first
			c.change(&second)
			b.feed(first, second)
			b.wantFaults(0, fusion.Duplicate, c.repeats)
		})
	}
}

func TestOrderOfArrivalWithinAStampDoesNotChangeTheState(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 2))
	var measurements []sensor.Measurement
	for k := range 150 {
		measurements = append(measurements, sensor.Measurement{Stamp: at(float64(k/3) / 10), Values: []float64{rng.NormFloat64()}})
	}
	ordered, late := start(t, tracker), start(t, tracker)
	ordered.feed(measurements...)
	late.feed(shuffled(measurements, 0.9, rng)...)
	wantSame(t, late.final(), ordered.final())
}

func TestEstimateWaitsForAsManyAsTheSensorGaveBefore(t *testing.T) {
	b := start(t, walk)
	for k := range 20 {
		b.give(0, float64(k)/10, 1)
		b.give(0, float64(k)/10, 3)
		if len(b.estimates) != k+1 {
			t.Fatalf("%d estimates after %d stamps", len(b.estimates), k+1)
		}
	}
	wantNear(t, "the last estimate", b.estimates[19].State[0], 2, 1e-6)
}

func TestTwoOfOneSensorAreNotTakenForTwoSensors(t *testing.T) {
	b := start(t, tracker, "mode:=steady_state", "initial_state:=[0.0, 0.0]", "initial_covariance:=1.0")
	b.give(0, 0, 1)
	b.give(0, 0, 3)
	wantNear(t, "the speed, which nothing has read", b.final().State[1], 0, 1e-9)
}

func TestStuckStampIsBounded(t *testing.T) {
	b := start(t, walk)
	for k := range 100 {
		b.give(0, 5, float64(k))
	}
	b.wantFaults(0, fusion.Duplicate, 36)
}
