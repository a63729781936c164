package linalg

// Mul sets m = a b.
func (m *Mat) Mul(a, b *Mat) {
	m.reshape(a.rows, b.cols)
	if m.smallBy(a.cols, b) {
		smallProduct(m, a, b, 1, false, false)
		return
	}
	m.product(1, a, false, b, false)
}

// MulT sets m = aᵀ b. When a is b the result is exactly symmetric.
func (m *Mat) MulT(a, b *Mat) {
	m.reshape(a.cols, b.cols)
	if m.smallBy(a.rows, b) {
		smallProduct(m, a, b, 1, true, false)
		return
	}
	m.product(1, a, true, b, false)
}

// AddMul adds alpha a b to m.
func (m *Mat) AddMul(alpha float64, a, b *Mat) {
	if m.smallBy(a.cols, b) && m.rows == a.rows && m.cols == b.cols {
		smallProduct(m, a, b, alpha, false, true)
		return
	}
	m.product(alpha, a, false, b, true)
}

// AddMulT adds alpha aᵀ b to m.
func (m *Mat) AddMulT(alpha float64, a, b *Mat) { m.product(alpha, a, true, b, true) }

// smallBy reports whether smallProduct can find m, as a product of the given depth by b.
func (m *Mat) smallBy(depth int, b *Mat) bool {
	return hasSmallProduct && b.stride == lanes && uint(depth-1) < lanes && depth == b.rows && m.rows > 0 && vectorized
}

// AddCongruence adds aᵀ x a to m, with work as scratch space. The receiver may be x.
func (m *Mat) AddCongruence(a, x, work *Mat) {
	work.Mul(x, a)
	m.AddMulT(1, a, work)
}

// Congruence returns a s aᵀ for a symmetric s. It allocates; AddCongruence does not.
func Congruence(a, s *Mat) *Mat {
	var at, out, work Mat
	at.Transpose(a)
	out.Zero(a.rows, a.rows)
	out.AddCongruence(&at, s, &work)
	out.AddTranspose(0.5)
	return &out
}

// Propagate is Congruence in place, for a caller that keeps its n×n matrices in plain slices.
// It replaces p with a p aᵀ, exactly symmetric. The rows of a are stride apart.
func Propagate(p []float64, n int, a []float64, stride int, scratch []float64) {
	squareProduct(scratch, n, a, stride, p)
	for i := range n {
		for j := range i {
			scratch[i*n+j], scratch[j*n+i] = scratch[j*n+i], scratch[i*n+j]
		}
	}
	squareProduct(p, n, a, stride, scratch)
	for i := range n {
		for j := range i {
			p[i*n+j] = p[j*n+i]
		}
	}
}

// squareProduct sets c = a b for n×n matrices. The rows of a are stride apart.
func squareProduct(c []float64, n int, a []float64, stride int, b []float64) {
	c, b = c[:n*n], b[:n*n]
	if n < lanes {
		clear(c)
		Gemm(n, n, n, 1, a, stride, 1, b, n, c, n)
		return
	}
	a = a[:(n-1)*stride+n]
	gemm(n, n&^(lanes-1), n, 1, a, stride, 1, b, n, c, n, false)
	if n%lanes != 0 { // some columns are written twice
		gemm(n, lanes, n, 1, a, stride, 1, b[n-lanes:], n, c[n-lanes:], n, false)
	}
}

func (m *Mat) product(alpha float64, a *Mat, transposed bool, b *Mat, add bool) {
	rows, depth, rowStep, colStep := a.rows, a.cols, a.stride, 1
	if transposed {
		rows, depth, rowStep, colStep = depth, rows, colStep, rowStep
	}
	if rows != m.rows || depth != b.rows || b.cols != m.cols {
		panic("linalg: the sizes of a product do not agree")
	}
	if vectorized && len(a.data) > 0 && len(b.data) > 0 {
		gemmVector(rows, m.stride, depth, alpha, &a.data[0], rowStep, colStep, &b.data[0], b.stride, &m.data[0], m.stride, add)
		return
	}
	if !add {
		clear(m.data)
	}
	gemmPortable(rows, m.stride, depth, alpha, a.data, rowStep, colStep, b.data, b.stride, m.data, m.stride)
}
