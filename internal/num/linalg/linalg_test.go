package linalg

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var sizes = []int{1, 2, 3, 4, 5, 7, 8, 9, 12, 15, 21}

func normal(random *rand.Rand, rows, cols int) *Mat {
	m := new(Mat)
	m.Zero(rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, random.NormFloat64())
		}
	}
	return m
}

func gram(a *Mat) *Mat {
	m := new(Mat)
	m.MulT(a, a)
	return m
}

func dense(m *Mat) *mat.Dense {
	d := new(mat.Dense)
	m.ToDense(d)
	return d
}

func product(factors ...mat.Matrix) *mat.Dense {
	d := new(mat.Dense)
	d.Product(factors...)
	return d
}

func wantClose(t *testing.T, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	var difference mat.Dense
	difference.Sub(got, want)
	if off := mat.Norm(&difference, 1); !(off <= tolerance*mat.Norm(want, 1)) {
		rows, cols := got.Dims()
		t.Errorf("%s, %d×%d: off by %g in %g", what, rows, cols, off, mat.Norm(want, 1))
	}
}

// eachSize calls f with a seeded generator for each of the sizes.
func eachSize(f func(random *rand.Rand, n int)) {
	for _, n := range sizes {
		f(rand.New(rand.NewPCG(uint64(n), 0)), n)
	}
}

func TestProductsMatchGonum(t *testing.T) {
	var got, at Mat // shared, so that each result lands on an earlier one of another size
	eachSize(func(random *rand.Rand, rows int) {
		for _, cols := range sizes {
			depth := 1 + random.IntN(9)
			a, b := normal(random, rows, depth), normal(random, depth, cols)
			want := product(dense(a), dense(b))
			got.Mul(a, b)
			wantClose(t, "Mul", dense(&got), want, 1e-14)
			at.Transpose(a)
			got.AddMulT(-3, &at, b)
			got.Scale(-0.5, &got)
			wantClose(t, "AddMulT", dense(&got), want, 1e-14)
			// Dot reads the padding too, which must have stayed zero.
			if square := math.Pow(mat.Norm(want, 2), 2); math.Abs(Dot(&got, &got)-square) > 1e-13*square {
				t.Errorf("Dot, %d×%d: got %g, want %g", rows, cols, Dot(&got, &got), square)
			}
			c := mat.NewDense(rows, cols, nil)
			Gemm(rows, cols, depth, 1, dense(&at).RawMatrix().Data, 1, rows, dense(b).RawMatrix().Data, cols, c.RawMatrix().Data, cols)
			wantClose(t, "Gemm", c, want, 1e-14)
		}
	})
}

func TestCholesky(t *testing.T) {
	eachSize(func(random *rand.Rand, n int) {
		a, b := gram(normal(random, n+3, n)), normal(random, 2, n)
		var l, inverse Mat
		if l.Cholesky(a) == 0 {
			t.Fatalf("a definite matrix of order %d did not factor", n)
		}
		inverse.InvertLower(&l)
		wantClose(t, "L⁻¹ a L⁻ᵀ", product(dense(&inverse), dense(a), dense(&inverse).T()), Isotropic(n, 1), 1e-12)
		a.AddMulT(1, b, b)
		l.UpdateCholesky(b)
		wantClose(t, "the updated factor", product(dense(&l), dense(&l).T()), dense(a), 1e-14)
		if a.Set(n-1, n-1, -1); l.Cholesky(a) != 0 {
			t.Errorf("an indefinite matrix of order %d factored", n)
		}
	})
}

func TestRootFindsTheRankInAnyUnits(t *testing.T) {
	var root Root
	eachSize(func(random *rand.Rand, n int) {
		rank := (n + 1) / 2
		var b Mat
		units := make([]float64, n)
		for i := range units {
			units[i] = math.Pow(10, 12*random.Float64()-6)
		}
		columns := normal(random, n, rank)
		columns.ScaleRows(units, columns)
		b.Transpose(columns)
		a := gram(&b)
		root.Factorize(a)
		if root.Factor.rows != rank || !root.Semidefinite(a) {
			t.Errorf("order %d: rank %d, want %d and semidefinite", n, root.Factor.rows, rank)
		}
		wantClose(t, "BᵀB", dense(gram(&root.Factor)), dense(a), 1e-14)
		a.AddDiagonal(-1e-3 * a.Trace())
		if root.Factorize(a); n > 1 && root.Semidefinite(a) {
			t.Errorf("order %d: an indefinite matrix passed", n)
		}
	})
}

func TestEigen(t *testing.T) {
	var e Eigen
	eachSize(func(random *rand.Rand, n int) {
		for _, size := range []float64{1e-200, 1, 1e200} {
			for _, rank := range []int{1, n} { // rank 1 repeats an eigenvalue
				a := gram(normal(random, rank, n))
				a.AddDiagonal(-1)
				a.Scale(size, a)
				e.Factorize(a)
				u := dense(&e.Vectors)
				wantClose(t, "U Uᵀ", product(u, u.T()), Isotropic(n, 1), 1e-13)
				wantClose(t, "Uᵀ d U", product(u.T(), mat.NewDiagDense(n, e.Values), u), dense(a), 1e-13)
			}
		}
	})
}

func TestEigenWithinASubspace(t *testing.T) {
	var e Eigen
	var span Mat
	random := rand.New(rand.NewPCG(1, 1))
	b := normal(random, 3, 10)
	span.Mul(normal(random, 5, 3), b) // five rows of rank 3
	clear(span.Row(1))
	e.FactorizeWithin(gram(b), &span)
	u := dense(&e.Vectors)
	wantClose(t, "U Uᵀ", product(u, u.T()), Isotropic(len(e.Values), 1), 1e-14)
	wantClose(t, "Uᵀ d U", product(u.T(), mat.NewDiagDense(len(e.Values), e.Values), u), dense(gram(b)), 1e-14)
}

func TestLyapunov(t *testing.T) {
	var l Lyapunov
	eachSize(func(random *rand.Rand, n int) {
		f, q := normal(random, n, n), gram(normal(random, n, n))
		f.Scale(0.999/mat.Norm(dense(f), 2), f)
		if !l.Factorize(f) {
			t.Fatalf("a contraction of order %d is called unstable", n)
		}
		for solve, m := range map[string]mat.Matrix{"Solve": dense(f), "SolveT": dense(f).T()} {
			var x Mat
			x.Copy(q)
			map[string]func(*Mat){"Solve": l.Solve, "SolveT": l.SolveT}[solve](&x)
			want := product(m, dense(&x), m.T())
			want.Add(want, dense(q))
			wantClose(t, solve, dense(&x), want, 1e-13)
		}
		if f.Identity(n); l.Factorize(f) {
			t.Errorf("the identity of order %d is called stable", n)
		}
	})
}

func TestRiccati(t *testing.T) {
	var riccati Riccati
	eachSize(func(random *rand.Rand, n int) {
		m := (n + 1) / 2
		a, c := normal(random, n, n), normal(random, m, n)
		a.Scale(1.2/math.Sqrt(float64(n)), a)
		q, r := gram(normal(random, n+1, n)), gram(normal(random, m+2, m))
		var prior Mat
		if !riccati.Solve(&prior, a, c, q, r) {
			t.Fatalf("order %d: no solution", n)
		}
		p := dense(&prior)
		s := product(dense(c), p, dense(c).T())
		s.Add(s, dense(r))
		if err := s.Inverse(s); err != nil {
			t.Fatal(err)
		}
		posterior := product(p, dense(c).T(), s, dense(c), p)
		posterior.Sub(p, posterior)
		want := product(dense(a), posterior, dense(a).T())
		want.Add(want, dense(q))
		wantClose(t, "the prior", p, want, 1e-10)
	})
}

func TestDetectabilityDoesNotDependOnTheBasis(t *testing.T) {
	// States 0 and 1 are a hidden chain with the given eigenvalue, which state 2 drives.
	for seed := range 50 {
		var qr mat.QR
		var rotation mat.Dense
		qr.Factorize(dense(normal(rand.New(rand.NewPCG(uint64(seed), 2)), 3, 3)))
		qr.QTo(&rotation)
		for value, detectable := range map[float64]bool{0.99: true, 1: false, -1.5: false} {
			a := product(&rotation, mat.NewDense(3, 3, []float64{value, 0.1, 0, 0, value, 0.1, 0, 0, 1}), rotation.T())
			c := product(mat.NewDense(1, 3, []float64{0, 0, 1}), rotation.T())
			if hidden := Unobservable(a, c); hidden == nil || hidden.RawMatrix().Rows != 2 {
				t.Fatalf("seed %d, eigenvalue %g: the unobservable subspace is %v", seed, value, hidden)
			}
			if states := UndetectableStates(a, c); (states == nil) != detectable {
				t.Errorf("seed %d, eigenvalue %g: undetectable states %v", seed, value, states)
			}
		}
	}
}

func TestGemmTouchesOnlyItsView(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 5))
	for rows := 1; rows <= 19; rows += 3 {
		for cols := 1; cols <= 35; cols++ {
			a, b, c := dense(normal(random, 3, rows)), dense(normal(random, 3, cols)), dense(normal(random, rows+1, cols+2))
			want := mat.DenseCopyOf(c)
			view := want.Slice(0, rows, 1, 1+cols).(*mat.Dense)
			view.Sub(view, product(a.T(), b))
			Gemm(rows, cols, 3, -1, a.RawMatrix().Data, 1, rows, b.RawMatrix().Data, cols, c.RawMatrix().Data[1:], cols+2)
			wantClose(t, "the product", c, want, 1e-14)
		}
	}
}

func TestWhitenerMatchesCholesky(t *testing.T) {
	var w Whitener
	eachSize(func(random *rand.Rand, n int) {
		var lower, inverse, got Mat
		a := gram(normal(random, n+3, n))
		want := lower.Cholesky(a)
		inverse.InvertLower(&lower)
		if share := w.Invert(&got, a); math.Abs(share-want) > 1e-12 {
			t.Errorf("the least pivot's share is %g, want %g", share, want)
		}
		wantClose(t, "the inverse", dense(&got), dense(&inverse), 1e-12)
		w.Factorize(&got, &inverse, a)
		wantClose(t, "the factor", dense(&got), dense(&lower), 1e-12)
		a.Set(n-1, n-1, -1)
		if w.Invert(&got, a) != 0 {
			t.Error("an indefinite matrix was factored")
		}
	})
}
