package mpc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

func normals(r *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = r.NormFloat64()
	}
	return values
}

// quadratic is the cost ½ (x − center)ᵀ h (x − center) on a box.
type quadratic struct {
	h, inverse           mat.Dense
	center, lower, upper []float64
}

// randomQuadratic has the given condition number. Some of its bounds are absent, and some coincide.
func randomQuadratic(r *rand.Rand, n int, condition float64) *quadratic {
	var qr mat.QR
	var rotation mat.Dense
	qr.Factorize(mat.NewDense(n, n, normals(r, n*n)))
	qr.QTo(&rotation)
	q := &quadratic{center: normals(r, n), lower: make([]float64, n), upper: make([]float64, n)}
	values, inverses := mat.NewDiagDense(n, nil), mat.NewDiagDense(n, nil)
	for i := range n {
		values.SetDiag(i, math.Pow(condition, -float64(i)/float64(max(n-1, 1))))
		inverses.SetDiag(i, 1/values.At(i, i))
		q.lower[i], q.upper[i] = -r.Float64(), r.Float64()
		switch r.IntN(10) {
		case 0:
			q.lower[i] = math.Inf(-1)
		case 1:
			q.upper[i] = math.Inf(1)
		case 2:
			q.lower[i] = q.upper[i]
		}
	}
	q.h.Product(&rotation, values, rotation.T())
	q.inverse.Product(&rotation, inverses, rotation.T())
	return q
}

func (q *quadratic) gradient(x []float64) []float64 {
	g := make([]float64, len(x))
	addMul(g, 1, &q.h, floats.SubTo(make([]float64, len(x)), x, q.center))
	return g
}

func (q *quadratic) cost(x []float64) float64 {
	g := q.gradient(x)
	return (floats.Dot(g, x) - floats.Dot(g, q.center)) / 2
}

// violation is the largest breach of the optimality conditions, given the gradient at x.
func violation(x, gradient, lower, upper []float64) (worst float64) {
	for i, g := range gradient {
		if !(x[i] >= lower[i] && x[i] <= upper[i]) {
			return math.Inf(1)
		}
		if x[i] > lower[i] {
			worst = max(worst, g)
		}
		if x[i] < upper[i] {
			worst = max(worst, -g)
		}
	}
	return worst
}

func TestOptimalityConditionsHold(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for _, condition := range []float64{1, 1e2, 1e5, 1e8, 1e11} {
		for trial := range 100 {
			q := randomQuadratic(r, 1+r.IntN(40), condition)
			qp := newBoxQP(&q.inverse, q.lower, q.upper)
			for range 3 { // all but the first start warm, from an unrelated solution
				q.center = normals(r, len(q.center))
				iterations, optimal := qp.solve(q.center)
				breach := violation(qp.x, q.gradient(qp.x), q.lower, q.upper)
				if !optimal || breach > 1e-12+1e-14*condition {
					t.Fatalf("condition %g, trial %d: optimal %v after %d iterations, breach %g", condition, trial, optimal, iterations, breach)
				}
			}
		}
	}
}

// The solution is chosen first, with many variables on a bound that does not push back.
func TestDegenerateSolutionsAreFound(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	for trial := range 500 {
		n := 1 + r.IntN(30)
		q := randomQuadratic(r, n, math.Pow(10, 5*r.Float64()))
		want, gradient := make([]float64, n), make([]float64, n)
		for i := range n {
			push := float64(r.IntN(3)/2) * r.Float64() / q.inverse.At(i, i)
			if want[i], gradient[i] = q.lower[i], push; !linalg.Finite(want[i]) || linalg.Finite(q.upper[i]) && r.IntN(2) == 0 {
				want[i], gradient[i] = q.upper[i], -push
			}
		}
		q.center = slices.Clone(want)
		addMul(q.center, -1, &q.inverse, gradient)
		qp := newBoxQP(&q.inverse, q.lower, q.upper)
		if iterations, optimal := qp.solve(q.center); !optimal || !floats.EqualApprox(qp.x, want, 1e-9) {
			t.Fatalf("trial %d: optimal %v after %d iterations, off by %g", trial, optimal, iterations, floats.Distance(qp.x, want, 2))
		}
	}
}

// enumerate tries every face of the box, and returns the feasible minimiser of least cost.
func (q *quadratic) enumerate() (best []float64) {
	n := len(q.center)
	for face := range int(math.Pow(3, float64(n))) {
		system, right := mat.DenseCopyOf(&q.h), make([]float64, n)
		addMul(right, 1, &q.h, q.center)
		for i := range n {
			if choice := face % 3; choice > 0 {
				clear(system.RawRowView(i))
				system.Set(i, i, 1)
				right[i] = []float64{q.lower[i], q.upper[i]}[choice-1]
			}
			face /= 3
		}
		var solution mat.VecDense
		if !linalg.Finite(right...) || solution.SolveVec(system, mat.NewVecDense(n, right)) != nil {
			continue
		}
		x := solution.RawVector().Data
		for i := range x {
			x[i] = min(max(x[i], q.lower[i]), q.upper[i])
		}
		if best == nil || q.cost(x) < q.cost(best) {
			best = x
		}
	}
	return best
}

func TestSolutionMatchesEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 0))
	for trial := range 150 {
		q := randomQuadratic(r, 1+r.IntN(5), 1e4)
		qp := newBoxQP(&q.inverse, q.lower, q.upper)
		qp.solve(q.center)
		if want := q.enumerate(); !floats.EqualApprox(qp.x, want, 1e-8) {
			t.Fatalf("trial %d: got %v, want %v", trial, qp.x, want)
		}
	}
}

func TestEveryIterateIsFeasibleAndNoWorse(t *testing.T) {
	q := randomQuadratic(rand.New(rand.NewPCG(4, 0)), 30, 1e4)
	last := math.Inf(1)
	for limit, optimal := 1, false; !optimal; limit++ {
		qp := newBoxQP(&q.inverse, q.lower, q.upper)
		qp.maxIterations = limit
		var iterations int
		iterations, optimal = qp.solve(q.center)
		cost := q.cost(qp.x)
		if iterations != limit || !qp.contains(qp.x) || cost > last*(1+1e-12) || optimal && limit < 5 {
			t.Fatalf("limit %d: %d iterations, cost %g after %g", limit, iterations, cost, last)
		}
		last = cost
	}
}
