package filter_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/testenv/oracle"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

func TestGainsMatchCSDP(t *testing.T) {
	for _, c := range oracle.Cases(t) {
		t.Run(c.Name, func(t *testing.T) {
			transition := &filter.Transition{A: c.A, Noise: filter.Noise{Covariance: c.Q, Radius: c.ThetaW}}
			sensors := []*filter.Sensor{{C: c.C, Noise: filter.Noise{Covariance: c.R, Radius: c.ThetaV}}}
			if c.Steady {
				s := must(filter.DesignSteadyState(t.Context(), filter.System{Transition: transition, Sensors: sensors}, sdp.Settings{}, nil)).Solution()
				c.Check(t, 0, s.WorstCaseMSE, &s.Gain, &s.Posterior)
				return
			}
			horizon := slices.Repeat([]filter.Step{{Transition: transition, Sensors: sensors}}, len(c.Solutions))
			horizon[0].Transition = nil
			cfg := filter.Config{Initial: filter.Noise{Covariance: c.InitialCovariance, Radius: c.ThetaX0}}
			for i, s := range must(filter.Precompute(t.Context(), cfg, horizon)) {
				c.Check(t, i, s.WorstCaseMSE, &s.Gain, &s.Posterior)
			}
		})
	}
}

func TestZeroRadiiGiveTheKalmanFilter(t *testing.T) {
	for seed := range 50 {
		d := seeded(seed)
		n := 1 + d.IntN(6)
		scale := d.vector(n)
		for i := range scale {
			scale[i] = math.Exp(2 * scale[i]) // A Kalman filter is the same in any units.
		}
		prior := d.noise(n, 0)
		f, want := must(filter.New(filter.Config{Initial: prior, Scale: scale})), newKalman(prior)
		for step := range 20 {
			if step > 0 {
				transition, u := d.transition(n, 0), d.vector(2)
				check(t, f.Predict(transition, u))
				want.predict(transition, u)
			}
			var measurements []filter.Measurement
			for range d.IntN(3) {
				m := d.measure(d.sensor(n, 0))
				measurements = append(measurements, m)
				want.update(m)
			}
			check(t, f.Update(t.Context(), measurements...))
			wantClose(t, "the state", column(f.State()), want.x, 1e-8)
			wantClose(t, "the covariance", covarianceOf(f), want.p, 1e-8)
		}
	}
}

func TestPrecomputedGainsEqualOnlineOnes(t *testing.T) {
	d, n := seeded(1), 4
	cfg := filter.Config{Initial: d.noise(n, 0.3), Scale: []float64{1, 2, 0.5, 3}}
	horizon := make([]filter.Step, 12)
	for i := range horizon {
		if i > 0 {
			horizon[i].Transition = d.transition(n, 0.3)
		}
		for range (i + 1) % 3 {
			horizon[i].Sensors = append(horizon[i].Sensors, d.sensor(n, 0.3))
		}
	}
	solutions := must(filter.Precompute(t.Context(), cfg, horizon))
	online, offline := must(filter.New(cfg)), must(filter.New(cfg))
	for i, step := range horizon {
		if step.Transition != nil {
			check(t, errors.Join(online.Predict(step.Transition, nil), offline.Predict(step.Transition, nil)))
		}
		var measurements []filter.Measurement
		for _, s := range step.Sensors {
			measurements = append(measurements, d.measure(s))
		}
		check(t, errors.Join(online.Update(t.Context(), measurements...), offline.Apply(solutions[i], measurements...)))
		wantClose(t, "the state", column(offline.State()), column(online.State()), 1e-12)
		wantClose(t, "the covariance", covarianceOf(offline), covarianceOf(online), 1e-12)
	}
}

// A scale is a change of units: the scaled filter in one set equals the plain filter in the other.
func TestScaleIsAChangeOfUnits(t *testing.T) {
	d := seeded(2)
	scale, outputScale := []float64{1000, 0.01, 3}, []float64{50, 0.2}
	to, from := mat.NewDiagDense(3, scale), mat.NewDiagDense(3, []float64{1e-3, 100, 1.0 / 3})
	outputs := mat.NewDiagDense(2, outputScale)
	grow := func(n filter.Noise, by *mat.DiagDense) filter.Noise {
		var p mat.Dense
		p.Product(by, n.Covariance, by)
		return filter.Noise{Covariance: mat.NewSymDense(by.Diag(), p.RawMatrix().Data), Radius: n.Radius}
	}
	prior := filter.Noise{Covariance: d.covariance(3), Radius: 0.2}
	transition := &filter.Transition{A: d.transition(3, 0).A, Noise: filter.Noise{Covariance: d.covariance(3), Radius: 0.3}}
	sensor := &filter.Sensor{C: d.matrix(2, 3), Noise: filter.Noise{Covariance: d.covariance(2), Radius: 0.4}}
	var a, c mat.Dense
	a.Product(to, transition.A, from)
	c.Product(outputs, sensor.C, from)
	bigTransition := &filter.Transition{A: &a, Noise: grow(transition.Noise, to)}
	bigSensor := &filter.Sensor{C: &c, Noise: grow(sensor.Noise, outputs), Scale: outputScale}

	plain, scaled := must(filter.New(filter.Config{Initial: prior})), must(filter.New(filter.Config{Initial: grow(prior, to), Scale: scale}))
	steady := must(filter.DesignSteadyState(t.Context(), filter.System{Transition: transition, Sensors: []*filter.Sensor{sensor}}, sdp.Settings{}, nil))
	bigSteady := must(filter.DesignSteadyState(t.Context(),
		filter.System{Transition: bigTransition, Sensors: []*filter.Sensor{bigSensor}, Scale: scale}, sdp.Settings{}, nil))
	for step := range 20 {
		y := d.vector(2)
		bigY := []float64{y[0] * outputScale[0], y[1] * outputScale[1]}
		if step < 10 {
			check(t, errors.Join(plain.Predict(transition, nil), scaled.Predict(bigTransition, nil)))
			check(t, errors.Join(plain.Update(t.Context(), filter.Measurement{Sensor: sensor, Y: y}),
				scaled.Update(t.Context(), filter.Measurement{Sensor: bigSensor, Y: bigY})))
		} else {
			check(t, errors.Join(plain.StepSteady(steady, nil, y), scaled.StepSteady(bigSteady, nil, bigY)))
		}
		var x mat.VecDense
		var p mat.Dense
		x.MulVec(from, column(scaled.State()))
		p.Product(from, covarianceOf(scaled), from)
		wantClose(t, "the state", &x, column(plain.State()), 1e-4)
		wantClose(t, "the covariance", &p, covarianceOf(plain), 1e-4)
	}
}

func TestStageWithNoMeasurementInflatesTheNoiseEvenly(t *testing.T) {
	q := mat.NewSymDense(2, []float64{0.03, 0.01, 0.01, 0.01})
	for name, c := range map[string]struct{ q, want *mat.SymDense }{
		"nominal noise": {q, mat.NewSymDense(2, []float64{0.12, 0.04, 0.04, 0.04})}, // (1 + 0.2/√0.04)² = 4
		"no noise":      {scaledIdentity(2, 0), scaledIdentity(2, 0.02)},
	} {
		f := must(filter.New(filter.Config{Initial: filter.Noise{Covariance: scaledIdentity(2, 0)}}))
		check(t, f.Predict(&filter.Transition{A: mat.NewDense(2, 2, []float64{1, 0, 0, 1}), Noise: filter.Noise{Covariance: c.q, Radius: 0.2}}, nil))
		wantClose(t, name+" before the update", covarianceOf(f), c.want, 1e-14)
		check(t, f.Update(t.Context()))
		wantClose(t, name, covarianceOf(f), c.want, 1e-14)
	}
}

func TestRepeatingStagesNeedNoSolve(t *testing.T) {
	for _, cycle := range []int{1, 3} {
		d := seeded(3)
		cfg, transition := filter.Config{Initial: d.noise(3, 0.2)}, d.transition(3, 0.2)
		sensors := []*filter.Sensor{d.sensor(3, 0.2), d.sensor(3, 0.2), d.sensor(3, 0.2)}[:cycle]
		reusing, solving := must(filter.New(cfg)), must(filter.New(cfg))
		var lateSolves int
		for step := range 600 {
			m := d.measure(sensors[step%cycle])
			check(t, errors.Join(reusing.Predict(transition, nil), reusing.Update(t.Context(), m)))
			// A new filter remembers no stage.
			solving = must(filter.New(filter.Config{Initial: filter.Noise{Mean: solving.State(), Covariance: covarianceOf(solving)}}))
			check(t, errors.Join(solving.Predict(transition, nil), solving.Update(t.Context(), m)))
			if step >= 500 {
				lateSolves += reusing.Report().Iterations
			}
		}
		if lateSolves != 0 {
			t.Errorf("a cycle of %d stages still took %d evaluations", cycle, lateSolves)
		}
		wantClose(t, "the state", column(reusing.State()), column(solving.State()), 1e-4)

		changed := *sensors[0]
		changed.Noise.Radius *= 2
		check(t, errors.Join(reusing.Predict(transition, nil), reusing.Update(t.Context(), d.measure(&changed))))
		if reusing.Report().Iterations == 0 {
			t.Error("a stage with a new radius reused an old gain")
		}
	}
}

func TestRestoreRepeatsBitForBit(t *testing.T) {
	d := seeded(4)
	f, transition := must(filter.New(filter.Config{Initial: d.noise(4, 0.3)})), d.transition(4, 0.3)
	sensors := []*filter.Sensor{d.sensor(4, 0.3), d.sensor(4, 0.3)}
	run := func(d draws) []float64 {
		for range 30 {
			check(t, errors.Join(f.Predict(transition, d.vector(2)), f.Update(t.Context(), d.measure(sensors[d.IntN(2)]))))
		}
		return append(slices.Clone(f.State()), covarianceOf(f).RawSymmetric().Data...)
	}
	run(d)
	var saved filter.Snapshot
	f.Save(&saved)
	first := run(seeded(5))
	run(d)
	check(t, f.Restore(&saved))
	if second := run(seeded(5)); !slices.Equal(first, second) {
		t.Errorf("after Restore the filter gave\n%v\nnot\n%v", second, first)
	}
}

func TestBadInputLeavesTheFilterUnchanged(t *testing.T) {
	d := seeded(6)
	f, transition := must(filter.New(filter.Config{Initial: d.noise(2, 0.1)})), d.transition(2, 0.1)
	sensor := &filter.Sensor{C: d.matrix(1, 2), Noise: d.noise(1, 0.1)}
	check(t, f.Predict(transition, nil))
	update := func(s filter.Sensor, y ...float64) func() error {
		return func() error { return f.Update(t.Context(), filter.Measurement{Sensor: &s, Y: y}) }
	}
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	huge := &filter.Transition{A: mat.NewDense(2, 2, []float64{1e200, 0, 0, 1e200}), Noise: transition.Noise}
	for want, call := range map[string]func() error{
		"NaN":                      update(*sensor, math.NaN()),
		"has 2 values; it needs 1": update(*sensor, 1, 2),
		"3 columns":                update(filter.Sensor{C: d.matrix(1, 3), Noise: sensor.Noise}, 1),
		"no matrix C":              update(filter.Sensor{}, 1),
		"radius -1":                update(filter.Sensor{C: sensor.C, Noise: filter.Noise{Covariance: scaledIdentity(1, 1), Radius: -1}}, 1),
		"negative eigenvalue":      update(filter.Sensor{C: sensor.C, Noise: filter.Noise{Covariance: scaledIdentity(1, -1)}}, 1),
		"positive and finite":      update(filter.Sensor{C: sensor.C, Noise: sensor.Noise, Scale: []float64{0}}, 1),
		"canceled":                 func() error { return f.Update(canceled, d.measure(sensor)) },
		"the variance -5": func() error {
			return f.Predict(&filter.Transition{A: transition.A, Noise: filter.Noise{Covariance: scaledIdentity(2, -5)}}, nil)
		},
		"no matrix A":               func() error { return f.Predict(nil, nil) },
		"3×3":                       func() error { return f.Predict(d.transition(3, 0), nil) },
		"the input has 1 values":    func() error { return f.Predict(transition, []float64{1}) },
		"overflow":                  func() error { return f.Predict(huge, nil) },
		"not positive semidefinite": func() error { return f.SetCovariance(mat.NewSymDense(2, []float64{1, 2, 2, 1})) },
		"snapshot":                  func() error { return f.Restore(new(filter.Snapshot)) },
		"the solution is for":       func() error { return f.Apply(new(sdp.Result), d.measure(sensor)) },
	} {
		x, p := slices.Clone(f.State()), covarianceOf(f)
		if err := call(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
		if !slices.Equal(x, f.State()) || !mat.Equal(p, covarianceOf(f)) {
			t.Errorf("the error with %q changed the filter", want)
		}
	}
}

func TestWarmStepDoesNotAllocate(t *testing.T) {
	d := seeded(7)
	model := must(filter.NewConstantVelocity(filter.Noise{Covariance: scaledIdentity(2, 1), Radius: 0.1}, 0.1))
	f := must(filter.New(filter.Config{Initial: filter.Noise{Covariance: scaledIdentity(4, 1)}}))
	measurements := []filter.Measurement{d.measure(&filter.Sensor{C: d.matrix(2, 4), Noise: d.noise(2, 0.1)})}
	if allocations := testing.AllocsPerRun(200, func() {
		check(t, f.Predict(must(model.Transition(0.06+0.08*d.Float64())), nil))
		check(t, f.Update(t.Context(), measurements...))
	}); allocations != 0 {
		t.Errorf("a step allocates %v times", allocations)
	}
}
