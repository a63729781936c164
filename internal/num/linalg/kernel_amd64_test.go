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
