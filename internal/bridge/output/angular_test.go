package output

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
)

func TestAngularAccelerationIsNotTheNoiseOfCloseEstimates(t *testing.T) {
	cfg := paramstest.Config(t, "model: {type: constant_velocity, axes: [pitch], process_noise_density: 1.0}\nsensors: {a: {measures: [pitch]}}")
	m := New(cfg)
	for pass := range 2 { // The second follows a jump back in time.
		for k := range int64(200) {
			stamp, noise := k/2*1e7+k%2*1e3, 0.001*float64(k%2)
			e := &fusion.Estimate{Stamp: stamp, Config: cfg, State: []float64{0, -3*float64(stamp)/1e9 + noise}, Covariance: []float64{1, 0, 0, 1e-4}}
			a := m.accelerationOf(e).Accel
			miss, variance := a.Accel.Angular.Y+3, a.Covariance[4*7]
			if miss*miss > variance || k > 20 && (math.Abs(miss) > 0.02 || variance > 0.03) || len(m.rates) > samplesPerPeriod+2 {
				t.Fatalf("pass %d, estimate %d: it is out by %v, with the variance %v, from %d samples", pass, k, miss, variance, len(m.rates))
			}
		}
	}
}

func TestAngularAccelerationIsTheStateWhereThereIsOne(t *testing.T) {
	cfg := paramstest.Config(t, "model: {type: constant_acceleration, axes: [yaw], process_noise_density: 1.0}\nsensors: {a: {measures: [yaw]}}")
	a := New(cfg).accelerationOf(&fusion.Estimate{Config: cfg, State: []float64{1, 2, 3}, Covariance: []float64{8: 0.5}}).Accel
	if a.Accel.Angular.Z != 3 || a.Covariance[35] != 0.5 {
		t.Errorf("it is %v, with the variance %v", a.Accel.Angular.Z, a.Covariance[35])
	}
}
