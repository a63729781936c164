package linalg

import "math"

// The vector kernels take padded rows, whose length is a multiple of lanes.

// axpy adds alpha x to y.
func axpy(y []float64, alpha float64, x []float64) {
	x = x[:len(y)]
	if vectorized && len(y) > 0 {
		axpyVector(len(y), &y[0], alpha, &x[0])
		return
	}
	for i, v := range x {
		y[i] += alpha * v
	}
}

// scale sets y = alpha x.
func scale(y []float64, alpha float64, x []float64) {
	x = x[:len(y)]
	if vectorized && len(y) > 0 {
		scaleVector(len(y), &y[0], alpha, &x[0])
		return
	}
	for i, v := range x {
		y[i] = alpha * v
	}
}

// combine sets z = alpha x + beta y.
func combine(z []float64, alpha float64, x []float64, beta float64, y []float64) {
	x, y = x[:len(z)], y[:len(z)]
	if vectorized && len(z) > 0 {
		combineVector(len(z), &z[0], alpha, &x[0], beta, &y[0])
		return
	}
	for i, v := range x {
		z[i] = alpha*v + beta*y[i]
	}
}

// reduce sets y = alpha (y − Σ f[k*step] b[k*ldb:]), where k counts up to depth. That is one row of an elimination.
func reduce(y []float64, depth int, f []float64, step int, b []float64, ldb int, alpha float64) {
	if depth == 0 {
		scale(y, alpha, y)
		return
	}
	_, _ = f[(depth-1)*step], b[(depth-1)*ldb+len(y)-1]
	if vectorized {
		reduceVector(len(y), depth, &f[0], step, &b[0], ldb, &y[0], alpha)
		return
	}
	for j := 0; j < len(y); j += lanes {
		out := (*[lanes]float64)(y[j:])
		s0, s1, s2, s3 := out[0], out[1], out[2], out[3]
		for k := range depth {
			x, row := f[k*step], (*[lanes]float64)(b[k*ldb+j:])
			s0, s1, s2, s3 = s0-x*row[0], s1-x*row[1], s2-x*row[2], s3-x*row[3]
		}
		out[0], out[1], out[2], out[3] = alpha*s0, alpha*s1, alpha*s2, alpha*s3
	}
}

func dot(x, y []float64) float64 {
	y = y[:len(x)]
	if vectorized && len(x) > 0 {
		return dotVector(len(x), &x[0], &y[0])
	}
	var even, odd float64
	for i := 1; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	return even + odd
}

func dots(x, y []float64) (xx, xy, yy float64) {
	y = y[:len(x)]
	if vectorized && len(x) > 0 {
		return dotsVector(len(x), &x[0], &y[0])
	}
	for i, v := range x {
		xx, xy, yy = xx+v*v, xy+v*y[i], yy+y[i]*y[i]
	}
	return xx, xy, yy
}

func absDot(x, y []float64) float64 {
	y = y[:len(x)]
	if vectorized && len(x) > 0 {
		return absDotVector(len(x), &x[0], &y[0])
	}
	var even, odd float64
	for i := 1; i < len(x); i += 2 {
		even += math.Abs(x[i-1] * y[i-1])
		odd += math.Abs(x[i] * y[i])
	}
	return even + odd
}

// rotate sets (x, y) = (c x − s y, s x + c y).
func rotate(x, y []float64, c, s float64) {
	y = y[:len(x)]
	if vectorized && len(x) > 0 {
		rotateVector(len(x), &x[0], &y[0], c, s)
		return
	}
	for i, v := range y {
		x[i], y[i] = c*x[i]-s*v, s*x[i]+c*v
	}
}

// transpose writes the transpose of the rows×cols matrix a to dst, and pads its rows with zeros.
func transpose(rows, cols int, a []float64, lda int, dst []float64, ldd int) {
	if rows == 0 || cols == 0 {
		return
	}
	if vectorized {
		transposeVector(rows, cols, &a[0], lda, &dst[0], ldd)
		return
	}
	for j := range cols {
		row := dst[j*ldd:][:(rows+lanes-1)&^(lanes-1)]
		clear(row[rows:])
		for i := range row[:rows] {
			row[i] = a[i*lda+j]
		}
	}
}

// Gemm adds alpha A B to the rows×cols matrix C, on strided views of slices. A's entry (i, k) is
// a[i*rowStep+k*colStep], B's entry (k, j) is b[k*ldb+j], and C's entry (i, j) is c[i*ldc+j].
func Gemm(rows, cols, depth int, alpha float64, a []float64, rowStep, colStep int, b []float64, ldb int, c []float64, ldc int) {
	if rows <= 0 || cols <= 0 || depth <= 0 {
		return
	}
	_, _, _ = a[(rows-1)*rowStep+(depth-1)*colStep], b[(depth-1)*ldb+cols-1], c[(rows-1)*ldc+cols-1]
	whole := cols &^ (lanes - 1)
	if whole == 0 {
		gemmNarrow(rows, cols, depth, alpha, a, rowStep, colStep, b, ldb, c, ldc)
		return
	}
	gemm(rows, whole, depth, alpha, a, rowStep, colStep, b, ldb, c, ldc, true)
	if whole == cols {
		return
	}
	// The last four columns are found aside, since some of them have been added already.
	const band = 16
	var aside [band * lanes]float64
	first := cols - lanes
	for top := 0; top < rows; top += band {
		height := min(band, rows-top)
		gemm(height, lanes, depth, alpha, a[top*rowStep:], rowStep, colStep, b[first:], ldb, aside[:], lanes, false)
		for i := range height {
			row := c[(top+i)*ldc:][whole:cols]
			for j, v := range aside[i*lanes+whole-first:][:len(row)] {
				row[j] += v
			}
		}
	}
}

// gemm is Gemm for positive sizes and cols a multiple of 4. Unless add is set, it overwrites C.
func gemm(rows, cols, depth int, alpha float64, a []float64, rowStep, colStep int, b []float64, ldb int, c []float64, ldc int, add bool) {
	if vectorized {
		gemmVector(rows, cols, depth, alpha, &a[0], rowStep, colStep, &b[0], ldb, &c[0], ldc, add)
		return
	}
	if !add {
		for i := range rows {
			clear(c[i*ldc:][:cols])
		}
	}
	gemmPortable(rows, cols, depth, alpha, a, rowStep, colStep, b, ldb, c, ldc)
}

// gemmNarrow is Gemm for fewer than 4 columns.
func gemmNarrow(rows, cols, depth int, alpha float64, a []float64, rowStep, colStep int, b []float64, ldb int, c []float64, ldc int) {
	for j := range cols {
		for i := range rows {
			sum := 0.0
			for k := range depth {
				sum += a[i*rowStep+k*colStep] * b[k*ldb+j]
			}
			c[i*ldc+j] += alpha * sum
		}
	}
}

// gemmPortable is Gemm for cols a multiple of 4. It keeps a 2×4 tile in registers.
func gemmPortable(rows, cols, depth int, alpha float64, a []float64, rowStep, colStep int, b []float64, ldb int, c []float64, ldc int) {
	for i := 0; i < rows; i += 2 {
		below := min(1, rows-1-i) * rowStep
		for j := 0; j < cols; j += lanes {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for k, at, bt := 0, i*rowStep, j; k < depth; k, at, bt = k+1, at+colStep, bt+ldb {
				x, y, row := a[at], a[at+below], (*[lanes]float64)(b[bt:bt+lanes])
				s0, s1, s2, s3 = s0+x*row[0], s1+x*row[1], s2+x*row[2], s3+x*row[3]
				t0, t1, t2, t3 = t0+y*row[0], t1+y*row[1], t2+y*row[2], t3+y*row[3]
			}
			addLanes(c[i*ldc+j:], alpha, s0, s1, s2, s3)
			if i+1 < rows {
				addLanes(c[(i+1)*ldc+j:], alpha, t0, t1, t2, t3)
			}
		}
	}
}

func addLanes(c []float64, alpha, v0, v1, v2, v3 float64) {
	row := (*[lanes]float64)(c)
	row[0] += alpha * v0
	row[1] += alpha * v1
	row[2] += alpha * v2
	row[3] += alpha * v3
}

// Kernels names the kernels in use. Results agree to the bit only between machines that use the same.
func Kernels() string {
	if vectorized {
		return vectorKernels
	}
	return "portable"
}
