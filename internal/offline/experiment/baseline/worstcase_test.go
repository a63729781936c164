package baseline

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

var testRadii = []float64{0.01, 0.3, 10}

// power raises a positive semidefinite matrix to a power.
func power(t *testing.T, a mat.Matrix, exponent float64) *mat.Dense {
	t.Helper()
	n, _ := a.Dims()
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data), true) {
		t.Fatal("no eigendecomposition")
	}
	values := eigen.Values(nil)
	for i, v := range values {
		values[i] = math.Pow(max(v, 0), exponent)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return product(&vectors, mat.NewDiagDense(n, values), vectors.T())
}

func buresDistance(t *testing.T, a, b mat.Matrix) float64 {
	t.Helper()
	root := power(t, a, 0.5)
	return math.Sqrt(mat.Trace(a) + mat.Trace(b) - 2*mat.Trace(power(t, product(root, b, root), 0.5)))
}

// jointCovariance is that of (x, Cx + v).
func jointCovariance(c, p, noise mat.Matrix) *mat.Dense {
	var top, bottom, joint mat.Dense
	top.Augment(p, product(p, c.T()))
	bottom.Augment(product(c, p), sum(product(c, p, c.T()), 1, noise))
	joint.Stack(&top, &bottom)
	return &joint
}

// spend returns an upper bound on Bures²(center, s), which the program can make tight.
func spend(t *testing.T, p *program, center, s mat.Matrix) float64 {
	t.Helper()
	n, _ := center.Dims()
	y := p.square(n)
	p.semidefinite(power(t, center, 0), y, s)
	return mat.Trace(center) + mat.Trace(s) - 2*mat.Trace(product(power(t, center, 0.5), y))
}

// stageStatement states a stage as its authors do, for the previous posterior, which is nil at the first.
// It returns the covariance of the state and its measurement.
type stageStatement func(p *program, m *Model, theta float64, previous mat.Matrix) *mat.Dense

// checkAgainstInteriorPoint compares a design's stages with the SDPs that maximise the Kalman posterior's trace.
func checkAgainstInteriorPoint(t *testing.T, d Design, statement stageStatement) {
	t.Helper()
	for seed := range uint64(4) {
		m := randomModel(seed + 2)
		outputs, n := m.C.Dims()
		for _, theta := range testRadii {
			var previous mat.Matrix
			for i, stage := range design(t, d, m, theta, 3) {
				var cross, output mat.Matrix
				want, err := maximize(t.Context(), func(p *program) float64 {
					joint, posterior := statement(p, m, theta, previous), p.symmetric(n)
					cross, output = joint.Slice(0, n, n, n+outputs), joint.Slice(n, n+outputs, n, n+outputs)
					p.semidefinite(sum(joint.Slice(0, n, 0, n), -1, posterior), cross, output)
					return mat.Trace(posterior)
				})
				if got := mat.Trace(&stage.Posterior); err != nil || math.Abs(got-want) > 1e-6*want {
					t.Fatalf("seed %d, θ = %g, stage %d: the worst case is %.9g; the SDP gives %.9g, %v", seed, theta, i, got, want, err)
				}
				checkNear(t, "the gain times the output's covariance", product(&stage.Gain, output), cross, 1e-3)
				previous = &stage.Posterior
			}
		}
	}
}

func nominalPrior(m *Model, previous mat.Matrix) mat.Matrix {
	if previous == nil {
		return m.Initial
	}
	return predict(m, previous)
}

func TestJointMatchesItsSDP(t *testing.T) {
	checkAgainstInteriorPoint(t, Joint, func(p *program, m *Model, theta float64, previous mat.Matrix) *mat.Dense {
		return p.ball(jointCovariance(m.C, nominalPrior(m, previous), m.Measurement), theta)
	})
}

func TestPriorBallsMatchesItsSDP(t *testing.T) {
	checkAgainstInteriorPoint(t, PriorBalls, func(p *program, m *Model, theta float64, previous mat.Matrix) *mat.Dense {
		return jointCovariance(m.C, p.ball(nominalPrior(m, previous), theta), p.ball(m.Measurement, theta))
	})
}

func TestBicausalMatchesItsSDP(t *testing.T) {
	checkAgainstInteriorPoint(t, Bicausal, func(p *program, m *Model, theta float64, previous mat.Matrix) *mat.Dense {
		outputs, n := m.C.Dims()
		w, v := p.symmetric(n), p.symmetric(outputs)
		noise := jointCovariance(m.C, w, v)
		if previous == nil {
			p.nonnegative(theta - spend(t, p, jointCovariance(m.C, m.Initial, m.Measurement), noise))
			return noise
		}
		past, ca := p.symmetric(n), product(m.C, m.A)
		h := power(t, sum(sum(power(t, m.Process, 0), 1, product(m.A.T(), m.A)), 1, product(ca.T(), ca)), 0.5)
		p.nonnegative(theta - spend(t, p, jointCovariance(m.C, m.Process, m.Measurement), noise) -
			spend(t, p, product(h, previous, h), product(h, past, h)))
		return jointCovariance(m.C, sum(product(m.A, past, m.A.T()), 1, w), v)
	})
}

// The SDP's answer must be a stationary point of the recursion that lies in both balls, and no
// other such point may be worse. Points near it show whether it is the maximum.
func TestSteadyPriorBallsBeatsFeasiblePoints(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for seed := range uint64(3) {
		m := randomModel(seed + 3)
		for _, theta := range testRadii {
			prior, noise, err := steadyWorstCase(t.Context(), m, theta)
			if err != nil {
				t.Fatal(err)
			}
			gain, posterior := textbookUpdate(t, m.C, prior, noise)
			checkNear(t, "the gain", &design(t, SteadyPriorBalls, m, theta, 1)[0].Gain, gain, 1e-7)
			center, worst := predict(m, posterior), mat.Trace(posterior)
			if far := max(buresDistance(t, center, prior), buresDistance(t, m.Measurement, noise)); far > theta*(1+1e-4) {
				t.Errorf("seed %d: the worst case is %g from its centre, beyond %g", seed, far, theta)
			}
			if limit := mat.Trace(&design(t, PriorBalls, m, theta, 60)[59].Posterior); limit > worst*(1+1e-6) {
				t.Errorf("seed %d, θ = %g: the time-varying filter reaches %g, above %g", seed, theta, limit, worst)
			}
			var best float64
			for _, spread := range []float64{1e-3, 1e-2, 1e-2, 0.1, 0.1, 1} {
				best = max(best, settle(t, m, perturbedMove(t, r, center, prior, theta, spread),
					perturbedMove(t, r, m.Measurement, noise, theta, spread), posterior))
			}
			if best > worst*(1+1e-6) || best < worst*(1-1e-3) {
				t.Errorf("seed %d, θ = %g: the best sampled point has %.9g against %.9g", seed, theta, best, worst)
			}
		}
	}
}

// perturbedMove returns a matrix M of norm θ, near the one for which (from^½ + M)(from^½ + M)ᵀ = to.
func perturbedMove(t *testing.T, r *rand.Rand, from, to mat.Matrix, theta, spread float64) *mat.Dense {
	t.Helper()
	n, _ := from.Dims()
	root := power(t, from, 0.5)
	move := sum(product(inverse(t, root), power(t, product(root, to, root), 0.5)), -1, root)
	move = sum(move, spread*theta, randomDense(r, n, n, 1))
	move.Scale(theta/mat.Norm(move, 2), move)
	return move
}

// settle returns the limit of the posterior's trace when every stage makes the same two moves.
func settle(t *testing.T, m *Model, priorMove, noiseMove, posterior *mat.Dense) float64 {
	t.Helper()
	noise := sum(power(t, m.Measurement, 0.5), 1, noiseMove)
	for range 100 {
		prior := sum(power(t, predict(m, posterior), 0.5), 1, priorMove)
		_, posterior = textbookUpdate(t, m.C, product(prior, prior.T()), product(noise, noise.T()))
	}
	return mat.Trace(posterior)
}

// A risk-sensitive filter's prior is the covariance that maximises θ E‖x‖² less twice the divergence
// from the nominal prior. The test recovers that prior from the posterior, and tries its neighbours.
func TestRiskSensitivePriorBeatsItsNeighbours(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	m := randomModel(5)
	n := m.Process.SymmetricDim()
	information := product(m.C.T(), inverse(t, m.Measurement), m.C)
	for theta, d := range map[float64]Design{0.5: RiskAverse, -5: RiskSeeking} {
		var previous mat.Matrix
		for i, stage := range design(t, d, m, math.Abs(theta), 3) {
			precision := inverse(t, nominalPrior(m, previous))
			reward := func(s mat.Matrix) float64 {
				return theta*mat.Trace(s) - mat.Trace(product(precision, s)) + math.Log(mat.Det(s))
			}
			prior := inverse(t, sum(inverse(t, &stage.Posterior), -1, information))
			for range 50 {
				root := product(power(t, prior, 0.5), sum(power(t, prior, 0), 1, randomDense(r, n, n, 1e-3)))
				if other := reward(product(root, root.T())); other > reward(prior) {
					t.Fatalf("θ = %g, stage %d: a neighbour gains %g, above %g", theta, i, other, reward(prior))
				}
			}
			previous = &stage.Posterior
		}
	}
}
