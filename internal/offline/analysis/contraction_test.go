package analysis

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func singularValues(a mat.Matrix) []float64 {
	var svd mat.SVD
	svd.Factorize(a, mat.SVDNone)
	return svd.Values(nil)
}

// explicitKappa writes out the paper's matrices and formula.
func explicitKappa(p *sdp.Stationary) float64 {
	m, n := p.C.Dims()
	power := func(k int) *mat.Dense {
		var a mat.Dense
		a.Pow(p.A, k)
		return &a
	}
	r, o, h := mat.NewDense(n, n*n, nil), mat.NewDense(n*m, n, nil), mat.NewDense(n*m, n*n, nil)
	for i := range n {
		r.Slice(0, n, i*n, i*n+n).(*mat.Dense).Copy(power(i))
		o.Slice(i*m, i*m+m, 0, n).(*mat.Dense).Mul(p.C, power(n-1-i))
		for j := i + 1; j < n; j++ {
			h.Slice(i*m, i*m+m, j*n, j*n+n).(*mat.Dense).Mul(p.C, power(j-i-1))
		}
	}
	lowW, topW := eigenvaluesOf(p.Process.Center)
	highW, lowV, highV := math.Pow(math.Sqrt(topW)+p.Process.Radius, 2), math.Inf(1), 0.0
	for _, s := range p.Sensors {
		low, top := eigenvaluesOf(s.Center)
		lowV, highV = min(lowV, low), max(highV, math.Pow(math.Sqrt(top)+s.Radius, 2))
	}
	normH, ofO := singularValues(h)[0], singularValues(o)
	return (highV + highW*normH*normH) / (ofO[n-1] * ofO[n-1]) *
		math.Pow(singularValues(power(n))[0]+highW*normH*singularValues(r)[0]*ofO[0]/lowV, 2) * (1/lowW + normH*normH/lowV)
}

func explicitBound(t *testing.T, cfg *config.Config) float64 {
	_, p := systemOf(t, cfg)
	kappa := explicitKappa(p)
	return math.Pow(math.Sqrt(kappa)/(1+math.Sqrt(1+kappa)), 2)
}

func TestTheBoundIsThePapersAndHolds(t *testing.T) {
	eachModel(t, 100, func(t *testing.T, _ draw, cfg *config.Config) {
		r, want := analyze(t, cfg, Options{}), explicitBound(t, cfg)
		wantNear(t, "the bound", r.ContractionBound, want, 1e-9)
		wantNear(t, "its margin", r.Contraction.Margin, 1-want, 1e-5)
		if !r.Contraction.Settled || !(r.Contraction.Observed <= r.ContractionBound) {
			t.Errorf("the observed rate is %g, and the bound %g", r.Contraction.Observed, r.ContractionBound)
		}
	})
}

// The Kalman filter's covariance converges as the square of its error dynamics.
func TestTheObservedRateOfAKalmanFilter(t *testing.T) {
	cfg := tracker(t, "theta_w:=0", "theta_v:=0", "model.type:=continuous", "model.A:=[-1,0,0,-2]", "model.states:=[x,y]", "sensors.tag.covariance:=10")
	r := analyze(t, cfg, Options{})
	wantNear(t, "the rate of a step", r.Contraction.ObservedPerStep, float64(r.SpectralRadius*r.SpectralRadius), 1e-3)
	wantNear(t, "the rate of two", r.Contraction.Observed, math.Pow(float64(r.SpectralRadius), 4), 2e-3)
}

// The bound holds the noise fixed. Here the noise answers each covariance so that the two alternate for ever.
func TestARecursionThatCyclesIsReported(t *testing.T) {
	cfg := paramstest.Config(t, `
theta_v: 1
model: {type: linear, dt: 1, A: [2, 1, 0, -2], process_noise_covariance: 0.01}
sensors: {s: {C: [1, 1, 0, 1], covariance: 0.01}}`)
	r := analyze(t, cfg, Options{})
	if c := r.Contraction; c.Settled || c.Observed < 0.999 || r.ContractionBound > 0.99 || r.GainMode != config.SteadyState ||
		!strings.Contains(r.Describe(), "above the bound") {
		t.Errorf("got:\n%s", r.Describe())
	}

	// The interior-point method finds the same cycle.
	var traces []float64
	err := must(fusion.NewDesign(t.Context(), cfg, sdp.InteriorPoint, nil))(t).Stages(t.Context(), 100, func(_ *sdp.Stage, s *sdp.Result) {
		traces = append(traces, mat.Trace(&s.Posterior))
	})
	if err != nil || math.Abs(traces[99]/traces[97]-1) > 1e-3 || math.Abs(traces[99]/traces[98]-1) < 0.02 {
		t.Errorf("the traces are %v, %v", traces, err)
	}
}

func TestRadiiMeetTheRateExactly(t *testing.T) {
	eachModel(t, 40, func(t *testing.T, _ draw, cfg *config.Config) {
		present := analyze(t, cfg, Options{}).ContractionBound
		rate := float64(present+1) / 2
		found := analyze(t, cfg, Options{Rate: rate}).Rate
		for name, radii := range map[string]Radii{"v": found.FixedV, "w": found.FixedW, "ratio": found.FixedRatio} {
			if !found.Met || !radii.Feasible {
				t.Fatalf("fixed %s: %+v", name, found)
			}
			if len(cfg.Model.States) == 1 && name == "v" { // H is empty, so theta_w is free.
				wantNear(t, "1 / theta_w", 1/radii.ThetaW, 0, 0)
				continue
			}
			tuned := *cfg
			tuned.ThetaW, tuned.Sensors = float64(radii.ThetaW), slices.Clone(cfg.Sensors)
			growth := map[string]float64{"v": 1, "ratio": tuned.ThetaW / cfg.ThetaW}[name]
			for i, theta := range radii.ThetaV {
				if tuned.Sensors[i].Theta = float64(theta); name != "w" {
					wantNear(t, "theta_v at fixed "+name, theta, growth*cfg.Sensors[i].Theta, 1e-12)
				}
			}
			wantNear(t, "the margin at fixed "+name, Number(1-explicitBound(t, &tuned)), 1-rate, 1e-5)
		}
		wantNear(t, "the fixed theta_w", found.FixedW.ThetaW, cfg.ThetaW, 0)
	})
}

func TestNoRadiusMeetsARateBelowThatOfZeroRadii(t *testing.T) {
	cfg := seeded(1).config(config.SteadyState, 2, 2)
	floor := float64(analyze(t, cfg, Options{}).Contraction.AtZeroRadii)
	below, above := analyze(t, cfg, Options{Rate: floor - 1e-9}).Rate, analyze(t, cfg, Options{Rate: floor + 1e-9}).Rate
	if below.Met || below.FixedRatio.Feasible || !above.FixedRatio.Feasible || above.FixedV.Feasible || above.FixedW.Feasible {
		t.Errorf("below: %+v; above: %+v", below, above)
	}
}

func TestALargeModelsNormIsAnUpperBound(t *testing.T) {
	cfg := seeded(2).config(config.SteadyState, 4, 300)
	const steps = 5
	a, c := cfg.Model.A, cfg.Sensors[0].C
	if l, exact := lift(a, c, steps), toeplitzNorm(a, c, steps); l.exact || l.toeplitz < exact || l.toeplitz > 3*exact {
		t.Errorf("got %+v, and the norm is %g", l, exact)
	}
}

func TestWrittenRadiiAreNeverTooLarge(t *testing.T) {
	for n, want := range map[Number]string{0.12349: "0.1234", 0.99999: "0.9999", 0.05: "0.05", 0: "0", 1234.9: "1234", Number(math.Inf(1)): "unbounded"} {
		if got := roundedDown(n); got != want {
			t.Errorf("%g is written as %s", float64(n), got)
		}
	}
}
