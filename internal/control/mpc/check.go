package mpc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

func (p *Problem) check() error {
	if p.A == nil || p.B == nil || p.Q == nil || p.R == nil || p.B.IsEmpty() {
		return errors.New("the problem needs A, B, Q and R")
	}
	n, m := p.B.Dims()
	if rows, cols := p.A.Dims(); rows != n || cols != n {
		return fmt.Errorf("matrix A is %d×%d, but B has %d rows", rows, cols, n)
	}
	if p.Drift != nil && len(p.Drift) != n {
		return fmt.Errorf("the drift has %d values, but needs %d", len(p.Drift), n)
	}
	if !linalg.Finite(mat.Sum(p.A)+mat.Sum(p.B)) || !linalg.Finite(p.Drift...) {
		return errors.New("the plant's matrices and drift must be finite")
	}
	if p.Horizon < 1 || p.Horizon > MaxVariables/m {
		return fmt.Errorf("the horizon is %d; with %d inputs it must be from 1 to %d", p.Horizon, m, MaxVariables/m)
	}
	if p.MaxIterations < 0 {
		return errors.New("the iteration limit is negative")
	}
	return cmp.Or(
		checkWeight("Q", p.Q, n, 0),
		checkWeight("the terminal weight", cmp.Or(p.Terminal, p.Q), n, 0),
		checkWeight("R", p.R, m, m),
		p.checkBounds(m),
	)
}

// checkWeight accepts a positive semidefinite n×n matrix of at least the given rank.
func checkWeight(name string, weight *mat.SymDense, n, leastRank int) error {
	if size := weight.SymmetricDim(); size != n {
		return fmt.Errorf("%s has %d rows, but needs %d", name, size, n)
	}
	var w linalg.Mat
	var root linalg.Root
	w.SetSym(weight)
	root.Factorize(&w)
	if !w.Finite() || !root.Semidefinite(&w) {
		return fmt.Errorf("%s must be finite and positive semidefinite", name)
	}
	if rank, _ := root.Factor.Dims(); rank < leastRank {
		return fmt.Errorf("%s must be positive definite", name)
	}
	return nil
}

func (p *Problem) checkBounds(inputs int) error {
	lower, upper := p.Bounds()
	if len(lower) != inputs || len(upper) != inputs {
		return fmt.Errorf("there are %d lower and %d upper bounds for %d inputs", len(lower), len(upper), inputs)
	}
	for i := range inputs {
		if !(lower[i] <= upper[i]) || math.IsInf(lower[i], 1) || math.IsInf(upper[i], -1) {
			return fmt.Errorf("no value of input %d lies from %g to %g", i, lower[i], upper[i])
		}
	}
	return nil
}

// Bounds returns Lower and Upper, with infinities for those that are nil.
func (p *Problem) Bounds() (lower, upper []float64) {
	_, inputs := p.B.Dims()
	if lower = p.Lower; lower == nil {
		lower = slices.Repeat([]float64{math.Inf(-1)}, inputs)
	}
	if upper = p.Upper; upper == nil {
		upper = slices.Repeat([]float64{math.Inf(1)}, inputs)
	}
	return lower, upper
}
