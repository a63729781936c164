package sdp_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// steady returns a problem with one output, from the entries of A and C.
func steady(a, c []float64) *sdp.Stationary {
	n := len(c)
	return &sdp.Stationary{
		A: mat.NewDense(n, n, a), C: mat.NewDense(1, n, c),
		Process: sdp.Ball{Center: linalg.Isotropic(n, 0.01), Radius: 0.1},
		Sensors: []sdp.Ball{scalarBall(0.01, 0.1)},
	}
}

func TestUndetectableModelsNameTheirStates(t *testing.T) {
	for _, c := range []struct {
		name string
		p    *sdp.Stationary
		want []int
	}{
		{"velocity alone", steady([]float64{1, 0.1, 0, 1}, []float64{0, 1}), []int{0}},
		{"acceleration alone", steady([]float64{1, 0.1, 0, 0, 1, 0.1, 0, 0, 1}, []float64{0, 0, 1}), []int{0, 1}},
		{"a sum of two random walks", steady([]float64{1, 0, 0, 0, 0.5, 0, 0, 0, 1}, []float64{1, 1, 1}), []int{0, 2}},
		{"hidden stable and unstable modes", steady([]float64{0.5, 0, 0, 0, 0.9999, 0, 0, 0, -2}, []float64{1, 0, 0}), []int{2}},
		{"a hidden rotation", steady([]float64{0.5, 0, 0, 0, 0.6, 0.8, 0, -0.8, 0.6}, []float64{0, 0, 0}), []int{1, 2}},
	} {
		var undetectable *sdp.NotDetectableError
		err := new(sdp.Solver).SolveStationary(t.Context(), c.p, new(sdp.Result))
		if !errors.As(err, &undetectable) || !slices.Equal(undetectable.States, c.want) || !strings.Contains(err.Error(), "not detectable") {
			t.Errorf("%s: error %v, want one for the states %v", c.name, err, c.want)
		}
	}
}

func TestAwkwardSteadyStates(t *testing.T) {
	for name, change := range map[string]func(*sdp.Stationary){
		"zero process noise": func(p *sdp.Stationary) { p.Process.Center = linalg.Diagonal(0, 0) },
		"no radii":           func(p *sdp.Stationary) { p.Process.Radius, p.Sensors[0].Radius = 0, 0 },
		"unstable start":     func(p *sdp.Stationary) { p.Start = mat.NewDense(2, 1, []float64{-5, 3}) },
		"no dynamics":        func(p *sdp.Stationary) { p.A.Zero() },
		"short step":         func(p *sdp.Stationary) { p.A.Set(0, 1, 1e-5) },
		"vast sensor radius": func(p *sdp.Stationary) { p.Sensors[0].Radius = 1e3 },
		"stable and blind":   func(p *sdp.Stationary) { p.A.Scale(0.9, p.A); p.C.Zero() },
		"unstable and free of noise": func(p *sdp.Stationary) {
			p.A.Scale(2, p.A)
			p.Process = sdp.Ball{Center: linalg.Diagonal(0, 0)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := steady([]float64{1, 0.1, 0, 1}, []float64{1, 0})
			change(p)
			s := solveSystem(t, new(sdp.Solver), 0, p)[0]
			if r := s.result; r.Status != sdp.Optimal {
				t.Errorf("%v with gap %g after %d evaluations", r.Status, r.Gap, r.Iterations)
			}
			s.verify(t)
		})
	}
}

// No stable filter is optimal for a constant that is free of noise: its gain should be zero.
// The solver must come close and stay stable.
func TestConstantStateIsApproached(t *testing.T) {
	p := steady([]float64{0.5, 0, 0, 1}, []float64{1, 1})
	p.Process, p.Sensors[0] = sdp.Ball{Center: linalg.Diagonal(1, 0)}, scalarBall(1, 0)
	r := solveSystem(t, new(sdp.Solver), 0, p)[0].result
	prior := (0.25 + math.Sqrt(0.25*0.25+4)) / 2 // the Riccati equation of the first state alone
	want := prior / (prior + 1)
	if r.Gap > 1e-6 || r.WorstCaseMSE < want || (1-r.Gap)*r.WorstCaseMSE > want || !(r.Gain.At(1, 0) > 0) {
		t.Errorf("error %.12g with gap %g and gain %g, want %.12g", r.WorstCaseMSE, r.Gap, r.Gain.At(1, 0), want)
	}
}

func TestInvalidSteadyStatesAreRefused(t *testing.T) {
	for want, change := range map[string]func(*sdp.Stationary){
		"needs both A and C": func(p *sdp.Stationary) { p.C = nil },
		"A is 1×2":           func(p *sdp.Stationary) { p.A = p.C },
		"A holds NaN":        func(p *sdp.Stationary) { p.A.Set(1, 0, math.NaN()) },
	} {
		p := steady([]float64{1, 0.1, 0, 1}, []float64{1, 0})
		change(p)
		if err := new(sdp.Solver).SolveStationary(t.Context(), p, new(sdp.Result)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
