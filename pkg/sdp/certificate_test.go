package sdp_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// solved is a problem with its result: a steady state if it has a, and a stage if not.
type solved struct {
	name string
	a    *mat.Dense
	sdp.Stage
	result *sdp.Result
}

// solveSystem solves the steady state of p, its initial stage, and two warm stages after that.
func solveSystem(t *testing.T, solver *sdp.Solver, seed int, p *sdp.Stationary) []solved {
	t.Helper()
	stage := sdp.Stage{Process: p.Process, C: p.C, Sensors: p.Sensors}
	all := []solved{{fmt.Sprintf("seed %d, steady state", seed), p.A, stage, new(sdp.Result)}}
	if err := solver.SolveStationary(t.Context(), p, all[0].result); err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	for i := range 3 {
		r := solveStage(t, solver, &stage)
		all = append(all, solved{fmt.Sprintf("seed %d, stage %d", seed, i), nil, stage, r})
		stage.Propagated, stage.Start = congruence(p.A, &r.Posterior), &r.Gain
	}
	return all
}

func solveStage(t *testing.T, solver *sdp.Solver, stage *sdp.Stage) *sdp.Result {
	t.Helper()
	r := new(sdp.Result)
	if err := solver.SolveStage(t.Context(), stage, r); err != nil {
		t.Fatal(err)
	}
	return r
}

func (s *solved) filter(process, sensors mat.Matrix) exactFilter {
	f := exactFilter{c: exactly(s.C), process: exactly(process), sensors: exactly(sensors)}
	switch {
	case s.a != nil:
		f.a = exactly(s.a)
	case s.Propagated != nil:
		f.propagated = exactly(s.Propagated)
	default:
		f.propagated = f.process.plus(-1, f.process)
	}
	return f
}

// verify checks every claim of a result by means that share no code with the solver.
func (s *solved) verify(t *testing.T) {
	t.Helper()
	r := s.result
	verifyInBall(t, s.name+", process noise", s.Process, &r.ProcessNoise)
	row := 0
	for i, b := range s.Sensors {
		end := row + b.Center.SymmetricDim()
		verifyInBall(t, fmt.Sprintf("%s, sensor %d", s.name, i), b, r.MeasurementNoise.SliceSym(row, end))
		row = end
	}
	f, gain := s.filter(&r.ProcessNoise, &r.MeasurementNoise), exactly(&r.Gain)
	reached, least := f.meanSquaredError(gain), f.least(gain)
	if reached > r.WorstCaseMSE || least < (1-r.Gap)*r.WorstCaseMSE {
		t.Errorf("%s: the gain's error is %.17g and the least is %.17g, but the certificate has %.17g with gap %g",
			s.name, reached, least, r.WorstCaseMSE, r.Gap)
	}
	if trace := r.Posterior.Trace(); math.Abs(trace-reached) > (1e-12+r.Gap)*reached {
		t.Errorf("%s: the posterior's trace is %.17g, want %.17g", s.name, trace, reached)
	}
	if values := eigenvalues(&r.Posterior); values[0] < -1e-14*values[len(values)-1] {
		t.Errorf("%s: the posterior has the eigenvalue %g", s.name, values[0])
	}
}

// verifyInBall checks the Bures distance, and the paper's tube for the eigenvalues.
func verifyInBall(t *testing.T, name string, b sdp.Ball, noise mat.Symmetric) {
	t.Helper()
	nominal, values := eigenvalues(b.Center), eigenvalues(noise)
	last := len(values) - 1
	// The square root of a nearly singular matrix keeps only half the digits.
	rounding := math.Sqrt(values[last]) * min(1e-7, 1e-14*math.Sqrt(values[last]/max(nominal[0], 0)))
	if distance := buresDistance(b.Center, noise); distance > b.Radius+rounding {
		t.Errorf("%s: the distance from the centre is %.17g, and the radius %.17g", name, distance, b.Radius)
	}
	top := math.Pow(math.Sqrt(nominal[last])+b.Radius, 2)
	if values[0] < nominal[0]-1e-13*top || values[last] > top*(1+1e-13) {
		t.Errorf("%s: the eigenvalues %v leave the tube [%g, %g]", name, values, nominal[0], top)
	}
}

func eigenvalues(s mat.Symmetric) []float64 {
	var eigen mat.EigenSym
	eigen.Factorize(s, false)
	return eigen.Values(nil)
}

func squareRoot(s mat.Symmetric) *mat.SymDense {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(s, true)
	eigen.VectorsTo(&vectors)
	roots := eigen.Values(nil)
	for i, v := range roots {
		roots[i] = math.Sqrt(max(v, 0))
	}
	return congruence(&vectors, mat.NewDiagDense(len(roots), roots))
}

// buresDistance returns the least ‖√a − √b U‖ over orthogonal U.
func buresDistance(a, b mat.Symmetric) float64 {
	rootA, rootB := squareRoot(a), squareRoot(b)
	var product, u, v, difference mat.Dense
	var svd mat.SVD
	product.Mul(rootB, rootA)
	svd.Factorize(&product, mat.SVDFull)
	svd.UTo(&u)
	svd.VTo(&v)
	difference.Product(rootB, &u, v.T())
	difference.Sub(rootA, &difference)
	return mat.Norm(&difference, 2)
}

func TestCertificateHoldsInExactArithmetic(t *testing.T) {
	for _, settings := range []sdp.Settings{{}, {Tolerance: 1e-3}, {MaxEvaluations: 1}, {MaxEvaluations: 4}} {
		solver := sdp.Solver{Settings: settings}
		for seed := range sweepSize(40) {
			for _, s := range solveSystem(t, &solver, seed, newGenerator(seed).system(5)) {
				s.verify(t)
			}
		}
	}
}

// sample returns a covariance on the edge of b: that of a random map applied to the nominal noise
// and to an independent one. Half the maps lead toward the given covariance.
func (g generator) sample(b sdp.Ball, toward mat.Symmetric) *mat.SymDense {
	n, root := b.Center.SymmetricDim(), squareRoot(b.Center)
	shift := g.normal(n, 2*n)
	left := shift.Slice(0, n, 0, n).(*mat.Dense)
	if g.IntN(2) == 0 {
		shift.Scale(0.01*b.Radius+1e-100, shift)
		left.Add(left, squareRoot(toward))
		left.Sub(left, root)
	}
	shift.Scale(b.Radius/mat.Norm(shift, 2), shift)
	left.Add(left, root)
	return congruence(shift, linalg.Isotropic(2*n, 1))
}

func TestNoSampledNoiseExceedsTheBound(t *testing.T) {
	solver := sdp.Solver{Settings: sdp.Settings{MaxEvaluations: 3}}
	for seed := range 25 {
		g := newGenerator(seed)
		for _, s := range solveSystem(t, &solver, seed, g.system(4)) {
			r := s.result
			for range 8 {
				sensors, row := linalg.Isotropic(r.MeasurementNoise.SymmetricDim(), 0), 0
				for _, b := range s.Sensors {
					end := row + b.Center.SymmetricDim()
					sensors.SliceSym(row, end).(*mat.SymDense).CopySym(g.sample(b, r.MeasurementNoise.SliceSym(row, end)))
					row = end
				}
				f := s.filter(g.sample(s.Process, &r.ProcessNoise), sensors)
				if mse := f.meanSquaredError(exactly(&r.Gain)); mse > r.WorstCaseMSE*(1+1e-7) {
					t.Fatalf("%s: a noise in the balls gives the error %g, above the bound %g", s.name, mse, r.WorstCaseMSE)
				}
			}
		}
	}
}
