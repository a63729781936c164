package ipm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// view is a row-major matrix on storage that it does not own.
type view blas64.General

func square(data []float64, n int) view { return view{Rows: n, Cols: n, Stride: n, Data: data} }

func (v view) row(i int) []float64 { return v.Data[i*v.Stride:][:v.Cols] }

// part returns the rows × cols submatrix whose corner is (i, j).
func (v view) part(i, j, rows, cols int) view {
	return view{Rows: rows, Cols: cols, Stride: v.Stride, Data: v.Data[i*v.Stride+j:]}
}

// addMul adds alpha a b to dst.
func addMul(dst view, alpha float64, a, b view) { gemm(dst, alpha, a.Data, a.Stride, 1, b) }

// addMulT adds alpha aᵀ b to dst.
func addMulT(dst view, alpha float64, a, b view) { gemm(dst, alpha, a.Data, 1, a.Stride, b) }

// gemm takes b in tiles that stay in cache. The left factor's entry (i, k) is a[i*rowStep+k*colStep].
func gemm(dst view, alpha float64, a []float64, rowStep, colStep int, b view) {
	const tileRows, tileCols = 128, 256
	for k := 0; k < b.Rows; k += tileRows {
		for j := 0; j < b.Cols; j += tileCols {
			linalg.Gemm(dst.Rows, min(tileCols, b.Cols-j), min(tileRows, b.Rows-k), alpha,
				a[k*colStep:], rowStep, colStep, b.Data[k*b.Stride+j:], b.Stride, dst.Data[j:], dst.Stride)
		}
	}
}

const (
	panelRows = 96 // rows that a blocked factorisation takes at a time
	leafRows  = 8  // rows below which plain loops beat a matrix product
)

// cholesky overwrites the upper triangle of a with U such that UᵀU = a, and spoils the lower one.
// It returns false if a is not positive definite, or as soon as stop says so.
func cholesky(a view, stop func() bool) bool {
	for n := a.Rows; n > leafRows; n = a.Rows {
		k := min(panelRows, half(n))
		head, right := a.part(0, 0, k, k), a.part(0, k, k, n-k)
		if stop() || !cholesky(head, stop) {
			return false
		}
		forwardSolve(head, right)
		a = a.part(k, k, n-k, n-k)
		for i := 0; i < a.Rows; i += panelRows { // by strips, to leave out most of the lower triangle
			rows, cols := min(panelRows, a.Rows-i), a.Rows-i
			addMulT(a.part(i, i, rows, cols), -1, right.part(0, i, k, rows), right.part(0, i, k, cols))
		}
	}
	return choleskyLeaf(a)
}

// half splits n > leafRows near its middle, at a multiple of leafRows.
func half(n int) int { return (n/2 + leafRows - 1) / leafRows * leafRows }

func choleskyLeaf(a view) bool {
	for i := range a.Rows {
		u := a.row(i)
		if !(u[i] > 0) || math.IsInf(u[i], 1) {
			return false
		}
		scale := 1 / math.Sqrt(u[i])
		for j := i; j < len(u); j++ {
			u[j] *= scale
		}
		for k := i + 1; k < len(u); k++ {
			below := a.row(k)
			for j := k; j < len(u); j++ {
				below[j] -= u[k] * u[j]
			}
		}
	}
	return true
}

// forwardSolve overwrites b with U⁻ᵀ b.
func forwardSolve(u, b view) {
	n := u.Rows
	if n > leafRows {
		k := half(n)
		top, bottom := b.part(0, 0, k, b.Cols), b.part(k, 0, n-k, b.Cols)
		forwardSolve(u.part(0, 0, k, k), top)
		addMulT(bottom, -1, u.part(0, k, k, n-k), top)
		forwardSolve(u.part(k, k, n-k, n-k), bottom)
		return
	}
	for i := range n {
		floats.Scale(1/u.row(i)[i], b.row(i))
		for k := i + 1; k < n; k++ {
			floats.AddScaled(b.row(k), -u.row(i)[k], b.row(i))
		}
	}
}

// solveVec overwrites x with U⁻¹x or U⁻ᵀx.
func solveVec(u view, t blas.Transpose, x []float64) {
	blas64.Implementation().Dtrsv(blas.Upper, t, blas.NonUnit, u.Rows, u.Data, u.Stride, x, 1)
}

// addTranspose overwrites the square matrix a with scale (a + aᵀ).
func addTranspose(a view, scale float64) {
	const tile = 32 // keeps the columns that are read in cache
	for j0 := 0; j0 < a.Rows; j0 += tile {
		for i := j0; i < a.Rows; i++ {
			row := a.row(i)
			for j := j0; j < min(j0+tile, i+1); j++ {
				mirror := &a.Data[j*a.Stride+i]
				row[j] = scale * (row[j] + *mirror)
				*mirror = row[j]
			}
		}
	}
}
