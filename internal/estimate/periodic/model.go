package periodic

import (
	"context"

	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// model is the quadratic model of the worst-case error, in whitened coordinates: a step's m×n matrix Y stands for
// ΔKᵀ = Ls⁻ᵀ Y Lw⁻¹, and the steps' Y are stacked. Against fixed noise the error then changes by 2⟨gradient, Y⟩ + ‖Y‖².
// The adversary's reaction adds a semidefinite term. Terms that vanish with the gradient are left out.
type model struct {
	*game
	// first holds each step's first row in the stack, and then the number of rows.
	first []int
	// change holds each step's ΔKᵀ.
	change, wRootInverse []linalg.Mat
	// weights holds the changes in GᵀWG and KᵀWK, and reaction those in the noise.
	weights, reaction, expected noise
	priors                      []linalg.Mat

	cg                   linalg.CG
	stack, part, scratch linalg.Mat
}

func newModel(g *game) *model {
	length := len(g.steps)
	m := &model{
		game: g, first: []int{0}, change: make([]linalg.Mat, length), wRootInverse: make([]linalg.Mat, length),
		weights: newNoise(length), reaction: newNoise(length), expected: newNoise(length), priors: make([]linalg.Mat, length),
	}
	for t := range g.steps {
		m.first = append(m.first, m.first[t]+g.steps[t].outputs())
	}
	return m
}

// maxConjugateSteps bounds the time and memory of one Newton step. One that is cut short still descends.
const maxConjugateSteps = 150

// newtonStep sets change to what Newton's method takes from the gains, and returns the fall in error that it expects.
// If predicted is set, the curvature is that of the noise that foresee expected.
// Conjugate gradients stop with the share forcing of that fall still to be had.
func (m *model) newtonStep(ctx context.Context, predicted bool, forcing float64) (float64, error) {
	l := m.loop
	m.choose(&m.expected, func(b *bures.Ball) *linalg.Mat { return b.Linearize(predicted) })
	if predicted && !l.propagate(&m.expected) {
		l.propagate(&m.worst)
	}
	m.stack.Zero(m.first[len(l.steps)], m.states)
	for t := range l.steps {
		m.wRootInverse[t].InvertLower(&l.steps[t].wRoot)
		l.toWhitened(&m.part, t, &l.steps[t].mismatch)
		m.stack.SetBlock(m.first[t], 0, &m.part)
	}
	m.cg.Start(&m.stack)
	for range min(m.first[len(l.steps)]*m.states, maxConjugateSteps) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		m.hessianProduct(&m.cg.Direction)
		if !m.cg.Step(&m.stack) || m.cg.Residual <= forcing*m.cg.Energy {
			break
		}
	}
	m.unstack(&m.cg.Solution)
	return m.cg.Energy, nil
}

// unstack sets change to what y stands for.
func (m *model) unstack(y *linalg.Mat) {
	for t := range m.steps {
		m.part.Block(y, m.first[t], 0, m.steps[t].outputs(), m.states)
		m.scratch.Mul(&m.part, &m.wRootInverse[t])
		m.change[t].MulT(&m.loop.steps[t].whiten, &m.scratch)
	}
}

// reweigh sets weights for adding change to the gains.
func (m *model) reweigh() {
	l := m.loop
	for t := range l.steps {
		m.part.Mul(&m.change[t], &l.steps[t].wg)
		m.scratch.MulT(&l.steps[t].c, &m.part)
		m.weights.process[t].Symmetrize(-1, &m.scratch)
	}
	l.backward(m.weights.process)
	for t := range l.steps {
		m.part.Mul(&m.change[t], &l.steps[t].wk)
		m.weights.sensors[t].Symmetrize(1, &m.part)
		m.weights.sensors[t].AddCongruence(&l.steps[t].ak, &m.weights.process[l.after(t)], &m.scratch)
	}
}

// react sets reaction for adding change to the gains.
func (m *model) react() {
	m.reweigh()
	for t := range m.steps {
		s := &m.steps[t]
		m.reaction.process[t].Copy(&m.weights.process[t])
		s.process.Derivative(&m.reaction.process[t])
		m.reaction.sensors[t].Zero(s.outputs(), s.outputs())
		for k := range s.sensors {
			block := m.sensorBlock(s, k, &m.weights.sensors[t])
			s.sensors[k].Derivative(block)
			m.reaction.sensors[t].SetBlock(s.rows[k], s.rows[k], block)
		}
	}
}

// hessianProduct sets stack to half the model's Hessian applied to y.
func (m *model) hessianProduct(y *linalg.Mat) {
	m.unstack(y)
	m.react()
	m.loop.predict(m.priors, &m.reaction)
	for t := range m.steps {
		m.loop.measureMismatch(&m.part, t, &m.priors[t], &m.reaction.sensors[t])
		m.loop.toWhitened(&m.part, t, &m.part)
		m.stack.SetBlock(m.first[t], 0, &m.part)
	}
	m.stack.AddScaled(1, y)
}

// foresee tells the balls which noise the model expects once change is taken from the gains.
func (m *model) foresee() {
	m.react()
	for t := range m.steps {
		s := &m.steps[t]
		s.process.Predict(-1, &m.reaction.process[t])
		for k := range s.sensors {
			s.sensors[k].Predict(-1, m.sensorBlock(s, k, &m.reaction.sensors[t]))
		}
	}
}

// nudge keeps the gains, and moves the noise to where it would go if change were taken from them. Near a kink, no
// gains in float64 may draw the reply that certifies them. It must follow a step that was not predicted.
func (m *model) nudge() {
	m.reweigh()
	for t := range m.steps {
		s := &m.steps[t]
		m.part.Scale(-1, &m.weights.process[t])
		s.process.Nudge(&m.loop.omega[t], &m.part)
		for k := range s.sensors {
			m.part.Scale(-1, m.sensorBlock(s, k, &m.weights.sensors[t]))
			s.sensors[k].Nudge(m.sensorBlock(s, k, &s.onSensors), &m.part)
		}
	}
	m.choose(&m.worst, func(b *bures.Ball) *linalg.Mat { return &b.Worst })
}
