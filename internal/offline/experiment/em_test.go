package experiment

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/control/plant"
)

// batchRound is the first round of EM with no recursion: it conditions the vector of all noises,
// z = (x₀, w₀, …, v₀, …), on all outputs y = H z at once.
func batchRound(t *testing.T, s *plant.System, outputs [][]float64) (process, measurement *mat.Dense) {
	t.Helper()
	m, n := s.C.Dims()
	count := len(outputs)
	size := count * (n + m)
	h, state := mat.NewDense(count*m, size, nil), mat.NewDense(n, size, nil)
	for step := range count {
		state.Mul(s.A, mat.DenseCopyOf(state))
		for i := range n {
			state.Set(i, step*n+i, 1)
		}
		h.Slice(step*m, (step+1)*m, 0, size).(*mat.Dense).Mul(s.C, state)
		for i := range m {
			h.Set(step*m+i, count*n+step*m+i, 1)
		}
	}
	variances, mean := slices.Repeat([]float64{1}, size), mat.NewVecDense(size, nil)
	for i := range n {
		variances[i] = s.Initial.Covariance.At(i, i)
		mean.SetVec(i, s.Initial.Mean[i])
	}
	prior := mat.NewDiagDense(size, variances)
	var innovation, gain, posterior mat.Dense
	innovation.Product(h, prior, h.T())
	if err := innovation.Inverse(&innovation); err != nil {
		t.Fatal(err)
	}
	gain.Product(prior, h.T(), &innovation)
	posterior.Product(&gain, h, prior)
	posterior.Sub(prior, &posterior)
	var surprise, correction mat.VecDense
	surprise.MulVec(h, mean)
	surprise.SubVec(mat.NewVecDense(count*m, slices.Concat(outputs...)), &surprise)
	correction.MulVec(&gain, &surprise)
	mean.AddVec(mean, &correction)

	covariance := func(first, width, samples int) *mat.Dense {
		sum, average := mat.NewDense(width, width, nil), mat.NewVecDense(width, nil)
		for at := first; at < first+width*samples; at += width {
			sample := mean.SliceVec(at, at+width)
			sum.Add(sum, posterior.Slice(at, at+width, at, at+width))
			sum.RankOne(sum, 1, sample, sample)
			average.AddScaledVec(average, 1/float64(samples), sample)
		}
		sum.Scale(1/float64(samples), sum)
		sum.RankOne(sum, -1, average, average)
		return sum
	}
	return covariance(n, n, count-1), covariance(count*n, m, count)
}

func TestEMRoundMatchesBatchConditioning(t *testing.T) {
	system := uQuadraticTracking().system
	outputs := record(system, 6, 1)
	e := newEM(system, outputs)
	if _, ok := e.filter(); !ok {
		t.Fatal("the filter failed")
	}
	e.improve()
	process, measurement := batchRound(t, system, outputs)
	if got := e.process.floored(); !mat.EqualApprox(got, process, 1e-12) {
		t.Errorf("Q is\n%v\nwant\n%v", mat.Formatted(got), mat.Formatted(process))
	}
	if got := e.measurement.floored(); !mat.EqualApprox(got, measurement, 1e-12) {
		t.Errorf("R is\n%v\nwant\n%v", mat.Formatted(got), mat.Formatted(measurement))
	}
}

func TestEMNeverLowersTheLikelihood(t *testing.T) {
	for seed := range uint64(5) {
		system := gaussianEstimation().system
		e, previous := newEM(system, record(system, 10, seed)), math.Inf(-1)
		for round := range emRounds {
			likelihood, ok := e.filter()
			if !ok || likelihood < previous-1e-9 {
				t.Fatalf("seed %d, round %d: the log-likelihood went from %g to %g", seed, round, previous, likelihood)
			}
			previous = likelihood
			e.improve()
		}
	}
}

func TestEMFindsTheTrueNoiseInALongRecording(t *testing.T) {
	system := &plant.System{
		A: matrix([][]float64{{0.8}}), C: matrix([][]float64{{1}}),
		Initial: normal(zeros(1), 1), Process: normal(zeros(1), 0.3), Measurement: normal(zeros(1), 0.6),
	}
	fit := fitNominals(system, record(system, 2000, 1))
	if q, r := fit.Process.At(0, 0), fit.Measurement.At(0, 0); math.Abs(q-0.3) > 0.08 || math.Abs(r-0.6) > 0.1 {
		t.Errorf("Q = %g and R = %g, want about 0.3 and 0.6", q, r)
	}
}

func TestNominalsFromFewSamplesRestOnTheFloor(t *testing.T) {
	system := gaussianTracking().system
	fit := fitNominals(system, record(system, 3, 1))
	for _, covariance := range []*mat.SymDense{fit.Process, fit.Measurement} {
		if least := slices.Min(eigenvalues(covariance)); math.Abs(least-eigenvalueFloor) > 1e-12 {
			t.Errorf("the least eigenvalue is %g", least)
		}
	}
}
