package sdp_test

import (
	"math/big"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// exact is a matrix of 256-bit numbers, in which a certificate can be checked free of rounding.
type exact [][]*big.Float

func number(v float64) *big.Float { return new(big.Float).SetPrec(256).SetFloat64(v) }

func newExact(rows, cols int, entry func(i, j int) *big.Float) exact {
	e := make(exact, rows)
	for i := range e {
		for j := range cols {
			e[i] = append(e[i], entry(i, j))
		}
	}
	return e
}

func exactly(m mat.Matrix) exact {
	rows, cols := m.Dims()
	return newExact(rows, cols, func(i, j int) *big.Float { return number(m.At(i, j)) })
}

func (a exact) t() exact {
	return newExact(len(a[0]), len(a), func(i, j int) *big.Float { return a[j][i] })
}

func (a exact) plus(sign float64, b exact) exact {
	return newExact(len(a), len(a[0]), func(i, j int) *big.Float {
		v := number(sign)
		return v.Add(a[i][j], v.Mul(v, b[i][j]))
	})
}

func (a exact) times(b exact) exact {
	term := number(0)
	return newExact(len(a), len(b[0]), func(i, j int) *big.Float {
		sum := number(0)
		for k := range b {
			sum.Add(sum, term.Mul(a[i][k], b[k][j]))
		}
		return sum
	})
}

// around returns a x aᵀ.
func (a exact) around(x exact) exact { return a.times(x).times(a.t()) }

func (a exact) trace() float64 {
	sum := number(0)
	for i := range a {
		sum.Add(sum, a[i][i])
	}
	v, _ := sum.Float64()
	return v
}

// inverse inverts a positive definite matrix by sweeping each pivot in turn.
func (a exact) inverse() exact {
	for k := range a {
		a = newExact(len(a), len(a), func(i, j int) *big.Float {
			v := number(1)
			switch {
			case i == k && j == k:
				return v.Quo(v, a[k][k])
			case i == k:
				return v.Quo(a[k][j], a[k][k])
			case j == k:
				return v.Neg(v.Quo(a[i][k], a[k][k]))
			}
			return v.Sub(a[i][j], v.Quo(v.Mul(a[i][k], a[k][j]), a[k][k]))
		})
	}
	return a
}

// exactFilter is a stage if it has propagated, and a steady state if it has a.
type exactFilter struct{ a, propagated, c, process, sensors exact }

// covariances returns the error covariances of a gain.
func (f exactFilter) covariances(gain exact) (prior, posterior exact) {
	g := exactly(linalg.Isotropic(len(gain), 1)).plus(-1, gain.times(f.c))
	measured := gain.around(f.sensors)
	if f.a == nil {
		prior = f.propagated.plus(1, f.process)
	} else {
		prior = f.process.plus(1, f.a.around(measured))
		for power := f.a.times(g); power.times(power.t()).trace() > 1e-40; power = power.times(power) {
			prior = prior.plus(1, power.around(prior))
		}
	}
	return prior, g.around(prior).plus(1, measured)
}

func (f exactFilter) meanSquaredError(gain exact) float64 {
	_, posterior := f.covariances(gain)
	return posterior.trace()
}

// least returns the error of the Kalman filter, which it reaches from a stabilising gain.
func (f exactFilter) least(gain exact) float64 {
	prior, posterior := f.covariances(gain)
	for {
		before := posterior.trace()
		gain = prior.times(f.c.t()).times(f.c.around(prior).plus(1, f.sensors).inverse())
		if prior, posterior = f.covariances(gain); posterior.trace() >= before*(1-1e-15) {
			return posterior.trace()
		}
	}
}
