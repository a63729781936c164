//go:build !purego

package linalg

const vectorKernels = "neon"

// Every arm64 processor has NEON. Only the tests clear this.
var vectorized = true
