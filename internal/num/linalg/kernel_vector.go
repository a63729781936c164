//go:build (amd64 || arm64) && !purego

package linalg

// The assembly checks no bounds. Every count must be positive, and n and the cols of a product
// a multiple of 4, as must the strides of a transpose.

//go:noescape
func gemmVector(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)

//go:noescape
func reduceVector(n, depth int, f *float64, step int, b *float64, ldb int, y *float64, alpha float64)

//go:noescape
func axpyVector(n int, y *float64, alpha float64, x *float64)

//go:noescape
func combineVector(n int, z *float64, alpha float64, x *float64, beta float64, y *float64)

//go:noescape
func scaleVector(n int, y *float64, alpha float64, x *float64)

//go:noescape
func dotVector(n int, x, y *float64) float64

//go:noescape
func dotsVector(n int, x, y *float64) (xx, xy, yy float64)

//go:noescape
func absDotVector(n int, x, y *float64) float64

//go:noescape
func rotateVector(n int, x, y *float64, c, s float64)

//go:noescape
func transposeVector(rows, cols int, a *float64, lda int, dst *float64, ldd int)
