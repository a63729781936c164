package filter

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// System is a time-invariant plant with its sensors.
type System struct {
	Transition *Transition
	Sensors    []*Sensor
	// Scale is as in Config.
	Scale []float64
}

// Problem returns the system's stationary SDP, in scaled coordinates.
func (s *System) Problem() (*sdp.Stationary, error) {
	problem, _, err := s.problem()
	return problem, err
}

func (s *System) problem() (problem *sdp.Stationary, outputScale []float64, err error) {
	if s.Transition == nil || s.Transition.A == nil || len(s.Sensors) == 0 {
		return nil, nil, errors.New("a system needs a transition and at least one sensor")
	}
	if s.Transition.Known != nil {
		return nil, nil, errKnownNoise
	}
	n, _ := s.Transition.A.Dims()
	if err := errors.Join(s.Transition.check(n), checkScale("the scale", s.Scale, n)); err != nil {
		return nil, nil, err
	}
	var st stage
	if err := st.checkAndSetSensors(s.Sensors, n, s.Scale); err != nil {
		return nil, nil, err
	}
	var a mat.Dense
	a.Apply(func(i, j int, v float64) float64 { return v * unit(s.Scale, j) / unit(s.Scale, i) }, s.Transition.A)
	process := cloneSym(s.Transition.Noise.Covariance)
	descale(process.RawSymmetric().Data, s.Scale)
	return &sdp.Stationary{
		A: &a, C: st.problem.C, Sensors: st.problem.Sensors,
		Process: sdp.Ball{Center: process, Radius: s.Transition.Noise.Radius},
	}, st.outputScale, nil
}

// SteadyState is a constant-gain design. It never changes, so filters and goroutines may share it.
type SteadyState struct {
	solution   *sdp.Result
	scaledGain *mat.Dense
	report     Report
	// With G = I − KC, a step is x ← G A x + K y + G B u + G w̄ − K v̄.
	// The first step has no transition, and is x ← G x + K y − K v̄.
	step, first             recursion
	states, outputs, inputs int
	// propagated is A P Aᵀ for the design's posterior, so that a filter that has settled need not form it.
	a          *mat.Dense
	propagated []float64
}

// recursion is x ← F x + K y + E u + offset, with P ← F P Fᵀ + noise.
type recursion struct {
	f *mat.Dense
	// rows holds [offset F K E], row after row.
	rows  []float64
	noise []float64
}

// DesignSteadyState solves the system's stationary SDP, the paper's (13), for the gain (14). A previous design,
// which may be nil, starts the solve warm. A system that is not detectable gives an [sdp.NotDetectableError].
func DesignSteadyState(ctx context.Context, system System, settings sdp.Settings, previous *SteadyState) (*SteadyState, error) {
	problem, outputScale, err := system.problem()
	if err != nil {
		return nil, err
	}
	if previous != nil {
		problem.Start = previous.scaledGain
	}
	var result sdp.Result
	solver := sdp.Solver{Settings: settings}
	if err := solver.SolveStationary(ctx, problem, &result); err != nil {
		return nil, err
	}
	d := &SteadyState{
		solution: unscaledResult(&result, system.Scale, outputScale), scaledGain: &result.Gain,
		report: Report{Status: result.Status, WorstCaseMSE: result.WorstCaseMSE, Gap: result.Gap},
		inputs: system.Transition.inputs(),
	}
	d.states, d.outputs = result.Gain.Dims()
	d.fold(&system)
	return d, nil
}

// Solution returns a copy of the gain and covariances, in the model's own units.
func (d *SteadyState) Solution() *sdp.Result { return unscaledResult(d.solution, nil, nil) }

func (d *SteadyState) posterior() []float64 { return d.solution.Posterior.RawSymmetric().Data }

// fold multiplies out the constant matrices of a step.
func (d *SteadyState) fold(system *System) {
	n, t, gain := d.states, system.Transition, &d.solution.Gain
	c, minusMean := mat.NewDense(d.outputs, n, nil), make([]float64, d.outputs)
	row := 0
	for _, s := range system.Sensors {
		for i := range s.rows() {
			c.SetRow(row, s.C.RawRowView(i))
			if s.Noise.Mean != nil {
				minusMean[row] = -s.Noise.Mean[i]
			}
			row++
		}
	}
	var g, ga, gb, sensorNoise, noise mat.Dense
	g.Mul(gain, c)
	g.Sub(linalg.Isotropic(n, 1), &g)
	ga.Mul(&g, t.A)
	sensorNoise.Product(gain, &d.solution.MeasurementNoise, gain.T())
	noise.Product(&g, &d.solution.ProcessNoise, g.T())
	noise.Add(&noise, &sensorNoise)
	if t.B != nil {
		gb.Mul(&g, t.B)
	}

	offset := make([]float64, n)
	addProduct(offset, gain, minusMean)
	d.first = d.newRecursion(offset, &g, &mat.Dense{}, &sensorNoise)
	if t.Noise.Mean != nil {
		addProduct(offset, &g, t.Noise.Mean)
	}
	d.step = d.newRecursion(offset, &ga, &gb, &noise)
	d.a, d.propagated = mat.DenseCopyOf(t.A), slices.Clone(d.posterior())
	congruence(d.propagated, d.a, make([]float64, n*n))
}

func (d *SteadyState) newRecursion(offset []float64, f, e, noise *mat.Dense) recursion {
	r := recursion{f: f, noise: make([]float64, d.states*d.states)}
	expand(r.noise, mat.NewSymDense(d.states, noise.RawMatrix().Data))
	for i := range d.states {
		r.rows = append(append(append(r.rows, offset[i]), f.RawRowView(i)...), d.solution.Gain.RawRowView(i)...)
		if e.IsEmpty() {
			r.rows = append(r.rows, make([]float64, d.inputs)...)
		} else {
			r.rows = append(r.rows, e.RawRowView(i)...)
		}
	}
	return r
}

// settledCovariance is how closely the covariance must reach the design's to be replaced by it.
const settledCovariance = 1e-9

var errNoDesign = errors.New("there is no steady-state design")

// StepSteady moves one period with the input u, which is nil for zero, and fuses y with the constant gain.
// These are the paper's equations (16) and (15).
// y holds the values of every sensor, in the system's order. As a filter's first step it only fuses,
// since the prior belongs to the first measurement.
//
// The covariance follows the constant gain under the design's least-favourable noise.
// Once it has reached the design's own, a step is one matrix–vector product.
func (f *Filter) StepSteady(d *SteadyState, u, y []float64) error {
	if d == nil {
		return errNoDesign
	}
	r := &d.step
	if f.now.initial {
		r = &d.first
	}
	if err := f.moveMean(d, r.rows, u, y); err != nil {
		return err
	}
	if f.now.settled != d || f.now.open {
		f.closedCovariance(f.nextP)
		f.followSteady(d, r.f, r.noise)
	}
	return nil
}

// UpdateSteady is Update with the constant gain, for a caller that needs the prediction or whose step
// is only close to the design period. The design's least-favourable noise stands in for that of the step.
func (f *Filter) UpdateSteady(d *SteadyState, y []float64) error {
	if d == nil {
		return errNoDesign
	}
	if err := f.moveMean(d, d.first.rows, nil, y); err != nil {
		return err
	}
	switch {
	case f.now.open && f.now.settled == d:
		copy(f.now.p, d.posterior())
		f.now.open = false
	case f.now.open && !f.now.initial:
		copy(f.nextP, f.now.p)
		f.followSteady(d, d.first.f, d.step.noise)
	default:
		f.closedCovariance(f.nextP)
		f.followSteady(d, d.first.f, d.first.noise)
	}
	return nil
}

// moveMean applies the rows of one of d's recursions to the estimate.
func (f *Filter) moveMean(d *SteadyState, rows, u, y []float64) error {
	if d.states != f.n || len(y) != d.outputs || (u != nil && len(u) != d.inputs) {
		return fmt.Errorf("the design has %d states, %d outputs and %d inputs; the step has %d, %d and %d",
			d.states, d.outputs, d.inputs, f.n, len(y), len(u))
	}
	x, next, width := f.now.x, f.nextX, 1+d.states+d.outputs+d.inputs
	for i := range next {
		row := rows[i*width : (i+1)*width]
		next[i] = row[0] + dot(x, row[1:]) + dot(y, row[1+len(x):]) + dot(u, row[1+len(x)+len(y):])
	}
	if !finite(next) {
		if !finite(y) || !finite(u) {
			return errors.New("a measurement or input holds NaN or Inf")
		}
		return ErrDiverged
	}
	copy(x, next)
	f.gain = &d.solution.Gain
	return nil
}

// followSteady makes the covariance F P Fᵀ + noise, for the P in nextP.
func (f *Filter) followSteady(d *SteadyState, errorDynamics *mat.Dense, noise []float64) {
	congruence(f.nextP, errorDynamics, f.product)
	floats.Add(f.nextP, noise)
	f.commitCovariance()
	f.now.initial, f.now.report = false, d.report
	if near(d.posterior(), f.now.p, f.n, settledCovariance) {
		copy(f.now.p, d.posterior())
		f.now.settled = d
	}
}
