//go:build !amd64 || purego

package linalg

const useAVX2 = false

// These are never called, since useAVX2 is false.
var (
	gemmAVX2      func(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)
	axpyAVX2      func(n int, y *float64, alpha float64, x *float64)
	dotAVX2       func(n int, x, y *float64) float64
	rotateAVX2    func(n int, x, y *float64, c, s float64)
	transposeAVX2 func(rows, cols int, a *float64, lda int, dst *float64, ldd int)
)
