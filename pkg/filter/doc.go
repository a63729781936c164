// Package filter implements the Wasserstein distributionally robust Kalman filter of
// Jang, Hakobyan and Yang, "Distributionally Robust Kalman Filter", for the system
//
//	x' = A x + B u + w
//	y  = C x + v
//
// Each noise is known only to lie within a radius of its nominal distribution. The filter uses
// the gain that is best against the worst such noise. With zero radii it is the Kalman filter.
//
// The paper's two algorithms map to this package as follows.
//
//   - Time-varying: call [Filter.Predict] and [Filter.Update], which solves one stage online.
//     [Precompute] gives the same gains ahead of time.
//   - Steady state: call [DesignSteadyState] once, and then [Filter.StepSteady].
//
// # Where the paper is
//
//	Equation (1), the system                       Transition, Sensor
//	Section 2, the ambiguity sets                  Noise
//	Lemma 1 and (4), (5): the game of one stage    sdp.Stage; Filter.Problem states it
//	Corollary 1 and (7): that game as an SDP       sdp.Stage.Program
//	Theorem 1: (8), (9), (10), the update          Filter.Update
//	Theorem 1: (11), (12), the prediction          Filter.Predict
//	Algorithm 1, time-varying                      Precompute offline, Filter.Apply online
//	(13), (14): the stationary SDP and its gain    sdp.Stationary, DesignSteadyState
//	Algorithm 2 and (15), (16), steady state       Filter.StepSteady
//	Corollary 2 and Theorems 2 to 5                the command drkf analyze
//
// The eigenvalue floors in (7) and (13) are left out, since Remark 3 shows them to be redundant.
//
// One Filter may mix the two, and its covariance is always that of the gains really used,
// under the least-favourable noise. Known inputs, several sensors, uneven steps and scales
// are extensions, outside the paper's proofs.
package filter
