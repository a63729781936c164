package sdp

import "gonum.org/v1/gonum/mat"

// Ball is the set of covariances within a Bures–Wasserstein distance of a nominal one.
type Ball struct {
	// Center is the nominal covariance. It is positive semidefinite.
	Center *mat.SymDense
	// Radius is in the units of a standard deviation. Zero leaves only Center.
	Radius float64
}

func (b Ball) size() int {
	if b.Center == nil {
		return 0
	}
	return b.Center.SymmetricDim()
}

// Stage is the SDP of one step of the time-varying filter: (7) in the paper, Corollary 1.
type Stage struct {
	// Propagated is A P Aᵀ for the previous posterior P. It is nil at the initial stage.
	Propagated *mat.SymDense
	// Process holds the process noise, or the initial covariance at the initial stage.
	// If it has fewer rows than Propagated, it covers the leading states, and the others get no noise.
	Process Ball
	// C is the output matrix. It is nil at a stage with no measurement.
	C *mat.Dense
	// Sensors holds one ball for each independent sensor, over consecutive rows of C.
	// Their centres are positive definite.
	Sensors []Ball
	// Start is an optional first guess at the gain, such as that of a similar stage.
	// It may be the Gain of the Result being filled. One of the wrong size is ignored.
	Start *mat.Dense
}

func (p *Stage) states() int {
	if p.Propagated == nil {
		return p.Process.size()
	}
	return max(p.Process.size(), p.Propagated.SymmetricDim())
}

// Stationary is the SDP of the steady-state filter: (13) in the paper. The pair (A, C) must be detectable.
type Stationary struct {
	A, C    *mat.Dense
	Process Ball
	// Sensors and Start are as in Stage.
	Sensors []Ball
	Start   *mat.Dense
}

// Result is the solution of a Stage or Stationary problem. A solve reuses its storage.
type Result struct {
	Status Status
	// Gain is the robust gain K. It is empty at a stage with no measurement.
	Gain mat.Dense
	// ProcessNoise and MeasurementNoise are the least-favourable covariances.
	// ProcessNoise has a row for every state, and is zero outside the ball's block.
	// MeasurementNoise is block diagonal, with one block for each sensor.
	ProcessNoise, MeasurementNoise mat.SymDense
	// Prior and Posterior are the error covariances of Gain under that noise.
	Prior, Posterior mat.SymDense
	// WorstCaseMSE bounds the mean squared error of Gain under every noise in the balls,
	// and so bounds the SDP's optimum from above.
	WorstCaseMSE float64
	// Gap certifies the result: the optimum is at least (1 − Gap) WorstCaseMSE.
	Gap float64
	// Iterations counts evaluations of the worst-case error, or interior-point iterations.
	Iterations int
}
