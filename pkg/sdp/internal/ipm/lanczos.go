package ipm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

const (
	lanczosSteps     = 40
	lanczosCheck     = 5    // steps between tests for convergence
	lanczosTolerance = 1e-3 // a step length needs few digits
)

// lanczos estimates the eigenvalue that limits a step, at O(n²) a step in place of O(n³).
type lanczos struct {
	start, scratch, basis []float64
	alpha, beta           [lanczosSteps]float64 // the diagonal and off-diagonal of the projected matrix
	values, work          [lanczosSteps]float64
}

func newLanczos(n int) *lanczos {
	l := &lanczos{start: make([]float64, n), scratch: make([]float64, n), basis: make([]float64, (lanczosSteps+1)*n)}
	random := rand.New(rand.NewPCG(1, 1)) // fixed, so that a solve repeats exactly
	for i := range l.start {
		l.start[i] = random.NormFloat64()
	}
	return l
}

// leastEigenvalue estimates that of U⁻ᵀ d U⁻¹, from above. The caller checks the step that it leads to.
func (l *lanczos) leastEigenvalue(u, d view) float64 {
	n := u.Rows
	steps := min(n, lanczosSteps)
	basis := view{Rows: steps + 1, Cols: n, Stride: n, Data: l.basis}
	floats.ScaleTo(basis.row(0), 1/norm(l.start[:n]), l.start[:n])
	previous := math.Inf(1)
	for k := 0; ; k++ {
		q, next := basis.row(k), basis.row(k+1)
		l.apply(next, u, d, q)
		l.alpha[k] = floats.Dot(q, next)
		size := norm(next)
		for i := k; i >= 0; i-- {
			floats.AddScaled(next, -floats.Dot(basis.row(i), next), basis.row(i))
		}
		l.beta[k] = norm(next)
		if k+1 == steps || !(l.beta[k] > 1e-8*size) { // the basis spans all that the start can reach
			return l.leastRitzValue(k + 1)
		}
		if (k+1)%lanczosCheck == 0 {
			least := l.leastRitzValue(k + 1)
			if previous-least < lanczosTolerance*max(1, -least) {
				return least
			}
			previous = least
		}
		floats.Scale(1/l.beta[k], next)
	}
}

// apply sets dst to U⁻ᵀ d U⁻¹ q.
func (l *lanczos) apply(dst []float64, u, d view, q []float64) {
	v := l.scratch[:len(q)]
	copy(v, q)
	solveVec(u, blas.NoTrans, v)
	for i := range dst {
		dst[i] = floats.Dot(d.row(i), v)
	}
	solveVec(u, blas.Trans, dst)
}

// leastRitzValue returns the least eigenvalue of the projection on k vectors, or NaN if there is none.
func (l *lanczos) leastRitzValue(k int) float64 {
	size := 0.0
	for i := range k {
		size = max(size, math.Abs(l.alpha[i]), l.beta[i])
	}
	if size == 0 {
		return 0
	}
	// gonum's Dsterf panics when it has to rescale a part of the matrix, so leave it none that is huge or tiny.
	relative := func(v float64) float64 {
		if v /= size; math.Abs(v) > 1e-30 {
			return v
		}
		return 0
	}
	for i := range k {
		l.values[i], l.work[i] = relative(l.alpha[i]), relative(l.beta[i])
	}
	if notFinite(size) || !(gonum.Implementation{}).Dsterf(k, l.values[:k], l.work[:k]) {
		return math.NaN()
	}
	return size * l.values[0]
}
