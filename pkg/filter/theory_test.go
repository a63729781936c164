package filter_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// tube returns the paper's bounds on the eigenvalues of a least-favourable covariance.
func tube(n filter.Noise) (low, high filter.Noise) {
	least, greatest := eigenRange(n.Covariance)
	size := n.Covariance.SymmetricDim()
	return filter.Noise{Covariance: scaledIdentity(size, least)},
		filter.Noise{Covariance: scaledIdentity(size, math.Pow(math.Sqrt(greatest)+n.Radius, 2))}
}

// wantBetween checks low ⪯ p ⪯ high.
func wantBetween(t *testing.T, what string, low, p, high mat.Matrix) {
	t.Helper()
	_, size := eigenRange(high)
	var below, above mat.Dense
	below.Sub(p, low)
	above.Sub(high, p)
	for _, margin := range []*mat.Dense{&below, &above} {
		if least, _ := eigenRange(margin); least < -1e-7*size {
			t.Fatalf("%s leaves its bounds by %.3g", what, -least)
		}
	}
}

func TestEigenvalueTubeAndSandwich(t *testing.T) {
	for seed := range 40 {
		d := seeded(seed)
		n := 1 + d.IntN(5)
		process := d.noise(n, 1)
		f := must(filter.New(filter.Config{Initial: process}))
		lowPrior, highPrior := tube(process)
		low, high := newKalman(lowPrior), newKalman(highPrior)
		for step := range 15 {
			if step > 0 {
				transition := d.transition(n, 1)
				process = transition.Noise
				lowNoise, highNoise := tube(process)
				check(t, f.Predict(transition, nil))
				low.predict(&filter.Transition{A: transition.A, Noise: lowNoise}, nil)
				high.predict(&filter.Transition{A: transition.A, Noise: highNoise}, nil)
			}
			m := d.measure(d.sensor(n, 1))
			check(t, f.Update(t.Context(), m))
			s := must(f.Solution())
			lowW, highW := tube(process)
			lowV, highV := tube(m.Sensor.Noise)
			wantBetween(t, "the process noise", lowW.Covariance, &s.ProcessNoise, highW.Covariance)
			wantBetween(t, "the measurement noise", lowV.Covariance, &s.MeasurementNoise, highV.Covariance)
			wantBetween(t, "the prior", low.p, &s.Prior, high.p)
			low.update(filter.Measurement{Sensor: &filter.Sensor{C: m.Sensor.C, Noise: lowV}, Y: m.Y})
			high.update(filter.Measurement{Sensor: &filter.Sensor{C: m.Sensor.C, Noise: highV}, Y: m.Y})
			wantBetween(t, "the posterior", low.p, covarianceOf(f), high.p)
			if report := f.Report(); report.Status != sdp.Optimal || report.Gap > 1e-9 {
				t.Fatalf("seed %d, stage %d: %+v", seed, step, report)
			}
		}
	}
}

func randomSystem(d draws, maxRadius float64) filter.System {
	n := 1 + d.IntN(5)
	return filter.System{Transition: d.transition(n, maxRadius), Sensors: []*filter.Sensor{d.sensor(n, maxRadius), d.sensor(n, maxRadius)}}
}

func stackedC(system filter.System) *mat.Dense {
	var c mat.Dense
	c.Stack(system.Sensors[0].C, system.Sensors[1].C)
	return &c
}

func TestSteadyStateIsStableAndItsCovarianceTendsToTheSDPs(t *testing.T) {
	for seed := range 40 {
		d := seeded(seed)
		system := randomSystem(d, 1)
		design := must(filter.DesignSteadyState(t.Context(), system, sdp.Settings{}, nil))
		s := design.Solution()
		n, m := s.Gain.Dims()
		var errorDynamics mat.Dense
		errorDynamics.Product(&s.Gain, stackedC(system), system.Transition.A)
		errorDynamics.Sub(system.Transition.A, &errorDynamics)
		if radius := spectralRadius(&errorDynamics); radius >= 1 {
			t.Fatalf("seed %d: the error dynamics have spectral radius %v", seed, radius)
		}
		f := must(filter.New(filter.Config{Initial: d.noise(n, 1)}))
		for range 1000 {
			check(t, f.StepSteady(design, nil, d.vector(m)))
		}
		wantClose(t, "the covariance", covarianceOf(f), &s.Posterior, 1e-8)
	}
}

// The constant-gain step is the paper's second algorithm, by either route.
func TestSteadyStepFollowsItsGain(t *testing.T) {
	for seed := range 20 {
		d := seeded(seed)
		system := randomSystem(d, 0.5)
		design := must(filter.DesignSteadyState(t.Context(), system, sdp.Settings{}, nil))
		gain := &design.Solution().Gain
		n, m := gain.Dims()
		cfg := filter.Config{Initial: d.noise(n, 0.5)}
		fused, split, want := must(filter.New(cfg)), must(filter.New(cfg)), newKalman(cfg.Initial)
		mean := column(append(append([]float64(nil), system.Sensors[0].Noise.Mean...), system.Sensors[1].Noise.Mean...))
		for step := range 20 {
			u, y := d.vector(2), d.vector(m)
			if step > 0 {
				want.predict(system.Transition, u)
				check(t, split.Predict(system.Transition, u))
			}
			var innovation, correction mat.VecDense
			innovation.MulVec(stackedC(system), want.x)
			innovation.SubVec(column(y), &innovation)
			innovation.SubVec(&innovation, mean)
			correction.MulVec(gain, &innovation)
			want.x.AddVec(want.x, &correction)

			check(t, errors.Join(fused.StepSteady(design, u, y), split.UpdateSteady(design, y)))
			wantClose(t, "the state", column(fused.State()), want.x, 1e-10)
			wantClose(t, "the state after UpdateSteady", column(split.State()), want.x, 1e-10)
			wantClose(t, "the covariance", covarianceOf(split), covarianceOf(fused), 1e-8)
		}
	}
}

// The stage adversary weighs the error differently from the stationary one, so the limits differ unless the radii are zero.
func TestTimeVaryingLimitIsAtMostTheStationaryOptimum(t *testing.T) {
	for seed := range 30 {
		d, maxRadius := seeded(seed), float64(seed%3)/4
		system := randomSystem(d, maxRadius)
		stationary := must(filter.DesignSteadyState(t.Context(), system, sdp.Settings{}, nil)).Solution().WorstCaseMSE
		n, _ := system.Transition.A.Dims()
		f := must(filter.New(filter.Config{Initial: d.noise(n, maxRadius)}))
		var previous, limit float64
		for range 400 {
			check(t, errors.Join(f.Predict(system.Transition, nil), f.Update(t.Context(), d.measure(system.Sensors[0]), d.measure(system.Sensors[1]))))
			previous, limit = limit, mat.Trace(covarianceOf(f))
		}
		if math.Abs(limit-previous) > 1e-9*limit {
			t.Errorf("seed %d: the recursion still moves from %v to %v", seed, previous, limit)
		}
		if limit > stationary*(1+1e-8) || (maxRadius == 0 && limit < stationary*(1-1e-8)) {
			t.Errorf("seed %d, radii to %v: the limit is %v and the stationary optimum %v", seed, maxRadius, limit, stationary)
		}
	}
}

func TestUndetectableSystemIsRefused(t *testing.T) {
	model := must(filter.NewConstantVelocity(filter.Noise{Covariance: scaledIdentity(1, 1)}, 0.1))
	speed := &filter.Sensor{C: mat.NewDense(1, 2, []float64{0, 1}), Noise: filter.Noise{Covariance: scaledIdentity(1, 1)}}
	_, err := filter.DesignSteadyState(t.Context(), filter.System{Transition: must(model.Transition(0.1)), Sensors: []*filter.Sensor{speed}}, sdp.Settings{}, nil)
	var hidden *sdp.NotDetectableError
	if !errors.As(err, &hidden) || len(hidden.States) != 1 || hidden.States[0] != 0 {
		t.Errorf("got %v, want the position named as not detectable", err)
	}
}
