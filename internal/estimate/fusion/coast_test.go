package fusion_test

import (
	"math"
	"testing"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

const (
	turningBody = planarBody + "sensors: {a: {measures: [vx, vyaw], covariance: 0.01}}\n"
	drivenBody  = turningBody + "control: {topic: cmd_vel, axes: [vx], timeout: 1.0, acceleration_limits: [0.5, 0.0, 0.0, 0.0, 0.0, 0.0]}"
)

// coasting returns two engines with the same past, of which the second has been asked for predictions until 3 s.
func coasting(t *testing.T, file string) (plain, asked *bench) {
	plain, asked = start(t, file), start(t, file)
	plain.steady(0, 0, 1, 2, 0.5)
	asked.steady(0, 0, 1, 2, 0.5)
	for k := 50; k <= 150; k++ {
		asked.Predict(at(float64(k) / 50))
	}
	return plain, asked
}

func TestPredictionsIntoASilenceGoOnFromEachOther(t *testing.T) {
	plain, asked := coasting(t, turningBody)
	got, once := kept(asked.Predict(at(3.02))), plain.Predict(at(3.02))
	for i := range once.State {
		variance := once.Covariance[i*len(once.State)+i]
		wantNear(t, "the variance of "+rigid.Names[i], got.Covariance[i*len(once.State)+i], variance, 0.15*variance)
	}
	// The body drives a circle of radius 4. One prediction, whose steps are limited in number, would be metres off it.
	const end = 100
	for k := 152; k <= 50*end; k++ {
		got = *asked.Predict(at(float64(k) / 50))
	}
	wantNear(t, "x", got.State[rigid.X], 4*math.Sin(0.5*end), 0.2)
	wantNear(t, "y", got.State[rigid.Y], 4-4*math.Cos(0.5*end), 0.2)
}

func TestAnyChangeEndsAChainOfPredictions(t *testing.T) {
	for name, change := range map[string]func(*bench) error{
		"a measurement": func(b *bench) error { b.give(0, 1.5, 1, 0); return nil },
		"an input":      func(b *bench) error { return b.AddInput(at(2), []float64{5, 0, 0, 0, 0, 0}) },
		"a design":      func(b *bench) error { return b.Apply(design(t, drivenBody, "theta_w:=0.5")) },
		"a pose":        func(b *bench) error { return b.SetPose([6]float64{7}, [36]float64{}) },
	} {
		t.Run(name, func(t *testing.T) {
			plain, asked := coasting(t, drivenBody)
			for _, b := range []*bench{plain, asked} {
				if err := change(b); err != nil {
					t.Fatal(err)
				}
			}
			wantSame(t, kept(asked.Predict(at(4))), kept(plain.Predict(at(4))))
			wantSame(t, asked.final(), plain.final())
		})
	}
}
