//go:build (amd64 || arm64) && !purego

package linalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// portably runs f without the assembly.
func portably(f func()) {
	defer func(before bool) { vectorized = before }(vectorized)
	vectorized = false
	f()
}

// kernel is an operation on square matrices that writes to c, as we and gonum do it.
type kernel struct {
	name  string
	ours  func(c, a, b *Mat)
	gonum func(c, a, b *mat.Dense)
}

func entries(d *mat.Dense) []float64 { return d.RawMatrix().Data }

func firstRow(d *mat.Dense) blas64.Vector {
	return blas64.Vector{N: d.RawMatrix().Cols, Inc: 1, Data: entries(d)}
}

var kernels = []kernel{
	{"product", func(c, a, b *Mat) { c.Mul(a, b) }, func(c, a, b *mat.Dense) { c.Mul(a, b) }},
	{"transpose", func(c, a, _ *Mat) { c.Transpose(a) }, func(c, a, _ *mat.Dense) { c.Copy(a.T()) }},
	{"axpy", func(c, a, _ *Mat) { c.AddScaled(0.3, a) }, func(c, a, _ *mat.Dense) { floats.AddScaled(entries(c), 0.3, entries(a)) }},
	{"dot", func(c, a, b *Mat) { c.Set(0, 0, Dot(a, b)) }, func(c, a, b *mat.Dense) { c.Set(0, 0, floats.Dot(entries(a), entries(b))) }},
	{
		"dots",
		func(c, a, b *Mat) {
			aa, ab, bb := Dots(a, b)
			c.Set(0, 0, aa+3*ab+7*bb)
		},
		func(c, a, b *mat.Dense) {
			x, y := entries(a), entries(b)
			c.Set(0, 0, floats.Dot(x, x)+3*floats.Dot(x, y)+7*floats.Dot(y, y))
		},
	},
	{"scale", func(c, a, _ *Mat) { c.Scale(0.3, a) }, func(c, a, _ *mat.Dense) { floats.ScaleTo(entries(c), 0.3, entries(a)) }},
	{
		"combine",
		func(c, a, b *Mat) { c.Combine(0.3, a, -2, b) },
		func(c, a, b *mat.Dense) {
			floats.AddScaled(floats.ScaleTo(entries(c), 0.3, entries(a)), -2, entries(b))
		},
	},
	{
		"absDot",
		func(c, a, b *Mat) { c.Set(0, 0, AbsDot(a, b)) },
		func(c, a, b *mat.Dense) {
			sum := 0.0
			for i, v := range entries(a) {
				sum += math.Abs(v * entries(b)[i])
			}
			c.Set(0, 0, sum)
		},
	},
	{
		"reduce",
		func(c, a, b *Mat) { reduce(c.padded(0), a.rows, a.data, a.stride, b.data, b.stride, 0.5) },
		func(c, a, b *mat.Dense) {
			column := a.ColView(0).(*mat.VecDense).RawVector()
			blas64.Gemv(blas.Trans, -0.5, b.RawMatrix(), column, 0.5, firstRow(c))
		},
	},
	{
		"rotate",
		func(c, a, _ *Mat) { rotate(c.padded(0), a.padded(0), 0.6, 0.8) },
		func(c, a, _ *mat.Dense) { blas64.Rot(firstRow(c), firstRow(a), 0.6, -0.8) },
	},
}

func operands(n int) (c, a, b *Mat) {
	random := rand.New(rand.NewPCG(uint64(n), 3))
	return normal(random, n, n), normal(random, n, n), normal(random, n, n)
}

func TestAssemblyMatchesThePortablePathAndGonum(t *testing.T) {
	for _, k := range kernels {
		for n := 1; n <= 41; n++ {
			c, a, b := operands(n)
			want := dense(c)
			k.gonum(want, dense(a), dense(b))
			k.ours(c, a, b)
			wantClose(t, k.name, dense(c), want, 1e-13)
			c, a, b = operands(n)
			portably(func() { k.ours(c, a, b) })
			wantClose(t, "portable "+k.name, dense(c), want, 1e-13)
		}
	}
	portably(func() {
		TestProductsMatchGonum(t)
		TestSymmetricProductsMatchPlainOnes(t)
		TestWhitenerMatchesCholesky(t)
	})
}

func BenchmarkKernel(b *testing.B) {
	for _, k := range kernels {
		for _, n := range []int{4, 15, 40} {
			z, x, y := operands(n)
			dz, dx, dy := dense(z), dense(x), dense(y)
			ours := func(b *testing.B) {
				for b.Loop() {
					k.ours(z, x, y)
				}
			}
			name := fmt.Sprintf("%s/%d/", k.name, n)
			b.Run(name+vectorKernels, ours)
			portably(func() { b.Run(name+"portable", ours) })
			b.Run(name+"gonum", func(b *testing.B) {
				for b.Loop() {
					k.gonum(dz, dx, dy)
				}
			})
		}
	}
}
