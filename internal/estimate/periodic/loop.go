package periodic

import (
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// noise is a choice of covariances for each step. Those of a step's sensors form one block-diagonal matrix.
type noise struct{ process, sensors []linalg.Mat }

func newNoise(length int) noise {
	return noise{make([]linalg.Mat, length), make([]linalg.Mat, length)}
}

// loop is a filter with a gain for each step of the period, and the error that it makes.
type loop struct {
	a     *linalg.Mat
	steps []loopStep
	// prior holds each step's P⁻, and omega its Ω = GᵀWG, which weighs an error in the prediction.
	prior, omega []linalg.Mat
	// monodromy takes the prediction's error through a whole period, from step 0.
	monodromy linalg.Mat
	lyapunov  linalg.Lyapunov

	sum, next, work, work2 linalg.Mat
}

// loopStep is one step of a loop. A name that ends in t is a transpose.
type loopStep struct {
	c, ct              linalg.Mat
	kept               linalg.Mat // an earlier gain
	gain, kt, g, gt    linalg.Mat // K and G = I − KC
	f, ft, ak, akt     linalg.Mat // F = AG and AK, which lead to the next prediction
	w, wRoot, wg, wk   linalg.Mat // W = Lw Lwᵀ, Lw, WG and WK
	whiten             linalg.Mat // Ls⁻¹, for the innovation's covariance S = Ls Lsᵀ
	mismatch, gradient linalg.Mat // (K S − P⁻Cᵀ)ᵀ, and Ls⁻¹ mismatch Lw: half the gradient, whitened
}

func newLoop(a *linalg.Mat, outputs []linalg.Mat) *loop {
	length := len(outputs)
	l := &loop{a: a, steps: make([]loopStep, length), prior: make([]linalg.Mat, length), omega: make([]linalg.Mat, length)}
	for t := range l.steps {
		l.steps[t].c.Copy(&outputs[t])
		l.steps[t].ct.Transpose(&outputs[t])
	}
	return l
}

func (l *loop) after(t int) int { return (t + 1) % len(l.steps) }

// copyGains takes and weighs the gains of another loop, which are stabilising.
func (l *loop) copyGains(from *loop) {
	for t := range l.steps {
		l.steps[t].gain.Copy(&from.steps[t].gain)
	}
	l.weigh()
}

func (l *loop) keepGains() {
	for t := range l.steps {
		l.steps[t].kept.Copy(&l.steps[t].gain)
	}
}

// restoreGains returns to the gains that keepGains saw. They are yet to be weighed.
func (l *loop) restoreGains() {
	for t := range l.steps {
		l.steps[t].gain.Copy(&l.steps[t].kept)
	}
}

// close derives a step's matrices from its gain.
func (s *loopStep) close(a *linalg.Mat) {
	n, _ := a.Dims()
	s.kt.Transpose(&s.gain)
	s.g.Identity(n)
	s.g.AddMul(-1, &s.gain, &s.c)
	s.gt.Transpose(&s.g)
	s.f.Mul(a, &s.g)
	s.ft.Transpose(&s.f)
	s.ak.Mul(a, &s.gain)
	s.akt.Transpose(&s.ak)
}

// weigh finds all that depends on the gains alone. It reports false if they are not stabilising.
func (l *loop) weigh() bool {
	n, _ := l.a.Dims()
	l.monodromy.Identity(n)
	for t := range l.steps {
		s := &l.steps[t]
		s.close(l.a)
		l.work.Mul(&s.f, &l.monodromy)
		l.monodromy.Copy(&l.work)
		l.omega[t].MulT(&s.g, &s.g)
	}
	if !l.lyapunov.Factorize(&l.monodromy) {
		return false
	}
	l.backward(l.omega)
	for t := range l.steps {
		s := &l.steps[t]
		s.w.Identity(n)
		s.w.AddCongruence(l.a, &l.omega[l.after(t)], &l.work)
		s.w.AddTranspose(0.5)
		if !s.w.Finite() || s.wRoot.Cholesky(&s.w) == 0 {
			return false
		}
		s.wg.Mul(&s.w, &s.g)
		s.wk.Mul(&s.w, &s.gain)
	}
	return true
}

func (l *loop) spectralRadius() float64 {
	var m mat.Dense
	l.monodromy.ToDense(&m)
	return linalg.SpectralRadius(&m)
}

// forward replaces the symmetric Xₜ by the periodic solution of Yₜ₊₁ = Fₜ Yₜ Fₜᵀ + Xₜ₊₁.
// One pass sums what a period adds, an ordinary Lyapunov equation then gives Y₀, and a second pass gives the rest.
func (l *loop) forward(x []linalg.Mat) {
	l.sum.Copy(&x[l.after(0)])
	for t := 1; t < len(x); t++ {
		l.next.Copy(&x[l.after(t)])
		l.next.AddCongruence(&l.steps[t].ft, &l.sum, &l.work)
		l.sum, l.next = l.next, l.sum
	}
	l.lyapunov.Solve(&l.sum)
	x[0].Copy(&l.sum)
	for t := 1; t < len(x); t++ {
		x[t].AddCongruence(&l.steps[t-1].ft, &x[t-1], &l.work)
		x[t].AddTranspose(0.5)
	}
}

// backward is the adjoint of forward: it solves Yₜ = Fₜᵀ Yₜ₊₁ Fₜ + Xₜ.
func (l *loop) backward(x []linalg.Mat) {
	last := len(x) - 1
	l.sum.Copy(&x[last])
	for t := last - 1; t >= 0; t-- {
		l.next.Copy(&x[t])
		l.next.AddCongruence(&l.steps[t].f, &l.sum, &l.work)
		l.sum, l.next = l.next, l.sum
	}
	l.lyapunov.SolveT(&l.sum)
	x[0].Copy(&l.sum)
	for t := last; t > 0; t-- {
		x[t].AddCongruence(&l.steps[t].f, &x[l.after(t)], &l.work)
		x[t].AddTranspose(0.5)
	}
}

// predict stores in dst the covariance of each step's prediction under a noise.
func (l *loop) predict(dst []linalg.Mat, n *noise) {
	for t := range l.steps {
		next := l.after(t)
		dst[next].Copy(&n.process[next])
		dst[next].AddCongruence(&l.steps[t].akt, &n.sensors[t], &l.work)
	}
	l.forward(dst)
}

// propagate sets the priors and factors the innovations' covariances. It reports false if rounding has left one singular.
func (l *loop) propagate(n *noise) bool {
	l.predict(l.prior, n)
	for t := range l.steps {
		if !l.factor(t, n) {
			return false
		}
	}
	return true
}

// factor sets a step's whiten from its prior.
func (l *loop) factor(t int, n *noise) bool {
	s := &l.steps[t]
	l.work2.Copy(&n.sensors[t])
	l.work2.AddCongruence(&s.ct, &l.prior[t], &l.work)
	if !l.work2.Finite() || l.work.Cholesky(&l.work2) == 0 {
		return false
	}
	s.whiten.InvertLower(&l.work)
	return true
}

// posterior sets dst = G P⁻ Gᵀ + K Σv Kᵀ.
func (l *loop) posterior(dst *linalg.Mat, t int, n *noise) {
	s := &l.steps[t]
	dst.Zero(l.a.Dims())
	dst.AddCongruence(&s.gt, &l.prior[t], &l.work)
	dst.AddCongruence(&s.kt, &n.sensors[t], &l.work)
	dst.AddTranspose(0.5)
}

// measureMismatch sets dst = Σv Kᵀ − C P⁻ Gᵀ, which is zero at the Kalman gain.
func (l *loop) measureMismatch(dst *linalg.Mat, t int, prior, sensors *linalg.Mat) {
	s := &l.steps[t]
	l.work.Mul(&s.c, prior)
	dst.Mul(sensors, &s.kt)
	dst.AddMul(-1, &l.work, &s.gt)
}

// toWhitened sets dst = Ls⁻¹ mismatch Lw. The two may be one matrix.
func (l *loop) toWhitened(dst *linalg.Mat, t int, mismatch *linalg.Mat) {
	l.work.Mul(&l.steps[t].whiten, mismatch)
	dst.Mul(&l.work, &l.steps[t].wRoot)
}

// differentiate finds the gradient under a noise. Its squared size is the regret: about what the Kalman gains would save.
func (l *loop) differentiate(n *noise) (regret float64, ok bool) {
	if !l.propagate(n) {
		return 0, false
	}
	for t := range l.steps {
		s := &l.steps[t]
		l.measureMismatch(&s.mismatch, t, &l.prior[t], &n.sensors[t])
		l.toWhitened(&s.gradient, t, &s.mismatch)
		regret += linalg.Dot(&s.gradient, &s.gradient)
	}
	return regret, linalg.Finite(regret)
}

// kalmanGain sets a step's gain to P⁻CᵀS⁻¹. It must follow factor.
func (l *loop) kalmanGain(t int) {
	s := &l.steps[t]
	l.work.Mul(&s.c, &l.prior[t])
	l.work2.Mul(&s.whiten, &l.work)
	s.gain.MulT(&l.work2, &s.whiten)
}

const (
	// maxPolicySteps allows for the linear convergence of a mode on the unit circle that the noise misses.
	maxPolicySteps = 60
	// remainingRegrets bounds all later savings by the next, since they fall quadratically or at worst by a constant factor.
	remainingRegrets = 20
)

// optimize turns weighed gains into the periodic Kalman filter for a noise, by Hewer's policy iteration, and leaves
// them stabilising. It returns the sum of the posteriors' traces, and how far that may still be above the least.
func (l *loop) optimize(n *noise, tolerance float64) (sum, doubt float64, ok bool) {
	var posterior linalg.Mat
	for range maxPolicySteps {
		regret, finite := l.differentiate(n)
		if !finite {
			break
		}
		sum, doubt, ok = 0, remainingRegrets*regret, true
		for t := range l.steps {
			l.posterior(&posterior, t, n)
			sum += posterior.Trace()
		}
		if doubt <= max(tolerance, linalg.Epsilon)*sum || !l.improve() {
			break
		}
	}
	return sum, doubt, ok
}

// improve moves to the Kalman gains of the priors in hand, unless they would leave a mode uncorrected.
func (l *loop) improve() bool {
	l.keepGains()
	for t := range l.steps {
		l.kalmanGain(t)
	}
	if l.weigh() {
		return true
	}
	l.restoreGains()
	return false
}
