package ipm

import "gonum.org/v1/gonum/floats"

// diagonalCone is a block of linear inequalities. A matrix serves as its own factor.
type diagonalCone struct {
	rows        [][]coefficient // the variables in each inequality
	interrupted func() bool
}

type coefficient struct {
	variable int
	value    float64
}

func newDiagonalCone(n int, terms []term, interrupted func() bool) *diagonalCone {
	c := &diagonalCone{rows: make([][]coefficient, n), interrupted: interrupted}
	for _, t := range terms {
		for _, e := range t.elements {
			c.rows[e.row] = append(c.rows[e.row], coefficient{t.variable, 2 * e.weight})
		}
	}
	return c
}

func (*diagonalCone) identity(dst []float64) {
	for i := range dst {
		dst[i] = 1
	}
}

func (*diagonalCone) factor(dst, a []float64) bool {
	copy(dst, a)
	return floats.Min(a) > 0 && !floats.HasNaN(a)
}

func (*diagonalCone) invert(dst, factor []float64) {
	for i, v := range factor {
		dst[i] = 1 / v
	}
}

func (*diagonalCone) addProduct(dst []float64, alpha float64, a, b []float64) {
	for i := range dst {
		dst[i] += alpha * a[i] * b[i]
	}
}

func (*diagonalCone) symmetrize([]float64) {}

func (*diagonalCone) shrinkRate(factor, d []float64) (rate float64) {
	for i, v := range factor {
		rate = max(rate, -d[i]/v)
	}
	return rate
}

func (c *diagonalCone) addSchur(b view, xInv, y []float64) {
	for k, row := range c.rows {
		if c.interrupted() {
			return
		}
		for j, first := range row {
			dst, scale := b.row(first.variable), first.value*xInv[k]*y[k]
			dst[first.variable] += scale * first.value / 2
			for _, second := range row[j+1:] {
				dst[second.variable] += scale * second.value
			}
		}
	}
}
