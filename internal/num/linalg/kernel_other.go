//go:build !(amd64 || arm64) || purego

package linalg

const (
	vectorKernels = ""
	vectorized    = false
)

// These are never called, since vectorized is false.
var (
	gemmVector      func(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)
	reduceVector    func(n, depth int, f *float64, step int, b *float64, ldb int, y *float64, alpha float64)
	axpyVector      func(n int, y *float64, alpha float64, x *float64)
	combineVector   func(n int, z *float64, alpha float64, x *float64, beta float64, y *float64)
	scaleVector     func(n int, y *float64, alpha float64, x *float64)
	dotVector       func(n int, x, y *float64) float64
	dotsVector      func(n int, x, y *float64) (xx, xy, yy float64)
	absDotVector    func(n int, x, y *float64) float64
	rotateVector    func(n int, x, y *float64, c, s float64)
	transposeVector func(rows, cols int, a *float64, lda int, dst *float64, ldd int)
)
