package periodic

import (
	"context"

	"github.com/drkf-ros/drkf/internal/num/bures"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// game is a loop and the adversary who picks its noise.
type game struct {
	problem *Problem
	states  int
	steps   []gameStep
	// loop holds the gains in hand. kalman is the workspace of the lower bound.
	loop, kalman *loop
	worst        noise

	// These are sums over the period, for the weighed gains.
	nominal float64 // the error under the nominal noise
	stake   float64 // a lower bound on what the radii add to it
	order   float64 // the sizes of the balls that have a radius
	// These depend on the adversary's reply too.
	bound  float64 // the worst-case error is at most this
	smooth float64 // the function being minimised: bound plus the barriers
	slack  float64 // how far the reply falls short of bound
	regret float64 // about how much the Kalman gains of the reply would save

	block linalg.Mat
}

// gameStep holds the balls of one step, and the weights that the gains give them.
type gameStep struct {
	process bures.Ball
	sensors []bures.Ball
	// rows holds the first row of each sensor in the step's C, and then the number of rows.
	rows []int
	// onSensors is KᵀWK. The weight on the process noise is the loop's Ω.
	onSensors linalg.Mat
}

func (s *gameStep) outputs() int { return s.rows[len(s.sensors)] }

func newGame(p *Problem) *game {
	var a, c, center, block linalg.Mat
	a.SetDense(p.A)
	c.SetDense(p.C)
	first := []int{0}
	for i, ball := range p.Sensors {
		first = append(first, first[i]+ball.Center.SymmetricDim())
	}
	set := func(dst *bures.Ball, ball sdp.Ball) {
		center.SetSym(ball.Center)
		dst.Set(&center, ball.Radius)
	}

	length := len(p.Reports)
	g := &game{problem: p, states: p.Process.Center.SymmetricDim(), steps: make([]gameStep, length), worst: newNoise(length)}
	outputs := make([]linalg.Mat, length)
	for t, sensors := range p.Reports {
		s := &g.steps[t]
		set(&s.process, p.Process)
		s.sensors, s.rows = make([]bures.Ball, len(sensors)), []int{0}
		for k, sensor := range sensors {
			set(&s.sensors[k], p.Sensors[sensor])
			s.rows = append(s.rows, s.rows[k]+s.sensors[k].Size())
		}
		outputs[t].Zero(s.outputs(), g.states)
		for k, sensor := range sensors {
			block.Block(&c, first[sensor], 0, s.sensors[k].Size(), g.states)
			outputs[t].SetBlock(s.rows[k], 0, &block)
		}
	}
	g.loop, g.kalman = newLoop(&a, outputs), newLoop(&a, outputs)
	return g
}

// choose fills dst with the covariance that f gives for each ball.
func (g *game) choose(dst *noise, f func(*bures.Ball) *linalg.Mat) {
	for t := range g.steps {
		s := &g.steps[t]
		dst.process[t].Copy(f(&s.process))
		dst.sensors[t].Zero(s.outputs(), s.outputs())
		for k := range s.sensors {
			dst.sensors[t].SetBlock(s.rows[k], s.rows[k], f(&s.sensors[k]))
		}
	}
}

// sensorBlock returns the part of a step's m×m matrix that belongs to its kth sensor. It holds until the next call.
func (g *game) sensorBlock(s *gameStep, k int, m *linalg.Mat) *linalg.Mat {
	size := s.sensors[k].Size()
	g.block.Block(m, s.rows[k], s.rows[k], size, size)
	return &g.block
}

// weigh gives each ball its weight under the gains in hand. It reports false if they are not stabilising.
func (g *game) weigh() bool {
	if !g.loop.weigh() {
		return false
	}
	g.nominal, g.stake, g.order = 0, 0, 0
	weigh := func(b *bures.Ball, weight *linalg.Mat) {
		b.Weigh(weight)
		g.nominal += b.Nominal
		if !b.Point() {
			g.stake += b.Stake()
			g.order += float64(b.Size())
		}
	}
	for t := range g.steps {
		s, closed := &g.steps[t], &g.loop.steps[t]
		s.onSensors.MulT(&closed.gain, &closed.wk)
		s.onSensors.AddTranspose(0.5)
		if !s.onSensors.Finite() {
			return false
		}
		weigh(&s.process, &g.loop.omega[t])
		for k := range s.sensors {
			weigh(&s.sensors[k], g.sensorBlock(s, k, &s.onSensors))
		}
	}
	return true
}

// respond finds the adversary's reply to the weighed gains under a barrier of weight mu, and from it the gradient.
// It reports false if they are not finite.
func (g *game) respond(mu float64) (ok bool) {
	g.bound, g.smooth, g.slack = 0, 0, 0
	g.choose(&g.worst, func(b *bures.Ball) *linalg.Mat {
		g.smooth += b.Respond(mu)
		g.bound += b.Bound
		g.slack += b.Slack
		return &b.Worst
	})
	g.regret, ok = g.loop.differentiate(&g.worst)
	return ok && linalg.Finite(g.smooth)
}

const (
	// maxStartSteps bounds the steps of the Riccati recursion that may pass before its gains are stabilising.
	maxStartSteps = 20000
	// startTolerance is loose, since the search moves the gains anyway.
	startTolerance = 1e-4
)

// start finds and weighs the periodic Kalman gains of a guess at the worst noise.
func (g *game) start(ctx context.Context) error {
	g.choose(&g.worst, func(b *bures.Ball) *linalg.Mat {
		b.Inflate()
		return &b.Worst
	})
	if err := g.stabilize(ctx); err != nil {
		return err
	}
	g.loop.optimize(&g.worst, startTolerance)
	if !g.weigh() {
		return ErrUnstable
	}
	return nil
}

// stabilize runs the Riccati recursion until one period of its gains is stabilising. Any noise that reaches every
// mode will do for that, so it adds a process noise of about the size that the sensors can see.
func (g *game) stabilize(ctx context.Context) error {
	l := g.loop
	var variance, reach float64
	for t := range l.steps {
		variance += g.worst.sensors[t].Trace()
		reach += linalg.Dot(&l.steps[t].c, &l.steps[t].c)
	}
	visible := 1.0
	if reach > 0 {
		visible = variance / reach
	}
	var at, posterior linalg.Mat
	at.Transpose(l.a)
	posterior.Zero(g.states, g.states)
	for range maxStartSteps/len(l.steps) + g.states {
		if err := ctx.Err(); err != nil {
			return err
		}
		for t := range l.steps {
			l.prior[t].Copy(&g.worst.process[t])
			l.prior[t].AddDiagonal(visible)
			l.prior[t].AddCongruence(&at, &posterior, &l.work)
			if !l.factor(t, &g.worst) {
				return ErrUnstable
			}
			l.kalmanGain(t)
			l.steps[t].close(l.a)
			l.posterior(&posterior, t, &g.worst)
		}
		if l.weigh() {
			return nil
		}
	}
	return ErrUnstable
}
