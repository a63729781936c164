package sdp

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// maxRadius keeps the square of a radius finite.
const maxRadius = 1e150

func (s Settings) check() error {
	switch {
	case !(s.Tolerance >= 0 && s.Tolerance < 1):
		return fmt.Errorf("the tolerance is %g; it must be at least 0 and below 1", s.Tolerance)
	case s.MaxEvaluations < 0:
		return fmt.Errorf("the evaluation budget is %d; it must not be negative", s.MaxEvaluations)
	case s.Method != Auto && s.Method != InteriorPoint:
		return fmt.Errorf("method %d is neither Auto nor InteriorPoint", s.Method)
	}
	return nil
}

// loadStage checks p and copies it into the game.
func (s *Solver) loadStage(p *Stage) error {
	if p == nil {
		return errNoProblem
	}
	g, n := &s.game, p.states()
	if err := s.loadShared(n, p.Process, p.C, p.Sensors); err != nil {
		return err
	}
	g.Stationary = false
	if p.Propagated == nil {
		g.Propagated.Zero(n, n)
		return nil
	}
	g.Propagated.SetSym(p.Propagated)
	if err := checkMatrix("the propagated covariance", &g.Propagated, n, n); err != nil {
		return err
	}
	rounding := math.Sqrt(linalg.Epsilon) * math.Abs(g.Propagated.Trace())
	for i := range n {
		if v := g.Propagated.At(i, i); v < -rounding {
			return fmt.Errorf("the propagated covariance gives state %d the negative variance %g", i, v)
		}
	}
	return nil
}

// loadStationary checks p and copies it into the game.
func (s *Solver) loadStationary(p *Stationary) error {
	if p == nil {
		return errNoProblem
	}
	if p.A == nil || p.C == nil || p.C.IsEmpty() {
		return errors.New("a stationary problem needs both A and C")
	}
	g, n := &s.game, p.Process.size()
	if err := s.loadShared(n, p.Process, p.C, p.Sensors); err != nil {
		return err
	}
	g.Stationary = true
	g.A.SetDense(p.A)
	return checkMatrix("A", &g.A, n, n)
}

func (s *Solver) loadShared(states int, process Ball, c *mat.Dense, sensors []Ball) error {
	if err := s.Settings.check(); err != nil {
		return err
	}
	g := &s.game
	if err := s.loadBall(&g.Process, process); err != nil {
		return fmt.Errorf("process noise: %w", err)
	}
	outputs, err := s.loadSensors(sensors)
	if err != nil {
		return err
	}
	if c == nil || c.IsEmpty() {
		g.C.Zero(0, states)
	} else {
		g.C.SetDense(c)
	}
	return checkMatrix("C", &g.C, outputs, states)
}

// loadSensors returns the number of outputs that the sensors cover.
func (s *Solver) loadSensors(sensors []Ball) (int, error) {
	// Balls beyond the slice's length keep their workspace for a later problem.
	balls := s.game.Sensors[:cap(s.game.Sensors)]
	for len(balls) < len(sensors) {
		balls = append(balls, bures.Ball{})
	}
	s.game.Sensors = balls[:len(sensors)]
	outputs := 0
	for i, sensor := range sensors {
		if err := s.loadBall(&balls[i], sensor); err != nil {
			return 0, fmt.Errorf("sensor %d: %w", i, err)
		}
		if balls[i].Rank() < balls[i].Size() {
			return 0, fmt.Errorf("sensor %d: the covariance is singular; it must be positive definite", i)
		}
		outputs += balls[i].Size()
	}
	return outputs, nil
}

func (s *Solver) loadBall(dst *bures.Ball, b Ball) error {
	if b.Center == nil || b.Center.IsEmpty() {
		return errors.New("the covariance is missing")
	}
	if !(b.Radius >= 0 && b.Radius <= maxRadius) {
		return fmt.Errorf("the radius is %g; it must be between 0 and %g", b.Radius, maxRadius)
	}
	s.center.SetSym(b.Center)
	if !s.center.Finite() {
		return errors.New("the covariance holds NaN or infinity")
	}
	dst.Accuracy = math.Sqrt(s.tolerance()) / 30 // well within the error of the gain, which is the root of the gap
	if !dst.Set(&s.center, b.Radius) {
		return errors.New("the covariance has a negative eigenvalue; it must be positive semidefinite")
	}
	return nil
}

func checkMatrix(name string, m *linalg.Mat, rows, cols int) error {
	if r, c := m.Dims(); r != rows || c != cols {
		return fmt.Errorf("%s is %d×%d; the noise covariances need it to be %d×%d", name, r, c, rows, cols)
	}
	if !m.Finite() {
		return fmt.Errorf("%s holds NaN or infinity", name)
	}
	return nil
}

// loadStart copies a first guess into the game, and reports whether there is one that fits.
func (s *Solver) loadStart(start *mat.Dense) bool {
	if start == nil {
		return false
	}
	outputs, states := s.game.C.Dims()
	if r, c := start.Dims(); r != states || c != outputs {
		return false
	}
	s.game.Gain.SetDense(start)
	return true
}
