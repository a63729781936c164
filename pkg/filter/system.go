package filter

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// Noise is a nominal distribution and the doubt about it.
type Noise struct {
	// Mean is nil for zero.
	Mean       []float64
	Covariance *mat.SymDense
	// Radius is the Wasserstein distance within which the true distribution lies, in scaled units.
	// It adds about that much to a standard deviation.
	Radius float64
}

// Transition is one step of the state: x' = A x + B u + w, which is the paper's equation (1) with a known input.
type Transition struct {
	A *mat.Dense
	// B is nil for a system with no input.
	B *mat.Dense
	// Noise describes w. Its covariance is positive semidefinite.
	// If Known is set, the covariance may have fewer rows than A. The ball then covers only
	// the leading states, and can put no noise on the others. The mean is for all the states.
	Noise Noise
	// Known, if not nil, is the covariance of a further noise that is in no doubt, and so lies outside the ball.
	// It is positive semidefinite. A steady-state design and a Model take none.
	Known *mat.SymDense

	// loan is set where a Model lent the matrices.
	loan *loan
}

// Sensor is one independent source of measurements: y = C x + v.
type Sensor struct {
	C *mat.Dense
	// Noise describes v. Its covariance is positive definite.
	Noise Noise
	// Scale is the size that counts as one unit for each component of y. It is nil for ones.
	Scale []float64
}

// Measurement is one reading of a sensor.
type Measurement struct {
	Sensor *Sensor
	Y      []float64
}

// ErrDiverged reports a step whose result would not be finite.
var ErrDiverged = errors.New("the estimate would overflow")

func (n *Noise) check(what string, size int) error { return n.checkLeading(what, size, size) }

// checkLeading checks a noise of the given size, whose covariance covers its leading rows.
func (n *Noise) checkLeading(what string, rows, size int) error {
	switch {
	case n.Covariance == nil:
		return fmt.Errorf("%s has no covariance", what)
	case n.Covariance.SymmetricDim() != rows:
		return fmt.Errorf("%s has a covariance with %d rows; it needs %d", what, n.Covariance.SymmetricDim(), size)
	case n.Mean != nil && len(n.Mean) != size:
		return fmt.Errorf("%s has a mean with %d values; it needs %d", what, len(n.Mean), size)
	case !finite(n.Mean):
		return fmt.Errorf("%s has a mean that is not finite", what)
	case !(n.Radius >= 0) || math.IsInf(n.Radius, 0):
		return fmt.Errorf("%s has radius %v; it must be finite and at least 0", what, n.Radius)
	}
	// A solve makes the full check. A step with no measurement has only this one.
	var least, most float64
	for i, raw := 0, n.Covariance.RawSymmetric(); i < rows; i++ {
		v := raw.Data[i*raw.Stride+i]
		least, most = min(least, v), max(most, v)
	}
	if rounding := 1e-8 * most; least < -rounding {
		return fmt.Errorf("%s has the variance %g, and so a negative eigenvalue; it must be positive semidefinite", what, least)
	}
	return nil
}

func (t *Transition) check(states int) error {
	if t == nil || t.A == nil {
		return errors.New("the transition has no matrix A")
	}
	if r, c := t.A.Dims(); r != states || c != states {
		return fmt.Errorf("matrix A is %d×%d; %d states need %[3]d×%[3]d", r, c, states)
	}
	if t.B != nil {
		if r, _ := t.B.Dims(); r != states {
			return fmt.Errorf("matrix B has %d rows; it needs one for each of the %d states", r, states)
		}
	}
	if t.Known != nil {
		if err := (&Noise{Covariance: t.Known}).check("the known noise", states); err != nil {
			return err
		}
	}
	return t.Noise.checkLeading("the process noise", t.ballSize(states), states)
}

// ballSize returns the number of states that the process ball covers.
func (t *Transition) ballSize(states int) int {
	if q := t.Noise.Covariance; t.Known != nil && q != nil && !q.IsEmpty() {
		return min(q.SymmetricDim(), states)
	}
	return states
}

// blame names what made a prediction not finite: one of the transition's matrices, or else an overflow.
func (t *Transition) blame() error {
	switch {
	case !finiteMatrix(t.A):
		return errors.New("matrix A holds NaN or Inf")
	case t.B != nil && !finiteMatrix(t.B):
		return errors.New("matrix B holds NaN or Inf")
	case !finiteMatrix(t.Noise.Covariance), t.Known != nil && !finiteMatrix(t.Known):
		return errors.New("the process noise holds NaN or Inf")
	}
	return ErrDiverged
}

// Clone returns a copy that shares no storage with t, and so outlasts a [Model]'s next call.
func (t *Transition) Clone() *Transition {
	clone := &Transition{Noise: Noise{Mean: slices.Clone(t.Noise.Mean), Radius: t.Noise.Radius}}
	if t.A != nil {
		clone.A = mat.DenseCopyOf(t.A)
	}
	if t.B != nil {
		clone.B = mat.DenseCopyOf(t.B)
	}
	if t.Noise.Covariance != nil {
		clone.Noise.Covariance = cloneSym(t.Noise.Covariance)
	}
	if t.Known != nil {
		clone.Known = cloneSym(t.Known)
	}
	return clone
}

// inputs returns the number of known inputs.
func (t *Transition) inputs() int {
	if t.B == nil {
		return 0
	}
	_, c := t.B.Dims()
	return c
}

func (s *Sensor) check(states int) error {
	if s == nil || s.C == nil || s.C.IsEmpty() {
		return errors.New("a sensor has no matrix C")
	}
	rows, cols := s.C.Dims()
	if cols != states {
		return fmt.Errorf("matrix C has %d columns; it needs one for each of the %d states", cols, states)
	}
	if err := checkScale("a sensor's scale", s.Scale, rows); err != nil {
		return err
	}
	return s.Noise.check("the measurement noise", rows)
}

func (s *Sensor) rows() int {
	r, _ := s.C.Dims()
	return r
}

func checkScale(what string, scale []float64, size int) error {
	if scale != nil && len(scale) != size {
		return fmt.Errorf("%s has %d values; it needs %d", what, len(scale), size)
	}
	for _, s := range scale {
		if !(s > 0) || math.IsInf(s, 0) {
			return fmt.Errorf("%s holds %v; each value must be positive and finite", what, s)
		}
	}
	return nil
}

func checkVector(what string, v []float64, size int) error {
	if len(v) != size {
		return fmt.Errorf("%s has %d values; it needs %d", what, len(v), size)
	}
	if !finite(v) {
		return fmt.Errorf("%s holds NaN or Inf", what)
	}
	return nil
}

func finite(v []float64) bool { return linalg.Finite(v...) }

func finiteMatrix(m mat.Matrix) bool {
	rows, cols := m.Dims()
	for i := range rows * cols {
		if !linalg.Finite(m.At(i/cols, i%cols)) {
			return false
		}
	}
	return true
}

// unit returns the ith value of a scale, which is nil for ones.
func unit(scale []float64, i int) float64 {
	if scale == nil {
		return 1
	}
	return scale[i]
}
