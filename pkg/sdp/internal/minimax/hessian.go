package minimax

import (
	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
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

// model is the quadratic model of the error at the current evaluation.
type model struct {
	whiten, gradient *linalg.Mat // those of the evaluation, or of the predicted noise

	tolerance float64 // for Lyapunov equations: the sharper the reaction, the finer

	predicted              innovation
	prior, sensors, slopes linalg.Mat
}

// linearize builds the model. If predicted is set, its curvature is that of the noise that the
// last call of foresee expected. Damping adds that multiple of Tr(ΔGᵀ W ΔG).
func (g *Game) linearize(predicted bool, damping float64) {
	m := &g.model
	m.whiten, m.gradient = &g.innovation.whiten, &g.gradient
	process := g.Process.Linearize(predicted)
	g.assemble(&m.sensors, func(sensor *bures.Ball, _ int) *linalg.Mat { return sensor.Linearize(predicted) })
	if g.projects() {
		g.Process.Project(&g.C)
	}
	if !predicted && damping == 0 {
		return
	}
	g.predict(&m.prior, process, &m.sensors)
	m.prior.AddDiagonal(damping)
	if g.factor(&m.predicted, &m.prior, &m.sensors) {
		m.whiten, m.gradient = &m.predicted.whiten, &m.slopes
		g.work.Mul(m.whiten, &g.mismatch)
		g.toWhitened(m.gradient, &g.work)
	}
}

// reach returns Tr(ΔGᵀ W ΔG) for a change of gain.
func (g *Game) reach(change *linalg.Mat) float64 {
	g.work.Mul(change, &g.C)
	if !g.Stationary {
		return linalg.Dot(&g.work, &g.work)
	}
	g.work2.Mul(&g.w, &g.work)
	return linalg.Dot(&g.work, &g.work2)
}

// toGainChange sets dst to the ΔKᵀ that y stands for.
func (g *Game) toGainChange(dst, y *linalg.Mat) {
	if g.Stationary {
		g.work.Mul(y, &g.wRootInverse)
		y = &g.work
	}
	dst.MulT(g.model.whiten, y)
}

// projects reports whether a Hessian product finds the process ball's reaction from m×n matrices alone.
// It does so in a stage with few outputs, and in one whose ball is a point, which does not react.
func (g *Game) projects() bool {
	return !g.Stationary && (g.Process.Point() || 2*g.m < g.n && g.Process.Size() == g.n)
}

// reweigh sets dProcess and dWeights to the changes in GᵀWG and KᵀWK for the change of gain ΔKᵀ.
func (g *Game) reweigh(change *linalg.Mat) {
	wg, wk := &g.g, &g.Gain
	if g.Stationary {
		wg, wk = &g.wg, &g.wk
	}
	g.work.Mul(change, wg)
	g.work2.MulT(&g.C, &g.work)
	g.dProcess.Symmetrize(-1, g.inBall(&g.work, &g.work2))
	g.work2.Mul(change, wk)
	g.dWeights.Symmetrize(1, &g.work2)
	if g.Stationary {
		g.loop.EstimateT(&g.dProcess, g.model.tolerance)
		g.work.Mul(&g.dProcess, &g.ak)
		g.dWeights.AddSymmetric(&g.ak, &g.work)
	}
}

// react sets dProcess and dSensors to the adversary's reaction to the change of gain ΔKᵀ.
func (g *Game) react(change *linalg.Mat) {
	g.reweigh(change)
	g.Process.Derivative(&g.dProcess)
	g.reactSensors()
}

// reactSensors sets dSensors to the reaction to dWeights, which it may overwrite.
func (g *Game) reactSensors() {
	if len(g.Sensors) == 1 {
		g.dSensors, g.dWeights = g.dWeights, g.dSensors
		g.Sensors[0].Derivative(&g.dSensors)
		return
	}
	g.assemble(&g.dSensors, func(sensor *bures.Ball, row int) *linalg.Mat {
		g.block.Block(&g.dWeights, row, row, sensor.Size(), sensor.Size())
		sensor.Derivative(&g.block)
		return &g.block
	})
}

// foresee tells the balls which noise the model expects once ΔKᵀ is taken from the gain.
func (g *Game) foresee(change *linalg.Mat) {
	g.react(change)
	g.Process.Predict(-1, &g.dProcess)
	g.eachBlock(&g.dSensors, func(sensor *bures.Ball, block *linalg.Mat) { sensor.Predict(-1, block) })
}

// nudge keeps the gain, and moves the noise to where it would go if ΔKᵀ were taken from the gain.
// The noise reacts so sharply near a kink that no gain in float64 may draw the reply that
// certifies it. It must follow linearize with no prediction, and reports false if the result is not finite.
func (g *Game) nudge(change *linalg.Mat) bool {
	g.block.Scale(-1, change)
	g.reweigh(&g.block)
	g.Process.Nudge(g.processWeight(), &g.dProcess)
	g.value.slack = g.Process.Slack
	g.assemble(&g.SensorNoise, func(sensor *bures.Ball, row int) *linalg.Mat {
		g.block.Block(&g.dv, row, row, sensor.Size(), sensor.Size())
		g.work.Block(&g.dWeights, row, row, sensor.Size(), sensor.Size())
		sensor.Nudge(&g.block, &g.work)
		g.value.slack += sensor.Slack
		return &sensor.Worst
	})
	return g.differentiate()
}

// hessianProduct sets dst to half the model's Hessian applied to y. In the steady state it leaves
// out the terms that vanish with the gradient, which keeps the operator positive definite and
// the convergence quadratic.
func (g *Game) hessianProduct(dst, y *linalg.Mat) {
	g.toGainChange(dst, y)
	if g.projects() {
		g.projectedMismatch(&g.work, dst)
	} else {
		g.mismatchChange(&g.work, dst)
	}
	g.work2.Mul(g.model.whiten, &g.work)
	g.toWhitened(dst, &g.work2)
	dst.AddScaled(1, y)
}

// mismatchChange sets dst to the change in the mismatch that the reaction to ΔKᵀ makes. dst may be work.
func (g *Game) mismatchChange(dst, change *linalg.Mat) {
	g.react(change)
	if g.Stationary {
		g.work.Mul(&g.dSensors, &g.akt)
		g.dProcess.AddSymmetric(&g.akt, &g.work)
		g.loop.Estimate(&g.dProcess, g.model.tolerance)
	}
	g.work2.Mul(&g.C, g.inStates(&g.work, &g.dProcess))
	g.measureMismatch(dst, &g.work2, &g.dSensors)
}

// projectedMismatch is mismatchChange for a stage that projects.
func (g *Game) projectedMismatch(dst, change *linalg.Mat) {
	g.work2.Mul(change, &g.Gain)
	g.dWeights.Symmetrize(1, &g.work2)
	g.reactSensors()
	dst.Mul(&g.dSensors, &g.kt)
	if !g.Process.Point() {
		g.block.Mul(change, &g.g) // GᵀG changes by minus CᵀX + XᵀC for this X
		g.Process.ProjectedDerivative(&g.work2, &g.block)
		dst.AddMul(1, &g.work2, &g.gt)
	}
}
