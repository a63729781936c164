// Package sdp solves the semidefinite programs of the Wasserstein distributionally robust
// Kalman filter (Jang, Hakobyan and Yang, "Distributionally Robust Kalman Filter").
//
// The filter knows each noise covariance only to within a [Ball]. It uses the gain whose mean
// squared error is least under the worst covariances in the balls. A [Stage] poses that problem
// for one step of a time-varying filter, and a [Stationary] for the steady state. A [Solver]
// solves both through their structure, at a cost cubic in the number of states, and certifies
// every [Result] with a bound on the error and a gap to the optimum.
//
// A [Program] is any block-diagonal SDP, solved by an interior-point method. [ReadSDPA] and
// [WriteSDPA] exchange programs with other solvers.
//
// Package filter runs the whole recursion on top of this one. docs/method.md in the repository
// explains the algorithms.
package sdp
