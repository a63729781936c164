//go:build !amd64 || purego

package linalg

const hasSmallProduct = false

func smallProduct(_, _, _ *Mat, _ float64, _, _ bool) {}
