//go:build !purego

package linalg

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// The assembly checks no bounds. Every count must be positive, and every stride, n and the
// cols of a product a multiple of 4.

//go:noescape
func gemmAVX2(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool)

//go:noescape
func axpyAVX2(n int, y *float64, alpha float64, x *float64)

//go:noescape
func dotAVX2(n int, x, y *float64) float64

//go:noescape
func rotateAVX2(n int, x, y *float64, c, s float64)

//go:noescape
func transposeAVX2(rows, cols int, a *float64, lda int, dst *float64, ldd int)
