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
// One Filter may mix the two, and its covariance is always that of the gains really used,
// under the least-favourable noise. Known inputs, several sensors, uneven steps and scales
// are extensions, outside the paper's proofs.
package filter
