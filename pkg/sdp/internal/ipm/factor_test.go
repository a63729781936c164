package ipm

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// testOrders cross every threshold of the blocked kernels.
var testOrders = []int{2, 3, 8, 9, 17, 41, 130, 263}

func never() bool { return false }

// randomSymmetric returns a matrix with eigenvalues in about [shift − 1, shift + 1].
func randomSymmetric(random *rand.Rand, n int, shift float64) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	for i := range n {
		for j := range i + 1 {
			v := random.NormFloat64() / math.Sqrt(float64(4*n))
			a.Set(i, j, v)
			a.Set(j, i, v)
		}
		a.Set(i, i, a.At(i, i)+shift)
	}
	return a
}

func TestDenseConeAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range testOrders {
		cone := newDenseCone(n, nil, newDenseWork([]int{n}, never))
		a, d := randomSymmetric(random, n, 2), randomSymmetric(random, n, -0.5)
		factor, inverse := make([]float64, n*n), make([]float64, n*n)
		if cone.factor(factor, d.RawMatrix().Data) || !cone.factor(factor, a.RawMatrix().Data) {
			t.Fatalf("order %d: factor is wrong about which matrix is definite", n)
		}

		cone.invert(inverse, factor)
		got := mat.NewDense(n, n, nil)
		cone.addProduct(got.RawMatrix().Data, 1, inverse, d.RawMatrix().Data)
		var want mat.Dense
		if err := want.Solve(a, d); err != nil || !mat.EqualApprox(got, &want, 1e-12) {
			t.Errorf("order %d: a⁻¹d is wrong (%v)", n, err)
		}

		rate := cone.shrinkRate(factor, d.RawMatrix().Data)
		for share, inside := range map[float64]bool{0.98: true, 1.02: false} {
			var moved mat.Dense
			moved.Scale(share/rate, d)
			moved.Add(&moved, a)
			if new(mat.Cholesky).Factorize(mat.NewSymDense(n, moved.RawMatrix().Data)) != inside {
				t.Errorf("order %d: definite at %g of the way to the boundary is not %v", n, share, inside)
			}
		}
	}
}

func TestBothSchurFormulasMatchTheDefinition(t *testing.T) {
	const n, m = 30, 12
	random := rand.New(rand.NewPCG(3, 4))
	terms, matrices := make([]term, m), make([]*mat.Dense, m)
	for i := range terms {
		terms[i].variable, matrices[i] = i, mat.NewDense(n, n, nil)
		for range 1 + i*i*i/20 {
			e := Entry{Row: random.IntN(n), Col: random.IntN(n), Value: random.NormFloat64()}
			terms[i].elements = append(terms[i].elements, newElement(e, n))
		}
		terms[i].addTo(matrices[i].RawMatrix().Data, 1)
	}
	cone := newDenseCone(n, terms, newDenseWork([]int{n}, never))
	if cone.terms[0].rows == nil || cone.terms[m-1].rows != nil {
		t.Fatal("the densest and the sparsest term do not use different formulas")
	}
	xInv, y := randomSymmetric(random, n, 2), randomSymmetric(random, n, 2)
	got := square(make([]float64, m*m), m)
	cone.addSchur(got, xInv.RawMatrix().Data, y.RawMatrix().Data)
	addTranspose(got, 1)
	for i := range m {
		for j := range m {
			var product mat.Dense
			product.Product(matrices[i], xInv, matrices[j], y)
			if want := product.Trace(); math.Abs(got.row(i)[j]-want) > 1e-10 {
				t.Errorf("B[%d][%d] = %g, want %g", i, j, got.row(i)[j], want)
			}
		}
	}
}

func TestRitzValuesSurviveExtremeScales(t *testing.T) {
	for _, c := range []struct{ first, scale, want float64 }{{0, 1e-140, -1e-140}, {0, 1e200, -1e200}, {-1, 1e-140, -1}, {0, 0, 0}} {
		// The matrix is diag(first, scale [0 1; 1 0]).
		l := newLanczos(3)
		l.alpha[0], l.beta[1] = c.first, c.scale
		if got := l.leastRitzValue(3); !(math.Abs(got-c.want) <= 1e-12*math.Abs(c.want)) {
			t.Errorf("%+v gave %g", c, got)
		}
	}
}
