//go:build !purego

package linalg

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Results that were recorded on one machine must hold on another, with or without AVX-512.
func TestWideProductsAgreeWithAVX2ToTheBit(t *testing.T) {
	defer func(before bool) { wideProducts = before }(wideProducts)
	available, random := wideProducts, rand.New(rand.NewPCG(1, 4))
	for rows := 1; rows <= 9; rows++ {
		for cols := 1; cols <= 60; cols++ {
			a, b := normal(random, rows, 5), normal(random, 5, cols)
			var results [2]Mat
			for i, wide := range []bool{false, available} {
				wideProducts = wide
				results[i].Mul(a, b)
				results[i].AddMul(0.3, a, b)
			}
			if !slices.Equal(results[0].data, results[1].data) {
				t.Fatalf("the products differ at %d×%d", rows, cols)
			}
		}
	}
}

func TestSmallProductsAgreeWithGeneralOnesToTheBit(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 4))
	for size := range 6 * 5 * 5 {
		rows, depth, cols := 1+size%6, 1+size/6%5, 1+size/30
		a, at, b := normal(random, rows, depth), normal(random, depth, rows), normal(random, depth, cols)
		var got, gotT Mat
		want := normal(random, rows, cols)
		gotT.MulT(at, b)
		want.product(1, at, true, b, false)
		same := gotT.Equal(want)
		got.Mul(a, b)
		got.AddMul(0.3, a, b)
		want.product(1, a, false, b, false)
		want.product(0.3, a, false, b, true)
		if !same || !got.Equal(want) {
			t.Errorf("the products of %d×%d and %d×%d differ", rows, depth, depth, cols)
		}
	}
}
