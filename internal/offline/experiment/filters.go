package experiment

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/offline/experiment/baseline"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// estimator is a running filter. It takes the input that led to step t and that step's
// measurement, and returns the estimate, which holds until the next call. Step 0 has no input.
type estimator func(t int, u, y []float64) ([]float64, error)

// design does a filter's offline work for a trial.
type design func(ctx context.Context, t *trial, theta float64) (estimator, error)

// contender is one of the paper's ten filters.
type contender struct {
	name   string
	design design
	family family
	style  style
}

type family int

const (
	kalman family = iota // has no θ
	riskSensitive
	wasserstein
)

var contenders = []contender{
	{"KF", fromBaseline(baseline.Kalman), kalman, style{color: silver, wide: true}},
	{"steady KF", fromBaseline(baseline.SteadyKalman), kalman, style{color: grey, dashed: true}},
	{"risk-averse", fromBaseline(baseline.RiskAverse), riskSensitive, style{color: orange, marker: triangleUp}},
	{"risk-seeking", fromBaseline(baseline.RiskSeeking), riskSensitive, style{color: skyBlue, marker: triangleDown}},
	{"joint", fromBaseline(baseline.Joint), wasserstein, style{color: purple, marker: diamond}},
	{"bicausal", fromBaseline(baseline.Bicausal), wasserstein, style{color: green, marker: triangleUp, hollow: true}},
	{"prior balls", fromBaseline(baseline.PriorBalls), wasserstein, style{color: blue, marker: square}},
	{"steady prior balls", fromBaseline(baseline.SteadyPriorBalls), wasserstein, style{color: blue, marker: square, hollow: true, dashed: true}},
	{"DRKF", timeVaryingDRKF, wasserstein, style{color: vermilion, marker: circle}},
	{"steady DRKF", steadyDRKF, wasserstein, style{color: vermilion, marker: circle, hollow: true, dashed: true}},
}

// drkfIndex is the place of the time-varying DRKF among the contenders.
const drkfIndex = 8

// fromBaseline runs a baseline's gains, with the true noise means.
func fromBaseline(gains baseline.Design) design {
	return func(ctx context.Context, t *trial, theta float64) (estimator, error) {
		schedule, err := gains(ctx, t.nominal, theta, t.stages)
		if err != nil {
			return nil, err
		}
		s, x := t.system, append([]float64(nil), t.system.Initial.Mean...)
		return func(step int, u, y []float64) ([]float64, error) {
			if step > 0 {
				x = affine(affine(s.Process.Mean, s.A, x), s.B, u)
			}
			expected := affine(s.Measurement.Mean, s.C, x)
			x = affine(x, &schedule.At(step).Gain, floats.SubTo(expected, y, expected))
			return x, nil
		}, nil
	}
}

// affine returns offset + m v. An empty v stands for zero.
func affine(offset []float64, m *mat.Dense, v []float64) []float64 {
	sum := append([]float64(nil), offset...)
	for i := 0; i < len(sum) && len(v) > 0; i++ {
		sum[i] += floats.Dot(m.RawRowView(i), v)
	}
	return sum
}

// robustModel states a trial's nominals for the product's filter.
func (t *trial) robustModel(thetaW, thetaV float64) (filter.Config, filter.System) {
	s := t.system
	initial := filter.Noise{Mean: s.Initial.Mean, Covariance: t.nominal.Initial, Radius: thetaW}
	process := filter.Noise{Mean: s.Process.Mean, Covariance: t.nominal.Process, Radius: thetaW}
	measurement := filter.Noise{Mean: s.Measurement.Mean, Covariance: t.nominal.Measurement, Radius: thetaV}
	return filter.Config{Initial: initial}, filter.System{
		Transition: &filter.Transition{A: s.A, B: s.B, Noise: process},
		Sensors:    []*filter.Sensor{{C: s.C, Noise: measurement}},
	}
}

// horizon repeats a system for so many stages.
func horizon(system filter.System, stages int) []filter.Step {
	h := make([]filter.Step, stages)
	for t := range h {
		h[t] = filter.Step{Transition: system.Transition, Sensors: system.Sensors}
	}
	h[0].Transition = nil
	return h
}

func timeVaryingDRKF(ctx context.Context, t *trial, theta float64) (estimator, error) {
	cfg, system := t.robustModel(theta, theta)
	solutions, err := filter.Precompute(ctx, cfg, horizon(system, t.stages))
	if err != nil {
		return nil, err
	}
	f, err := filter.New(cfg)
	return func(step int, u, y []float64) ([]float64, error) {
		if step > 0 {
			if err := f.Predict(system.Transition, u); err != nil {
				return nil, err
			}
		}
		err := f.Apply(solutions[step], filter.Measurement{Sensor: system.Sensors[0], Y: y})
		return f.State(), err
	}, err
}

func steadyDRKF(ctx context.Context, t *trial, theta float64) (estimator, error) {
	return steadyDRKFWith(theta)(ctx, t, theta)
}

// steadyDRKFWith fixes the radius of the measurement noise, and leaves θ to the process noise.
func steadyDRKFWith(thetaV float64) design {
	return func(ctx context.Context, t *trial, thetaW float64) (estimator, error) {
		cfg, system := t.robustModel(thetaW, thetaV)
		steady, err := filter.DesignSteadyState(ctx, system, sdp.Settings{}, nil)
		if err != nil {
			return nil, err
		}
		f, err := filter.New(cfg)
		return func(_ int, u, y []float64) ([]float64, error) {
			err := f.StepSteady(steady, u, y)
			return f.State(), err
		}, err
	}
}
