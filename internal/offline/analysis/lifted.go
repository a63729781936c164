package analysis

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// maxToeplitzRows is the most rows of H whose norm is found exactly.
const maxToeplitzRows = 1000

// lifted holds the norms of the model that takes N steps at once, from the paper's (20) and (21).
// The matrices themselves have up to n⁴ entries, and are not formed.
type lifted struct {
	power        float64 // ‖Aᴺ‖
	reachability float64 // ‖R‖, for R = [I, A, …, Aᴺ⁻¹]
	// observability is ‖O‖, for O = [CAᴺ⁻¹; …; CA; C]. leastObservable is σmin(O), or zero if rounding hides it.
	observability, leastObservable float64
	// toeplitz is ‖H‖, for the blocks Hᵢⱼ = CAʲ⁻ⁱ⁻¹ where j > i. Unless exact, it is an upper bound.
	toeplitz float64
	exact    bool
}

func lift(a, c *mat.Dense, steps int) lifted {
	outputs, n := c.Dims()
	l := lifted{exact: (steps-1)*outputs <= maxToeplitzRows}
	var step, at, reach, work linalg.Mat
	step.SetDense(a)
	at.Transpose(&step)

	// Each binary digit of N doubles the number of steps so far, and may add one.
	var power, powerT linalg.Mat
	power.Identity(n)
	reach.Zero(n, n) // R Rᵀ
	stack := mat.NewDense(1, n, nil)
	for digit := bits.Len(uint(steps)) - 1; digit >= 0; digit-- {
		powerT.Transpose(&power)
		reach.AddCongruence(&powerT, &reach, &work)
		stack = extend(stack, stack, &power)
		work.Mul(&power, &power)
		power.Copy(&work)
		if steps>>digit&1 == 1 {
			powerT.Transpose(&power)
			reach.AddMulT(1, &powerT, &powerT)
			stack = extend(stack, c, &power)
			work.Mul(&power, &step)
			power.Copy(&work)
		}
	}
	reach.AddTranspose(0.5)
	l.power, l.reachability = norm(&power), math.Sqrt(greatestEigenvalue(&reach))
	l.leastObservable, l.observability = singularRange(stack)
	if l.exact {
		l.toeplitz = toeplitzNorm(a, c, steps)
	} else { // Each of H's N − 1 block columns is a part of O.
		l.toeplitz = math.Sqrt(float64(steps-1)) * l.observability
	}
	return l
}

// extend returns a matrix with the Gram matrix of [top; rows power], and no more rows than columns.
// Unlike the Gram matrix itself, it keeps the small singular values.
func extend(top, rows *mat.Dense, power *linalg.Mat) *mat.Dense {
	var right, bottom, stack, r mat.Dense
	power.ToDense(&right)
	bottom.Mul(rows, &right)
	stack.Stack(top, &bottom)
	height, n := stack.Dims()
	if height <= n {
		return &stack
	}
	var qr mat.QR
	qr.Factorize(&stack)
	qr.RTo(&r)
	return r.Slice(0, n, 0, n).(*mat.Dense)
}

func singularRange(a *mat.Dense) (least, greatest float64) {
	var svd mat.SVD
	if !Number(mat.Sum(a)).finite() || !svd.Factorize(a, mat.SVDNone) {
		return 0, math.Inf(1)
	}
	values := svd.Values(nil)
	if _, n := a.Dims(); len(values) == n && values[n-1] > float64(n)*linalg.Epsilon*values[0] {
		least = values[n-1]
	}
	return least, values[0]
}

// toeplitzNorm uses that block (i, j) of H Hᵀ, counted from its end, is block (i−1, j−1) plus CAⁱ (CAʲ)ᵀ.
func toeplitzNorm(a, c *mat.Dense, steps int) float64 {
	if steps == 1 {
		return 0
	}
	outputs, n := c.Dims()
	var step, block, next, markov, markovT, gram linalg.Mat
	step.SetDense(a)
	block.SetDense(c)
	rows := (steps - 1) * outputs
	markov.Zero(rows, n)
	for row := 0; row < rows; row += outputs {
		markov.SetBlock(row, 0, &block)
		next.Mul(&block, &step)
		block, next = next, block
	}
	markovT.Transpose(&markov)
	gram.MulT(&markovT, &markovT)
	for i := outputs; i < rows; i++ {
		for j := outputs; j < rows; j++ {
			gram.Set(i, j, gram.At(i, j)+gram.At(i-outputs, j-outputs))
		}
	}
	return math.Sqrt(greatestEigenvalue(&gram))
}
