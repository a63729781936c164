package baseline

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// source is a random vector z of a game. It adds X z to the state and Y z to the measurement,
// and so E z to the error of the gain K, where E = X − K Y.
type source struct {
	state, output linalg.Mat // X and Y
	// zeros holds matrices N for which the covariance Σ of z must keep ⟨N, Σ⟩ = 0. Each has a multiplier λ.
	zeros []linalg.Mat
	root  linalg.Root // the centre is S = BᵀB

	miss   linalg.Mat // E
	weight linalg.Mat // D = EᵀE + Σ λN
	// whiten is W with WᵀW = (γI − D)⁻¹. The adversary's best reply is to stretch z by L = I + D WᵀW.
	whiten linalg.Mat
	shift  linalg.Mat // (L − I) Bᵀ, whose norm is the distance moved
	moved  linalg.Mat // L Bᵀ
	worst  linalg.Mat // L S L

	responses  []linalg.Mat
	work, more linalg.Mat
}

func (z *source) setCenter(center *linalg.Mat) { z.root.Factorize(center) }

// weigh sets E and D. It reads as many multipliers as it has zeros.
func (z *source) weigh(gain *linalg.Mat, multipliers []float64) {
	z.miss.Copy(&z.state)
	z.miss.AddMul(-1, gain, &z.output)
	z.weight.MulT(&z.miss, &z.miss)
	for i := range z.zeros {
		z.weight.AddScaled(multipliers[i], &z.zeros[i])
	}
}

// respond finds the best reply when a unit of squared distance costs γ, and returns the source's
// term of the game's value. That is infinite unless γI ≻ D.
func (z *source) respond(gamma float64) float64 {
	z.work.Scale(-1, &z.weight)
	z.work.AddDiagonal(gamma)
	if z.more.Cholesky(&z.work) == 0 {
		return math.Inf(1)
	}
	z.whiten.InvertLower(&z.more)
	z.moved.Transpose(&z.root.Factor)
	z.work.Mul(&z.weight, &z.moved)
	z.more.Mul(&z.whiten, &z.work)
	z.shift.MulT(&z.whiten, &z.more)
	// γ Tr(S D (γI − D)⁻¹) = Tr(S D) + ‖W D Bᵀ‖²
	value := linalg.Dot(&z.moved, &z.work) + linalg.Dot(&z.more, &z.more)
	z.moved.AddScaled(1, &z.shift)
	z.work.Transpose(&z.moved)
	z.worst.MulT(&z.work, &z.work)
	return value
}

// differentiate adds the source's terms to the derivatives of the game's value, at the point of the
// last respond. Its multipliers are the variables from first on.
//
// A variable that changes D by dD and γ by dγ has the slope ⟨dD, L S L⟩ − dγ ‖(L − I) Bᵀ‖².
// The Hessian is twice the Gram matrix of the responses W (dD L − dγ (L − I)) Bᵀ, plus the
// curvature that D itself has in K.
func (z *source) differentiate(gradient []float64, hessian *mat.SymDense, first int) {
	n, size := z.state.Dims()
	m, _ := z.output.Dims()
	if z.responses == nil {
		z.responses = make([]linalg.Mat, n*m+len(z.zeros)+1)
	}
	variables := make([]int, 0, len(z.responses))
	add := func(variable int, change *linalg.Mat) {
		gradient[variable] += linalg.Dot(change, &z.worst)
		z.more.Mul(change, &z.moved)
		z.responses[len(variables)].Mul(&z.whiten, &z.more)
		variables = append(variables, variable)
	}
	for k := range n * m {
		z.work.Zero(size, size)
		for i, e := range z.miss.Row(k / m) {
			for j, y := range z.output.Row(k % m) {
				z.work.Set(i, j, -e*y)
			}
		}
		z.work.AddTranspose(1)
		add(k, &z.work)
	}
	for k := range z.zeros {
		add(first+k, &z.zeros[k])
	}
	gamma := len(gradient) - 1
	gradient[gamma] -= linalg.Dot(&z.shift, &z.shift)
	z.more.Scale(-1, &z.shift)
	z.responses[len(variables)].Mul(&z.whiten, &z.more)
	variables = append(variables, gamma)

	z.work.Zero(m, m)
	addTransformed(&z.work, &z.output, &z.worst)
	for k, i := range variables {
		for l, j := range variables[:k+1] {
			curvature := linalg.Dot(&z.responses[k], &z.responses[l])
			if k < n*m && k/m == l/m {
				curvature += z.work.At(k%m, l%m)
			}
			hessian.SetSym(i, j, hessian.At(i, j)+2*curvature)
		}
	}
}
