package linalg

// Mul sets m = a b.
func (m *Mat) Mul(a, b *Mat) {
	m.Zero(a.rows, b.cols)
	m.AddMul(1, a, b)
}

// MulT sets m = aᵀ b. When a is b the result is exactly symmetric.
func (m *Mat) MulT(a, b *Mat) {
	m.Zero(a.cols, b.cols)
	m.AddMulT(1, a, b)
}

// AddMul adds alpha a b to m.
func (m *Mat) AddMul(alpha float64, a, b *Mat) { gemm(m, alpha, a.data, a.stride, 1, b) }

// AddMulT adds alpha aᵀ b to m.
func (m *Mat) AddMulT(alpha float64, a, b *Mat) { gemm(m, alpha, a.data, 1, a.stride, b) }

// AddCongruence adds aᵀ x a to m, with work as scratch space. The receiver may be x.
func (m *Mat) AddCongruence(a, x, work *Mat) {
	work.Mul(x, a)
	m.AddMulT(1, a, work)
}

func gemm(c *Mat, alpha float64, a []float64, rowStep, colStep int, b *Mat) {
	for i := range c.rows {
		for k := range b.rows {
			axpy(c.padded(i), alpha*a[i*rowStep+k*colStep], b.padded(k))
		}
	}
}

func axpy(y []float64, alpha float64, x []float64) {
	for i, v := range x[:len(y)] {
		y[i] += alpha * v
	}
}

func scale(y []float64, alpha float64, x []float64) {
	for i, v := range x[:len(y)] {
		y[i] = alpha * v
	}
}

func dot(x, y []float64) float64 {
	sum := 0.0
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

func rotate(x, y []float64, c, s float64) {
	for i, v := range y[:len(x)] {
		x[i], y[i] = c*x[i]-s*v, s*x[i]+c*v
	}
}
