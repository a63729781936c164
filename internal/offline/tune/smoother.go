package tune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// moments compares a noise with the data. The smoothed noise is Σ u, where u has covariance D if Σ is right.
// The gradient of the log-likelihood in Σ is half of observed, the sum of u uᵀ, less expected, the sum of D.
type moments struct{ observed, expected mat.Dense }

func newMoments(size int) *moments {
	m := new(moments)
	m.observed.ReuseAs(size, size)
	m.expected.ReuseAs(size, size)
	return m
}

func (m *moments) add(i, j int, observed, expected float64) {
	m.observed.RawRowView(i)[j] += observed
	m.expected.RawRowView(i)[j] += expected
}

// evidence holds the moments of each block, for each noise.
type evidence [][]*moments

// sum adds up the given blocks, which may repeat.
func (e evidence) sum(noise int, picks []int) *moments {
	size, _ := e[0][noise].observed.Dims()
	total := newMoments(size)
	for _, block := range picks {
		total.observed.Add(&total.observed, &e[block][noise].observed)
		total.expected.Add(&total.expected, &e[block][noise].expected)
	}
	return total
}

// smoother is the disturbance smoother of de Jong and Koopman, on the stages that the engine traces.
// It inverts only innovation covariances, so a singular process noise does no harm.
type smoother struct {
	tape   *tape
	noises []*noise
	// distrust multiplies the noise of each measurement, by step and sensor.
	distrust [][]float64

	stages []stage
	// outliers holds, for each sensor, how its measurements compare with all the others.
	outliers [][]misfit

	// r and n are the backward recursion: r is a row, and n is its covariance.
	r, n, u, d       linalg.Mat
	work, more, next linalg.Mat
	judging          judging
}

// stage is what the backward pass needs of one step.
type stage struct {
	fused bool
	rows  []fusion.TracedRow
	noise []float64
	// inverse is S⁻¹, and gain is the transpose of the Kalman gain.
	a, c, r, inverse, gain linalg.Mat
}

// smooth runs the Kalman filter of cfg over the tape, and then goes back over it.
func (s *smoother) smooth(ctx context.Context, cfg *config.Config) (evidence, error) {
	p, err := s.tape.player(ctx, cfg)
	if err != nil {
		return nil, err
	}
	trace := p.Trace()
	if s.stages == nil {
		s.stages = make([]stage, len(s.tape.steps))
	}
	for i := 0; i < len(s.stages) && ctx.Err() == nil; i++ {
		trace.Distrust = s.distrust[i]
		s.stages[i].fused = p.play(i) != nil && s.keep(&s.stages[i], trace)
	}
	return s.goBack(cfg), ctx.Err()
}

// keep stores a traced stage with its gain. It reports false where rounding leaves none.
func (s *smoother) keep(st *stage, t *fusion.Trace) bool {
	st.rows, st.noise = append(st.rows[:0], t.Rows...), append(st.noise[:0], t.Noise...)
	if st.a.Copy(&t.A); len(t.Rows) == 0 {
		return true
	}
	st.c.Copy(&t.C)
	st.r.Copy(&t.R)
	s.next.Mul(&t.C, &t.Prior)
	s.work.Transpose(&t.C)
	s.more.Copy(&t.R)
	s.more.AddMul(1, &s.next, &s.work)
	if !s.invert(&st.inverse, &s.more) {
		return false
	}
	st.gain.Mul(&st.inverse, &s.next)
	return st.gain.Finite()
}

// invert stores the inverse of a in dst, if a is positive definite. It overwrites a.
func (s *smoother) invert(dst, a *linalg.Mat) bool {
	if s.work.Cholesky(a) == 0 {
		return false
	}
	a.InvertLower(&s.work)
	dst.MulT(a, a)
	return true
}

func (s *smoother) goBack(cfg *config.Config) evidence {
	e := make(evidence, blocks)
	for block := range e {
		for _, n := range s.noises {
			_, size := n.dims()
			e[block] = append(e[block], newMoments(size))
		}
	}
	s.outliers = make([][]misfit, len(cfg.Sensors))
	design := fusion.Design{Config: cfg}
	drives, states := drivenStates(&design), len(design.States())
	s.r.Zero(1, states)
	s.n.Zero(states, states)
	for i := len(s.stages) - 1; i >= 0; i-- {
		st, block := &s.stages[i], e[s.tape.steps[i].block]
		if st.fused && len(st.rows) > 0 {
			s.undoUpdate(st)
			s.weighSensors(st, i, block)
		}
		if s.tape.steps[i].fresh || !s.r.Finite() || !s.n.Finite() {
			s.r.Zero(1, states)
			s.n.Zero(states, states)
		} else if st.fused {
			s.undoTransition(st, &cfg.Model, drives, block)
		}
	}
	return e
}

// undoUpdate finds u = S⁻¹e − Kᵀr and D = S⁻¹ + KᵀNK, and takes r and N to before the update.
func (s *smoother) undoUpdate(st *stage) {
	rows, states := st.c.Dims()
	s.work.Zero(1, rows)
	for i, row := range st.rows {
		s.work.Set(0, i, row.Innovation)
	}
	s.u.Mul(&s.work, &st.inverse)
	s.more.Transpose(&st.gain)
	s.u.AddMul(-1, &s.r, &s.more)
	s.d.Copy(&st.inverse)
	s.d.AddCongruence(&s.more, &s.n, &s.work)

	s.r.AddMul(1, &s.u, &st.c)
	s.more.Identity(states)
	s.more.AddMulT(-1, &st.gain, &st.c)
	s.carryBack(&s.more)
	s.n.AddCongruence(&st.c, &st.inverse, &s.work)
}

// carryBack replaces N with aᵀ N a.
func (s *smoother) carryBack(a *linalg.Mat) {
	s.work.Mul(&s.n, a)
	s.next.MulT(a, &s.work)
	s.n.Symmetrize(0.5, &s.next)
}

// weighSensors adds u and D to the moments of the stage's sensors.
func (s *smoother) weighSensors(st *stage, step int, block []*moments) {
	u := s.u.Row(0)
	for first, last := 0, 0; first < len(st.rows); first = last {
		sensor := st.rows[first].Sensor
		for last < len(st.rows) && st.rows[last].Sensor == sensor {
			last++
		}
		s.judge(st, step, first, last)
		k := slices.IndexFunc(s.noises, func(n *noise) bool { return n.sensor == sensor })
		for i := first; k >= 0 && i < last; i++ {
			for j := first; j < last; j++ {
				if a, b, idle := st.rows[i].Value, st.rows[j].Value, s.noises[k].idle; !idle[a] && !idle[b] {
					block[k].add(a, b, u[i]*u[j], s.d.At(i, j))
				}
			}
		}
	}
}

// drivenStates returns, for each row of the process noise, the filter's state that it drives, or −1.
func drivenStates(d *fusion.Design) []int {
	model, carried := &d.Config.Model, d.States()
	drives := make([]int, model.ProcessNoise.SymmetricDim())
	for i := range drives { // A kinematic model's noise drives its last states.
		drives[i] = slices.Index(carried, model.States[len(model.States)-len(drives)+i])
	}
	return drives
}

// undoTransition takes r and N to the stage before, and adds them to the moments of the process noise.
// A noise that acts throughout the step is weighed by the trapezoid rule. Since r has covariance N
// at both ends, that rule costs a little efficiency and no bias.
func (s *smoother) undoTransition(st *stage, model *config.Model, drives []int, block []*moments) {
	atEnd := 0.5
	if model.Traits().NoiseAtEnd {
		atEnd = 1
	}
	s.weighProcess(st, model.ProcessNoise, drives, atEnd, block)
	s.next.Mul(&s.r, &st.a)
	s.r.Copy(&s.next)
	s.carryBack(&st.a)
	s.weighProcess(st, model.ProcessNoise, drives, 1-atEnd, block)
}

func (s *smoother) weighProcess(st *stage, nominal *mat.SymDense, drives []int, share float64, block []*moments) {
	if share == 0 || len(s.noises) == 0 || s.noises[0].sensor != process {
		return
	}
	s.more.Zero(1, len(drives))
	r, amplitude := s.r.Row(0), s.more.Row(0)
	for i, state := range drives {
		if state >= 0 && nominal.At(i, i) > 0 {
			amplitude[i] = math.Sqrt(share * max(st.noise[state], 0) / nominal.At(i, i))
		}
	}
	for i, a := range drives {
		for j, b := range drives {
			if weight := amplitude[i] * amplitude[j]; weight > 0 {
				block[0].add(i, j, weight*r[a]*r[b], weight*s.n.At(a, b))
			}
		}
	}
}
