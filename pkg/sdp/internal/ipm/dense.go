package ipm

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// denseCone is a block of positive semidefinite matrices of order n.
type denseCone struct {
	n     int
	terms []schurTerm // densest first
	work  *denseWork
}

// schurTerm is a term with the plan for its row of the Schur complement.
type schurTerm struct {
	term
	// rows lists the rows of Fⱼ that are not zero. It is nil where the sparse formula is the cheaper.
	rows []int32
}

// denseWork is scratch storage that all dense blocks share.
type denseWork struct {
	left, right, product []float64
	slot                 []int // the place of a row within schurTerm.rows
	lanczos              *lanczos
	interrupted          func() bool
}

func newDenseWork(orders []int, interrupted func() bool) *denseWork {
	n := max(slices.Max(orders), 0)
	return &denseWork{
		left: make([]float64, n*n), right: make([]float64, n*n), product: make([]float64, n*n),
		slot: make([]int, n), lanczos: newLanczos(n), interrupted: interrupted,
	}
}

// productSpeedup is about how many multiply-adds a matrix product does in the time of one indexed one.
const productSpeedup = 16

// newDenseCone picks for each term the cheaper of two formulas, as Fujisawa, Kojima and Nakata (1997) do.
// A term meets only those after it, so the densest go first and the sparsest are left to meet each other.
func newDenseCone(n int, terms []term, work *denseWork) *denseCone {
	c := &denseCone{n: n, terms: make([]schurTerm, len(terms)), work: work}
	slices.SortStableFunc(terms, func(a, b term) int { return cmp.Compare(len(b.elements), len(a.elements)) })
	remaining := 0
	for j, t := range slices.Backward(terms) {
		remaining += len(t.elements)
		rows := t.nonzeroRows()
		sparse := 3 * len(t.elements) * remaining
		dense := remaining + len(t.elements)*(n/2+8) + (len(rows)+4)*n*n/productSpeedup
		if sparse <= dense {
			rows = nil
		}
		c.terms[j] = schurTerm{t, rows}
	}
	return c
}

func (t *term) nonzeroRows() []int32 {
	rows := make([]int32, 0, 2*len(t.elements))
	for _, e := range t.elements {
		rows = append(rows, e.row, e.col)
	}
	slices.Sort(rows)
	return slices.Clone(slices.Compact(rows))
}

func (c *denseCone) identity(dst []float64) {
	clear(dst)
	for i := range c.n {
		dst[i*c.n+i] = 1
	}
}

func (c *denseCone) factor(dst, a []float64) bool {
	copy(dst, a)
	return cholesky(square(dst, c.n), c.work.interrupted)
}

func (c *denseCone) invert(dst, factor []float64) {
	root := square(c.work.left[:len(dst)], c.n)
	c.identity(root.Data)
	// The root U⁻ᵀ is lower triangular, so each strip of it starts or ends at the diagonal.
	for i, size := range c.strips {
		forwardSolve(square(factor, c.n).part(i, i, c.n-i, c.n-i), root.part(i, i, c.n-i, size))
	}
	clear(dst)
	for i, size := range c.strips {
		rows := root.part(i, 0, size, i+size)
		addMulT(square(dst, c.n).part(0, 0, i+size, i+size), 1, rows, rows)
	}
}

func (c *denseCone) addProduct(dst []float64, alpha float64, a, b []float64) {
	for i, size := range c.strips {
		addMul(square(dst, c.n).part(i, 0, size, c.n), alpha, square(a, c.n).part(i, 0, size, c.n), square(b, c.n))
	}
}

// strips yields the start and size of each strip of the block, until the solve is interrupted.
func (c *denseCone) strips(yield func(start, size int) bool) {
	for i := 0; i < c.n && !c.work.interrupted(); i += panelRows {
		if !yield(i, min(panelRows, c.n-i)) {
			return
		}
	}
}

func (c *denseCone) symmetrize(a []float64) { addTranspose(square(a, c.n), 0.5) }

func (c *denseCone) shrinkRate(factor, d []float64) float64 {
	if c.work.interrupted() {
		return 0
	}
	return max(0, -c.work.lanczos.leastEigenvalue(square(factor, c.n), square(d, c.n)))
}

func (c *denseCone) addSchur(b view, xInv, y []float64) {
	for j := range c.terms {
		t, rest := &c.terms[j], c.terms[j:]
		if c.work.interrupted() {
			return
		}
		dst := b.row(t.variable)
		diagonal := dst[t.variable]
		if t.rows == nil {
			c.addSparseRow(dst, rest, xInv, y)
		} else {
			c.addDenseRow(dst, rest, xInv, y)
		}
		dst[t.variable] = (dst[t.variable] + diagonal) / 2
	}
}

// addDenseRow forms X⁻¹ Fⱼ Y for the first term, from the nonzero rows of Fⱼ alone, and dots it with each term.
func (c *denseCone) addDenseRow(dst []float64, terms []schurTerm, xInv, y []float64) {
	n, w, first := c.n, c.work, &terms[0]
	left := square(w.left, n).part(0, 0, len(first.rows), n)   // those rows of X⁻¹
	right := square(w.right, n).part(0, 0, len(first.rows), n) // those rows of Fⱼ Y
	for k, row := range first.rows {
		w.slot[row] = k
		copy(left.row(k), xInv[int(row)*n:])
		clear(right.row(k))
	}
	for _, e := range first.elements {
		floats.AddScaled(right.row(w.slot[e.row]), e.weight, y[int(e.col)*n:][:n])
		floats.AddScaled(right.row(w.slot[e.col]), e.weight, y[int(e.row)*n:][:n])
	}
	product := w.product[:n*n]
	clear(product)
	addMulT(square(product, n), 1, left, right)
	for i := range terms {
		dst[terms[i].variable] += terms[i].dot(product)
	}
}

// addSparseRow pairs each element of the first term with each element of every term.
func (c *denseCone) addSparseRow(dst []float64, terms []schurTerm, xInv, y []float64) {
	n := c.n
	for _, e := range terms[0].elements {
		xRow, xCol := xInv[int(e.row)*n:][:n], xInv[int(e.col)*n:][:n]
		yRow, yCol := y[int(e.row)*n:][:n], y[int(e.col)*n:][:n]
		for i := range terms {
			sum := 0.0
			for _, f := range terms[i].elements {
				sum += f.weight * (xRow[f.row]*yCol[f.col] + xRow[f.col]*yCol[f.row] +
					xCol[f.row]*yRow[f.col] + xCol[f.col]*yRow[f.row])
			}
			dst[terms[i].variable] += e.weight * sum
		}
	}
}
