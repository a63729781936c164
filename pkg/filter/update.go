package filter

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Update fuses measurements that share an instant, as one stage: it finds the gain that is best
// against the worst noise in the balls, and applies it. A stage that repeats an earlier one,
// as every stage does once the recursion has converged, reuses that gain without a solve.
//
// The gain is the paper's equation (8), at the solution of the SDP (7).
//
// A solve that runs out of its budget is no error: the gain is valid, and Report gives its gap.
func (f *Filter) Update(ctx context.Context, measurements ...Measurement) error {
	if err := f.checkMeasurements(measurements); err != nil {
		return err
	}
	if len(measurements) == 0 {
		f.closedCovariance(f.nextP)
		f.commitCovariance()
		f.now.initial, f.gain = false, nil
		f.now.report = Report{Status: sdp.Optimal, WorstCaseMSE: scaledTrace(f.now.p, f.n, f.scale)}
		return nil
	}
	st := &f.stage
	st.setProcess(&f.now, f.n, f.scale)
	st.setSensors(len(measurements), func(i int) *Sensor { return measurements[i].Sensor }, f.scale)

	result, iterations := f.now.repeats.find(&st.problem, f.solver.Settings.Tolerance), 0
	isNew := result == nil
	if isNew {
		result, st.problem.Start = st.spareResult(), f.now.starts.find(st.pattern, &st.start, f.n)
		if err := f.solver.SolveStage(ctx, &st.problem, result); err != nil {
			return err
		}
		iterations = result.Iterations
	}
	unscale(&st.gain, &result.Gain, f.scale, st.outputScale)
	expand(f.nextP, &result.Posterior)
	rescale(f.nextP, f.scale)
	if err := f.correct(&st.gain, measurements); err != nil {
		return err
	}
	if isNew {
		f.now.starts.store(st.pattern, &result.Gain)
		f.now.repeats.note(&st.problem, result, f.solver.Settings.Tolerance)
	}
	st.latest, st.latestScale = result, append(st.latestScale[:0], st.outputScale...)
	f.now.report = Report{Status: result.Status, WorstCaseMSE: result.WorstCaseMSE, Gap: result.Gap, Iterations: iterations}
	return nil
}

// Apply is Update with a stage's solution from [Precompute], and so with no solve.
func (f *Filter) Apply(solution *sdp.Result, measurements ...Measurement) error {
	if err := f.checkMeasurements(measurements); err != nil {
		return err
	}
	var outputs int
	for _, m := range measurements {
		outputs += len(m.Y)
	}
	if solution == nil {
		return errors.New("there is no solution to apply")
	}
	if r, c := solution.Gain.Dims(); c != outputs || (c > 0 && r != f.n) || solution.Posterior.SymmetricDim() != f.n {
		return fmt.Errorf("the solution is for %d states, with a %d×%d gain; the stage has %d states and %d outputs",
			solution.Posterior.SymmetricDim(), r, c, f.n, outputs)
	}
	expand(f.nextP, &solution.Posterior)
	if err := f.correct(&solution.Gain, measurements); err != nil {
		return err
	}
	f.now.report = Report{Status: solution.Status, WorstCaseMSE: solution.WorstCaseMSE, Gap: solution.Gap}
	return nil
}

// Solution returns the gain and covariances of the latest Update that had a measurement,
// in the model's own units.
func (f *Filter) Solution() (*sdp.Result, error) {
	if f.stage.latest == nil {
		return nil, errors.New("no stage has been solved")
	}
	return unscaledResult(f.stage.latest, f.scale, f.stage.latestScale), nil
}

func (f *Filter) checkMeasurements(measurements []Measurement) error {
	for _, m := range measurements {
		if err := m.Sensor.check(f.n); err != nil {
			return err
		}
		if err := checkVector("a measurement", m.Y, m.Sensor.rows()); err != nil {
			return err
		}
	}
	return nil
}

// correct closes the stage with x ← x + K (y − C x − v̄) and the posterior in nextP: the paper's (9) and (10).
func (f *Filter) correct(gain *mat.Dense, measurements []Measurement) error {
	innovation := f.stage.innovation[:0]
	for _, m := range measurements {
		for i, y := range m.Y {
			e := y - dot(m.Sensor.C.RawRowView(i), f.now.x)
			if m.Sensor.Noise.Mean != nil {
				e -= m.Sensor.Noise.Mean[i]
			}
			innovation = append(innovation, e)
		}
	}
	f.stage.innovation = innovation
	copy(f.nextX, f.now.x)
	addProduct(f.nextX, gain, innovation)
	if !finite(f.nextX) || !finite(f.nextP) {
		return ErrDiverged
	}
	copy(f.now.x, f.nextX)
	f.commitCovariance()
	f.now.initial, f.gain = false, gain
	return nil
}

// Step is one stage of a horizon.
type Step struct {
	// Transition leads to this stage. It is nil at the first.
	// One that a [Model] gave must be cloned, unless every step has the same length.
	Transition *Transition
	Sensors    []*Sensor
}

// Precompute solves every stage of a horizon ahead of time, for [Filter.Apply].
// Gains do not depend on the measurements, so the results are those that Update finds online.
func Precompute(ctx context.Context, cfg Config, horizon []Step) ([]*sdp.Result, error) {
	f, err := New(cfg)
	if err != nil {
		return nil, err
	}
	if err := checkLoans(horizon); err != nil {
		return nil, err
	}
	solutions := make([]*sdp.Result, len(horizon))
	for t, step := range horizon {
		if solutions[t], err = f.solveAhead(ctx, step); err != nil {
			return nil, fmt.Errorf("stage %d: %w", t, err)
		}
	}
	return solutions, nil
}

// solveAhead takes a step for its covariance alone.
func (f *Filter) solveAhead(ctx context.Context, step Step) (*sdp.Result, error) {
	clear(f.now.x)
	if step.Transition != nil {
		if err := f.Predict(step.Transition, nil); err != nil {
			return nil, err
		}
	}
	measurements := make([]Measurement, len(step.Sensors))
	for i, s := range step.Sensors {
		if err := s.check(f.n); err != nil {
			return nil, err
		}
		measurements[i] = Measurement{Sensor: s, Y: make([]float64, s.rows())}
	}
	if len(measurements) > 0 {
		if err := f.Update(ctx, measurements...); err != nil {
			return nil, err
		}
		return f.Solution()
	}
	solution := &sdp.Result{Status: sdp.Optimal}
	if noise := resizeSym(&solution.ProcessNoise, f.n); f.now.open {
		f.addInflated(noise)
	}
	err := f.Update(ctx)
	f.Covariance(&solution.Prior)
	f.Covariance(&solution.Posterior)
	solution.WorstCaseMSE = f.now.report.WorstCaseMSE
	return solution, err
}
