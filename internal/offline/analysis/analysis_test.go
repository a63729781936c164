package analysis

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/internal/testenv/paramstest"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func tracker(t *testing.T, overrides ...string) *config.Config {
	return paramstest.Config(t, `
theta_w: 0.05
theta_v: 0.2
model: {type: constant_velocity, axes: [x, y], dt: 0.1, process_noise_density: 1}
sensors: {tag: {measures: [x, y], covariance: 0.01}}`, overrides...)
}

// runFilter runs the product's filter, in the configuration's mode, on a plant whose only noise is the given means.
// It returns the error at the end, and the filter.
func runFilter(t *testing.T, cfg *config.Config, steps int, process []float64, sensors [][]float64) ([]float64, *filter.Filter) {
	design := must(fusion.NewDesign(t.Context(), cfg, sdp.Auto, nil))(t)
	system, _ := systemOf(t, cfg)
	f := must(filter.New(design.Prior()))(t)
	// The truth is kept at zero by a known input that cancels the process noise, so that an unstable plant stays finite.
	n := len(cfg.Model.States)
	moved := filter.Transition{A: system.Transition.A, B: mat.DenseCopyOf(linalg.Isotropic(n, -1)), Noise: system.Transition.Noise}
	var measurements []filter.Measurement
	for i, s := range system.Sensors {
		y := make([]float64, cfg.Sensors[i].Rows())
		if sensors != nil {
			copy(y, sensors[i])
		}
		measurements = append(measurements, filter.Measurement{Sensor: s, Y: y})
	}
	for step := range steps {
		var err error
		if step > 0 {
			err = f.Predict(&moved, process)
		}
		if design.Steady != nil {
			err = errors.Join(err, f.UpdateSteady(design.Steady, slices.Concat(sensors...)))
		} else {
			err = errors.Join(err, f.Update(t.Context(), measurements...))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return floats.ScaleTo(make([]float64, n), -1, f.State()), f
}

func wantDeviations(t *testing.T, got Spread, f *filter.Filter) {
	t.Helper()
	var covariance mat.SymDense
	f.Covariance(&covariance)
	for i, deviation := range got.Deviations {
		wantNear(t, "a deviation", deviation, math.Sqrt(covariance.At(i, i)), 1e-3)
	}
}

func TestBiasAndSpreadAreThoseOfTheRunningFilter(t *testing.T) {
	eachModel(t, 30, func(t *testing.T, d draw, cfg *config.Config) {
		options := Options{ProcessMeanError: d.vector(len(cfg.Model.States), d.NormFloat64)}
		for _, s := range cfg.Sensors {
			options.SensorMeanErrors = append(options.SensorMeanErrors, d.vector(s.Rows(), d.NormFloat64))
		}
		r := analyze(t, cfg, options)
		want, f := runFilter(t, cfg, 400, options.ProcessMeanError, options.SensorMeanErrors)
		for i, bias := range r.Bias {
			if r.GainMode != cfg.Mode || !(math.Abs(float64(bias)-want[i]) < 1e-3*floats.Norm(want, 2)) {
				t.Fatalf("the bias of the %s gain is %v, and the filter's is %v", r.GainMode, r.Bias, want)
			}
		}
		wantDeviations(t, r.Sandwich.Robust, f)
	})
}

func TestAContinuousMeanErrorIsPerSecond(t *testing.T) {
	r := analyze(t, tracker(t), Options{ProcessMeanError: []float64{0, 0, 2, 0}})
	want, _ := runFilter(t, tracker(t), 300, []float64{0.01, 0, 0.2, 0}, nil)
	wantNear(t, "the bias of vx", r.Bias[2], want[2], 1e-3)
}

func TestAnErrorDecaysAtTheSpectralRadius(t *testing.T) {
	eachModel(t, 20, func(t *testing.T, _ draw, cfg *config.Config) {
		cfg.Mode = config.SteadyState
		system, _ := systemOf(t, cfg)
		design := must(fusion.NewDesign(t.Context(), cfg, sdp.Auto, nil))(t)
		f, outputs := must(filter.New(design.Prior()))(t), 0
		for _, s := range system.Sensors {
			outputs += s.Noise.Covariance.SymmetricDim()
		}
		const steps = 2000
		x, logGrowth := slices.Clone(cfg.Model.Scale), 0.0
		for range steps {
			if err := errors.Join(f.SetState(x), f.StepSteady(design.Steady, nil, make([]float64, outputs))); err != nil {
				t.Fatal(err)
			}
			size := floats.Norm(f.State(), 2)
			logGrowth += math.Log(size)
			floats.ScaleTo(x, 1/size, f.State())
		}
		wantNear(t, "the spectral radius", analyze(t, cfg, Options{}).SpectralRadius, math.Exp(logGrowth/steps), 5e-3)
	})
}

func wantNested(t *testing.T, s Sandwich) {
	t.Helper()
	for i, ours := range s.Robust.Deviations {
		if !(s.Lower.Deviations[i] <= ours*(1+1e-6) && ours <= s.Upper.Deviations[i]*(1+1e-6)) {
			t.Fatalf("state %d is outside the sandwich: %+v", i, s)
		}
	}
}

func TestTheSandwichIsOfTwoKalmanFilters(t *testing.T) {
	eachModel(t, 20, func(t *testing.T, _ draw, cfg *config.Config) {
		r := analyze(t, cfg, Options{})
		_, p := systemOf(t, cfg)
		_, low := kalmanLimit(t, p, func(b sdp.Ball) *mat.SymDense {
			least, _ := eigenvaluesOf(b.Center)
			return linalg.Isotropic(b.Center.SymmetricDim(), least)
		})
		_, high := kalmanLimit(t, p, func(b sdp.Ball) *mat.SymDense {
			_, greatest := eigenvaluesOf(b.Center)
			return linalg.Isotropic(b.Center.SymmetricDim(), math.Pow(math.Sqrt(greatest)+b.Radius, 2))
		})
		wantNear(t, "the lower trace", r.Sandwich.Lower.Trace, mat.Trace(low), 1e-7)
		wantNear(t, "the upper trace", r.Sandwich.Upper.Trace, mat.Trace(high), 1e-7)
		wantNested(t, r.Sandwich)
	})
}

func TestThePriceOfRobustness(t *testing.T) {
	eachModel(t, 30, func(t *testing.T, _ draw, cfg *config.Config) {
		price := analyze(t, cfg, Options{}).Price
		_, p := systemOf(t, cfg)
		gain, posterior := kalmanLimit(t, p, func(b sdp.Ball) *mat.SymDense { return b.Center })
		wantNear(t, "the Kalman gain's nominal error", price.Kalman.Nominal, mat.Trace(posterior), 1e-7)

		var general, kalman sdp.Result
		err := (&sdp.Solver{Settings: sdp.Settings{Method: sdp.InteriorPoint}}).SolveStationary(t.Context(), p, &general)
		p.Start = gain // A solver that may not move from its start rates it.
		if err := errors.Join(err, (&sdp.Solver{Settings: sdp.Settings{MaxEvaluations: 1}}).SolveStationary(t.Context(), p, &kalman)); err != nil {
			t.Fatal(err)
		}
		wantNear(t, "our worst case", price.SteadyState.WorstCase, general.WorstCaseMSE, 1e-6)
		wantNear(t, "the Kalman gain's worst case", price.Kalman.WorstCase, kalman.WorstCaseMSE, 1e-4)

		const slack = 1 + 1e-8
		for _, e := range []*Errors{price.Kalman, price.SteadyState, price.TimeVarying} {
			if !(price.Kalman.Nominal <= e.Nominal*slack && e.Nominal <= e.WorstCase && price.SteadyState.WorstCase <= e.WorstCase*slack && e.SpectralRadius < 1) {
				t.Errorf("%+v is out of order with Kalman's %+v and ours, %+v", e, price.Kalman, price.SteadyState)
			}
		}
	})
}

func TestAnUndetectableModelIsFollowedForAWhile(t *testing.T) {
	cfg := tracker(t, "sensors.tag.measures:=[x]")
	_, f := runFilter(t, cfg, transientSteps+1, nil, nil)
	cfg.Mode = config.SteadyState
	r := analyze(t, cfg, Options{Rate: 0.5, ProcessMeanError: make([]float64, 4)})
	if r.Observable || r.Detectable || !slices.Equal(r.Undetectable, []string{"y", "vy"}) || r.SpectralRadius.finite() || r.Bias != nil {
		t.Errorf("got %+v", r)
	}
	wantNested(t, r.Sandwich)
	wantDeviations(t, r.Sandwich.Robust, f)
}

func TestModelsOutsideTheTheoryGetAnAnswer(t *testing.T) {
	const linear = "model.type:=continuous model.states:=[x,y] sensors.tag.measures:=[x] "
	for rules, texts := range map[string][]string{
		linear + "model.A:=[0,0,0,-1]":                                 {"miss a part of y. It is detectable", "0.9048 a step", "spectral radius 0.9048", "is not observable"},
		linear + "model.A:=[0,0,0,300]":                                {"not detectable", "since there is no steady state"},
		linear + "model.A:=[0,1,0,0] model.dt:=1e-9":                   {"contraction bound"},
		"model.process_noise_density:=[1,0] mode:=steady_state":        {"process noise is singular", "never reaches a part of y, vy", "unbounded 1"},
		"model.process_noise_density:=0 theta_w:=0 theta_v:=0":         {"had not settled", "never reaches"},
		"initial_covariance:=0":                                        {"time_varying, settled"},
		"sensors.gps.measures:=[x]":                                    {"2 sensors", "sensors.gps.covariance is not set"},
		"theta_w:=1e6 theta_v:=1e6":                                    {"No radius does"},
		"model.type:=constant_acceleration model.dt:=0.001 theta_w:=0": {"contraction bound is 1 - "},
	} {
		r := analyze(t, tracker(t, strings.Fields(rules)...), Options{Rate: 0.9})
		text := strings.Join(strings.Fields(r.Describe()), " ")
		for _, want := range texts {
			if !strings.Contains(text, want) || strings.Contains(text, "NaN") || strings.Contains(text, "%!") {
				t.Errorf("%s: want %q in:\n%s", rules, want, r.Describe())
			}
		}
	}
}

func TestCancellationIsAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Analyze(ctx, tracker(t), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkAnalyze(b *testing.B) {
	for _, size := range []struct {
		name            string
		states, outputs int
	}{{"40x40", 40, 40}, {"200x200", 200, 200}, {"500x2", 500, 2}, {"500x500", 500, 500}} {
		b.Run(size.name, func(b *testing.B) {
			cfg := seeded(1).config(config.TimeVarying, size.states, size.outputs)
			for b.Loop() {
				b.Log(analyze(b, cfg, Options{Rate: 0.9}).Notes)
			}
		})
	}
}
