package minimax

import (
	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// inflate sets the noise to a guess at the worst case.
func (g *Game) inflate() {
	g.Process.Inflate()
	g.assemble(&g.SensorNoise, func(sensor *bures.Ball, _ int) *linalg.Mat {
		sensor.Inflate()
		return &sensor.Worst
	})
}

// kalmanGain sets Gain = P⁻Cᵀ S⁻¹ from Prior and SensorNoise: the paper's (8) and (14).
func (g *Game) kalmanGain() bool {
	if !g.factor(&g.innovation, &g.Prior, &g.SensorNoise) {
		return false
	}
	g.work.Mul(&g.innovation.whiten, &g.innovation.cp)
	g.Gain.MulT(&g.work, &g.innovation.whiten)
	return true
}

// stageGuess sets Gain to the Kalman gain of the inflated noise.
func (g *Game) stageGuess() bool {
	g.inflate()
	g.predict(&g.Prior, &g.Process.Worst, &g.SensorNoise)
	return g.kalmanGain()
}

// coldStart finds and weighs a first gain. In the steady state it fails if it finds none
// that is stabilising.
func (g *Game) coldStart() bool {
	if !g.Stationary {
		return g.stageGuess() && g.weigh()
	}
	g.inflate()
	noise := &g.dProcess
	noise.Copy(&g.Process.Worst)
	if g.steadyGuess(noise) {
		return true
	}
	// The noise may leave a mode unexcited, or be too ill-conditioned for doubling. Any other
	// noise gives a stabilising gain too, so blend in more and more of a harmless one.
	reach := linalg.Dot(&g.C, &g.C)
	if reach == 0 {
		g.Gain.Zero(g.n, g.m)
		return g.weigh()
	}
	variance := g.SensorNoise.Trace()
	for _, share := range [...]float64{1e-12, 1e-6, 1} {
		noise.AddDiagonal(share * variance / reach)
		g.SensorNoise.AddDiagonal(share * noise.Trace() * reach)
		if g.steadyGuess(noise) {
			return true
		}
	}
	return false
}

// steadyGuess weighs the steady Kalman gain for the process noise q and SensorNoise.
func (g *Game) steadyGuess(q *linalg.Mat) bool {
	return g.riccati.Solve(&g.Prior, &g.A, &g.C, q, &g.SensorNoise) && g.kalmanGain() && g.weigh()
}
