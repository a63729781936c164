package linalg

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// A band sums its entries in the order of a plain product, so Gram matrices agree to the bit, padding included.
func TestSymmetricProductsMatchPlainOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 5))
	for n := 1; n <= 35; n++ {
		var want, work, lower Mat
		got := normal(random, n+4, n+4) // so that what is not overwritten shows
		a := normal(random, 1+random.IntN(n+3), n)
		got.MulSymmetric(a, a)
		if !slices.Equal(got.data, gram(a).data) {
			t.Errorf("the Gram matrix of order %d differs", n)
		}

		work.Mul(gram(normal(random, 3, a.rows)), a)
		want.Copy(got)
		want.AddMulT(1, a, &work)
		got.AddSymmetric(a, &work)
		wantClose(t, "the sum", dense(got), dense(&want), 1e-13)

		lower.Cholesky(gram(normal(random, n+3, n)))
		got.GramLower(&lower)
		if !slices.Equal(got.data, gram(&lower).data) {
			t.Errorf("the Gram matrix of a triangle of order %d differs", n)
		}
	}
}
