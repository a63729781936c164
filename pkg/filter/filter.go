package filter

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Config describes a new Filter.
type Config struct {
	// Initial is the prior at the first measurement. Its covariance sets the number of states.
	Initial Noise
	// Scale is the size that counts as one unit for each state, in the balls and in the error.
	// It is nil for ones.
	Scale  []float64
	Solver sdp.Settings
}

// Report describes the latest stage.
type Report struct {
	Status sdp.Status
	// WorstCaseMSE is in scaled units, and Gap certifies it; see [sdp.Result].
	WorstCaseMSE, Gap float64
	// Iterations is zero where no solve was needed.
	Iterations int
}

// Filter is a robust Kalman filter. A method that returns an error leaves it unchanged.
// It is not safe for concurrent use.
type Filter struct {
	n      int
	scale  []float64
	solver sdp.Solver
	now    Snapshot
	stage  stage
	// gain is the one that the latest update applied. It belongs to a stage, a solution or a design.
	gain *mat.Dense

	nextX, nextP, product []float64 // scratch: n, n×n and n×n
	check                 definiteness
}

// Snapshot is everything that a Filter's future depends on. After [Filter.Restore], the same
// calls give the same results to the last bit. The zero value is ready for [Filter.Save].
type Snapshot struct {
	x []float64
	// A stage is open from Predict to Update. The covariance is then p plus the worst
	// noise within radius of q, and otherwise p alone. Both are row-major:
	// p is n×n, and q covers the leading ball states.
	p, q    []float64
	ball    int
	radius  float64
	open    bool
	initial bool // no step has been taken

	report  Report
	starts  warmStarts
	repeats repeats
	// settled is the design whose posterior p has reached, if any. In an open stage, p is that posterior, propagated.
	settled *SteadyState
}

func (s *Snapshot) copyFrom(src *Snapshot) {
	s.x = append(s.x[:0], src.x...)
	s.p = append(s.p[:0], src.p...)
	s.q = append(s.q[:0], src.q...)
	s.ball, s.radius, s.open, s.initial = src.ball, src.radius, src.open, src.initial
	s.report, s.repeats, s.settled = src.report, src.repeats, src.settled
	s.starts.copyFrom(&src.starts)
}

// New returns a filter at its prior, ready for the first Update.
func New(cfg Config) (*Filter, error) {
	if cfg.Initial.Covariance == nil || cfg.Initial.Covariance.IsEmpty() {
		return nil, errors.New("the initial state has no covariance")
	}
	n := cfg.Initial.Covariance.SymmetricDim()
	if err := errors.Join(cfg.Initial.check("the initial state", n), checkScale("the scale", cfg.Scale, n)); err != nil {
		return nil, err
	}
	f := &Filter{
		n: n, scale: slices.Clone(cfg.Scale), solver: sdp.Solver{Settings: cfg.Solver},
		nextX: make([]float64, n), nextP: make([]float64, n*n), product: make([]float64, n*n),
	}
	f.now = Snapshot{
		x: make([]float64, n), p: make([]float64, n*n), q: make([]float64, n*n),
		ball: n, radius: cfg.Initial.Radius, open: true, initial: true,
	}
	copy(f.now.x, cfg.Initial.Mean)
	expand(f.now.q, cfg.Initial.Covariance)
	if !f.check.semidefinite(cfg.Initial.Covariance) {
		return nil, errors.New("the initial covariance is not positive semidefinite")
	}
	return f, nil
}

// Save copies the filter's state into dst, reusing its storage.
func (f *Filter) Save(dst *Snapshot) { dst.copyFrom(&f.now) }

// Restore returns to a state saved by this filter, or by another with as many states.
func (f *Filter) Restore(src *Snapshot) error {
	if src == nil {
		return errors.New("there is no snapshot to restore")
	}
	if err := checkVector("the snapshot's state", src.x, f.n); err != nil {
		return err
	}
	f.now.copyFrom(src)
	f.gain = nil
	return nil
}

// State returns the estimate. The slice belongs to the filter, and holds until the next call that changes it.
func (f *Filter) State() []float64 { return f.now.x }

// SetState replaces the estimate and keeps its covariance. An extended filter calls it after
// Predict, with the result of the nonlinear model.
func (f *Filter) SetState(x []float64) error {
	if err := checkVector("the state", x, f.n); err != nil {
		return err
	}
	copy(f.now.x, x)
	return nil
}

// Covariance stores the estimate's error covariance in dst, which it resizes.
// Between Predict and Update, it is that of a stage with no measurement.
func (f *Filter) Covariance(dst *mat.SymDense) {
	f.closedCovariance(resizeSym(dst, f.n))
}

// SetCovariance replaces the error covariance with p, which must be positive semidefinite.
func (f *Filter) SetCovariance(p *mat.SymDense) error {
	if err := (&Noise{Covariance: p}).check("the state", f.n); err != nil {
		return err
	}
	if !f.check.semidefinite(p) {
		return errors.New("the covariance is not positive semidefinite")
	}
	expand(f.nextP, p)
	f.commitCovariance()
	return nil
}

// Report describes the latest Update or StepSteady.
func (f *Filter) Report() Report { return f.now.report }

// Gain stores in dst, which it resizes, the gain that the latest update of any kind applied, in the model's own units.
// It leaves dst empty if that update had no measurement, or if a snapshot has been restored since.
func (f *Filter) Gain(dst *mat.Dense) {
	dst.Reset()
	if f.gain != nil && !f.gain.IsEmpty() {
		dst.ReuseAs(f.gain.Dims())
		dst.Copy(f.gain)
	}
}

// Predict moves the estimate through one transition, with the known input u, which is nil for zero.
// These are the paper's equations (11) and (12). The noise of this step is settled by the Update that
// follows. If another Predict follows instead, the step counts as a stage with no measurement.
func (f *Filter) Predict(t *Transition, u []float64) error {
	if err := t.check(f.n); err != nil {
		return err
	}
	clear(f.nextX)
	copy(f.nextX, t.Noise.Mean)
	addProduct(f.nextX, t.A, f.now.x)
	if u != nil {
		if err := checkVector("the input", u, t.inputs()); err != nil {
			return err
		}
		addProduct(f.nextX, t.B, u)
	}
	settled := f.now.settled
	if settled != nil && !f.now.open && t.Known == nil && mat.Equal(t.A, settled.a) {
		copy(f.nextP, settled.propagated)
	} else {
		settled = nil
		f.closedCovariance(f.nextP)
		congruence(f.nextP, t.A, f.product)
	}
	if t.Known != nil {
		expand(f.product, t.Known)
		floats.Add(f.nextP, f.product)
	}
	ball := t.ballSize(f.n)
	q := f.product[:ball*ball]
	expand(q, t.Noise.Covariance)
	if !finite(f.nextX) || !finite(f.nextP) || !finite(q) {
		return t.blame()
	}
	checked := t.ownNoise() || slices.Equal(q, f.now.q)
	if !checked && !f.check.semidefinite(t.Noise.Covariance) || t.Known != nil && !f.check.semidefinite(t.Known) {
		return errIndefiniteNoise
	}
	copy(f.now.x, f.nextX)
	f.now.q, f.now.ball = append(f.now.q[:0], q...), ball
	f.commitCovariance()
	f.now.radius, f.now.open, f.now.initial, f.now.settled = t.Noise.Radius, true, false, settled
	return nil
}

// commitCovariance makes nextP the covariance, with no stage open.
func (f *Filter) commitCovariance() {
	f.now.p, f.nextP = f.nextP, f.now.p
	f.now.open, f.now.settled = false, nil
}

// closedCovariance stores in dst the covariance that the open stage has if no measurement comes.
func (f *Filter) closedCovariance(dst []float64) {
	copy(dst, f.now.p)
	if f.now.open {
		f.addInflated(dst)
	}
}

// addInflated adds to the n×n matrix dst the covariance of largest scaled trace in the open stage's ball:
// (1 + θ/√Tr Q)² Q, or θ²/k times the k×k identity where Q is zero.
func (f *Filter) addInflated(dst []float64) {
	q, k, radius := f.now.q, f.now.ball, f.now.radius
	trace := scaledTrace(q, k, f.scale)
	if trace <= 0 {
		for i := range k {
			s := radius * unit(f.scale, i)
			dst[i*f.n+i] += s * s / float64(k)
		}
		return
	}
	factor := 1 + radius/math.Sqrt(trace)
	for i := range k {
		row := dst[i*f.n:][:k]
		for j, v := range q[i*k:][:k] {
			row[j] += factor * (factor * v)
		}
	}
}

func scaledTrace(p []float64, n int, scale []float64) float64 {
	var trace float64
	for i := range n {
		s := unit(scale, i)
		trace += p[i*n+i] / (s * s)
	}
	return trace
}

// Inflated stores in dst the sensor's nominal covariance, grown evenly to the edge of its ball.
// Added to C P Cᵀ, it gives the covariance against which to judge an innovation.
// It leaves dst empty for a sensor with no covariance, or whose scale is of another size.
func (s *Sensor) Inflated(dst *mat.SymDense) {
	nominal := s.Noise.Covariance
	if nominal == nil || nominal.IsEmpty() || (s.Scale != nil && len(s.Scale) != nominal.SymmetricDim()) {
		dst.Reset()
		return
	}
	m := nominal.SymmetricDim()
	data := resizeSym(dst, m)
	expand(data, nominal)
	if trace := scaledTrace(data, m, s.Scale); trace > 0 {
		factor := 1 + s.Noise.Radius/math.Sqrt(trace)
		floats.Scale(factor*factor, data)
	}
}
