package linalg

// A symmetric product is found in bands of rows, each as far as the diagonal, and the rest is mirrored.
// Up to leastMirrored rows, that would save less than its calls cost.
const symmetricBand, leastMirrored = 2 * lanes, 12

// MulSymmetric is MulT for a product that is symmetric but for rounding. It takes about two thirds of the time.
func (m *Mat) MulSymmetric(a, b *Mat) {
	if a.cols <= leastMirrored {
		m.MulT(a, b)
		return
	}
	m.reshape(a.cols, b.cols)
	m.symmetricProduct(a, b, false, false)
}

// AddSymmetric adds aᵀ b to m. Both must be symmetric but for rounding.
func (m *Mat) AddSymmetric(a, b *Mat) { m.symmetricProduct(a, b, false, true) }

// GramLower sets m = lᵀ l for a lower triangular l. The result is exactly symmetric.
func (m *Mat) GramLower(l *Mat) {
	if l.cols <= leastMirrored {
		m.MulT(l, l)
		return
	}
	m.reshape(l.cols, l.cols)
	m.symmetricProduct(l, l, true, false)
}

func (m *Mat) symmetricProduct(a, b *Mat, triangular, add bool) {
	n, stride := m.rows, m.stride
	if n <= leastMirrored || a.rows == 0 {
		m.product(1, a, true, b, add)
		return
	}
	if a.rows != b.rows || a.cols != n || b.cols != n || m.cols != n {
		panic("linalg: the sizes of a product do not agree")
	}
	for top, first := 0, 0; top < n; top += symmetricBand {
		if triangular {
			first = top
		}
		height, band := min(symmetricBand, n-top), m.data[top*stride:]
		gemm(height, min(top+symmetricBand, stride), a.rows-first, 1, a.data[first*stride+top:], 1, stride, b.data[first*stride:], stride, band, stride, add)
		transpose(height, top, band, stride, m.data[top:], stride)
	}
}
