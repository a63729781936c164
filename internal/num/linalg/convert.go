package linalg

import "gonum.org/v1/gonum/mat"

// SetDense sets m = a.
func (m *Mat) SetDense(a *mat.Dense) {
	raw := a.RawMatrix()
	m.Zero(raw.Rows, raw.Cols)
	for i := range raw.Rows {
		copy(m.Row(i), raw.Data[i*raw.Stride:])
	}
}

// SetSym sets m = a.
func (m *Mat) SetSym(a *mat.SymDense) {
	raw := a.RawSymmetric()
	m.Zero(raw.N, raw.N)
	for i := range raw.N {
		row := m.Row(i)
		for j, v := range raw.Data[i*raw.Stride:][i:raw.N] {
			row[i+j], m.data[(i+j)*m.stride+i] = v, v
		}
	}
}

// ToDense sets dst = m, reusing the storage of dst.
func (m *Mat) ToDense(dst *mat.Dense) {
	if r, c := dst.Dims(); r != m.rows || c != m.cols {
		dst.Reset()
		if len(m.data) == 0 {
			return
		}
		dst.ReuseAs(m.rows, m.cols)
	}
	raw := dst.RawMatrix()
	for i := range m.rows {
		copy(raw.Data[i*raw.Stride:], m.Row(i))
	}
}

// ToSym sets dst to the symmetric matrix m, reusing the storage of dst.
func (m *Mat) ToSym(dst *mat.SymDense) {
	if dst.SymmetricDim() != m.rows {
		dst.Reset()
		if m.rows == 0 {
			return
		}
		dst.ReuseAsSym(m.rows)
	}
	raw := dst.RawSymmetric()
	for i := range m.rows {
		copy(raw.Data[i*raw.Stride:], m.Row(i))
	}
}
