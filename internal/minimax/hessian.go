package minimax

import (
	"github.com/drkf-ros/drkf/internal/bures"
	"github.com/drkf-ros/drkf/internal/linalg"
)

// Steps are taken in whitened coordinates: the m×n matrix Y stands for the change of gain
// ΔKᵀ = Ls⁻ᵀ Y Lw⁻¹. Against fixed noise the error then changes by 2⟨gradient, Y⟩ + ‖Y‖², whatever
// the units and conditioning of the model. The adversary's reaction adds a semidefinite term.

// toWhitened sets dst = a Lw.
func (g *Game) toWhitened(dst, a *linalg.Mat) {
	if g.Stationary {
		dst.Mul(a, &g.wRoot)
	} else {
		dst.Copy(a)
	}
}

// toGainChange sets dst to the ΔKᵀ that y stands for.
func (g *Game) toGainChange(dst, y *linalg.Mat) {
	if g.Stationary {
		g.work.Mul(y, &g.wRootInverse)
		y = &g.work
	}
	dst.MulT(&g.whiten, y)
}

// hessianProduct sets dst to half the Hessian applied to y. In the steady state it leaves out
// the terms that vanish with the gradient, which keeps the operator positive definite and the
// convergence quadratic.
func (g *Game) hessianProduct(dst, y *linalg.Mat) {
	wg, wk := &g.g, &g.Gain
	if g.Stationary {
		wg, wk = &g.wg, &g.wk
	}
	// The change in the weights,
	g.toGainChange(dst, y)
	g.work.Mul(dst, wg)
	g.dProcess.MulT(&g.C, &g.work)
	g.dProcess.AddTranspose(-1)
	g.work2.Mul(dst, wk)
	if g.Stationary {
		g.loop.SolveT(&g.dProcess)
		g.work.Mul(&g.dProcess, &g.ak)
		g.work2.AddMulT(0.5, &g.ak, &g.work)
	}
	g.work2.AddTranspose(1)
	// the adversary's reaction to it,
	g.Process.Derivative(&g.dProcess)
	g.assemble(&g.dSensors, func(sensor *bures.Ball, row int) *linalg.Mat {
		g.block.Block(&g.work2, row, row, sensor.Size(), sensor.Size())
		sensor.Derivative(&g.block)
		return &g.block
	})
	// and the effect of both on the gradient.
	g.gradientChange(dst)
	dst.AddScaled(1, y)
}

// barrierDerivative sets dst to the derivative of gradient in the barrier's weight.
func (g *Game) barrierDerivative(dst *linalg.Mat) {
	g.Process.BarrierDerivative(&g.dProcess)
	g.assemble(&g.dSensors, func(sensor *bures.Ball, _ int) *linalg.Mat {
		sensor.BarrierDerivative(&g.block)
		return &g.block
	})
	g.gradientChange(dst)
}

// gradientChange sets dst to the change in gradient when the noise changes by dProcess and dSensors.
func (g *Game) gradientChange(dst *linalg.Mat) {
	if g.Stationary {
		g.accumulate(&g.dProcess, &g.dSensors)
	}
	g.work2.Mul(&g.C, &g.dProcess)
	g.measureMismatch(&g.block, &g.work2, &g.dSensors)
	g.toWhitened(dst, &g.block)
}
