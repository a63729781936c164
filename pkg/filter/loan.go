package filter

import (
	"errors"

	"gonum.org/v1/gonum/mat"
)

// loan records how a Model has lent out one set of matrices, so that a horizon which holds them
// for steps of different lengths is refused.
type loan struct {
	// a and q are the matrices. They hold the step of length h.
	a *mat.Dense
	q *mat.SymDense
	h float64
	// calls counts the times that they were lent, and run the latest of those that were for h.
	calls, run int
}

// lend returns t as the step of length h.
func (t *affine) lend(h float64) *Transition {
	l := t.loan
	if l.h != h {
		l.h, l.run = h, 0
	}
	l.calls++
	l.run++
	return &t.Transition
}

// ownNoise reports whether t's covariance is one that a Model of this package made, and so semidefinite.
func (t *Transition) ownNoise() bool { return t.loan != nil && t.loan.q == t.Noise.Covariance }

// checkLoans refuses a horizon whose steps came from calls of a Model that have since been overwritten.
func checkLoans(horizon []Step) error {
	uses := map[*loan]int{}
	for _, step := range horizon {
		if t := step.Transition; t != nil && t.loan != nil && t.loan.a == t.A {
			uses[t.loan]++
		}
	}
	for l, count := range uses {
		if l.run < count && count <= l.calls {
			return errors.New("the horizon holds a Model's transition for steps of several lengths, " +
				"but each call overwrites the one before; store Transition.Clone of each")
		}
	}
	return nil
}
