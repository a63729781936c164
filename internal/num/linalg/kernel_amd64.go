//go:build !purego

package linalg

import "golang.org/x/sys/cpu"

const vectorKernels = "avx2"

var (
	vectorized = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	// wideProducts lets gemmVector use AVX-512. Each entry is summed in the same order either way,
	// so the results agree to the bit.
	wideProducts = cpu.X86.HasAVX512F
)

//go:noescape
func gemmAVX512(rows, cols, depth int, alpha float64, a *float64, rowStep, colStep int, b *float64, ldb int, c *float64, ldc int, add bool) //nolint:unused // gemmVector jumps to it
