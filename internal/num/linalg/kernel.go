package linalg

import "gonum.org/v1/gonum/floats"

// The vector kernels take padded rows, whose length is a multiple of lanes.

// axpy adds alpha x to y.
func axpy(y []float64, alpha float64, x []float64) {
	x = x[:len(y)]
	if useAVX2 && len(y) > 0 {
		axpyAVX2(len(y), &y[0], alpha, &x[0])
		return
	}
	for i, v := range x {
		y[i] += alpha * v
	}
}

// scale sets y = alpha x.
func scale(y []float64, alpha float64, x []float64) { floats.ScaleTo(y, alpha, x[:len(y)]) }

func dot(x, y []float64) float64 {
	y = y[:len(x)]
	if useAVX2 && len(x) > 0 {
		return dotAVX2(len(x), &x[0], &y[0])
	}
	var even, odd float64
	for i := 1; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	return even + odd
}

// rotate sets (x, y) = (c x − s y, s x + c y).
func rotate(x, y []float64, c, s float64) {
	y = y[:len(x)]
	if useAVX2 && len(x) > 0 {
		rotateAVX2(len(x), &x[0], &y[0], c, s)
		return
	}
	for i, v := range y {
		x[i], y[i] = c*x[i]-s*v, s*x[i]+c*v
	}
}

// Gemm adds alpha A B to the rows×cols matrix C, on strided views of slices. A's entry (i, k) is
// a[i*rowStep+k*colStep], B's entry (k, j) is b[k*ldb+j], and C's entry (i, j) is c[i*ldc+j].
// It is fastest when cols is a multiple of 4.
func Gemm(rows, cols, depth int, alpha float64, a []float64, rowStep, colStep int, b []float64, ldb int, c []float64, ldc int) {
	if rows <= 0 || cols <= 0 || depth <= 0 {
		return
	}
	_, _, _ = a[(rows-1)*rowStep+(depth-1)*colStep], b[(depth-1)*ldb+cols-1], c[(rows-1)*ldc+cols-1]
	whole := cols &^ (lanes - 1)
	if useAVX2 && whole > 0 {
		gemmAVX2(rows, whole, depth, alpha, &a[0], rowStep, colStep, &b[0], ldb, &c[0], ldc, true)
	} else {
		gemmPortable(rows, whole, depth, alpha, a, rowStep, colStep, b, ldb, c, ldc)
	}
	for j := whole; j < cols; j++ {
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
	if useAVX2 {
		return "avx2"
	}
	return "portable"
}
