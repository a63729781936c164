package analysis

import (
	"encoding/json"
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// Number is NaN for a quantity that does not exist. JSON has neither that nor infinity, so both are null there.
type Number float64

var none = Number(math.NaN())

func (n Number) finite() bool { return math.Abs(float64(n)) <= math.MaxFloat64 }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.finite() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// Report is the paper's theory for one configuration. Radii, eigenvalues and mean squared errors are
// in scaled units. Values for each state are in the model's own.
type Report struct {
	Mode   config.Mode `json:"mode"`
	States []string    `json:"states"`
	Observability
	// Schedule is nil unless a sensor states a rate other than the design rate. Nothing else depends on the rates.
	Schedule *Schedule `json:"schedule,omitempty"`

	Tubes    Tubes    `json:"tubes"`
	Sandwich Sandwich `json:"sandwich"`

	// SpectralRadius, Bias and Sandwich describe the gain of GainMode. That is Mode, unless the
	// time-varying gain did not settle, and it is empty where there is no stable gain.
	GainMode       config.Mode `json:"gain_mode,omitempty"`
	SpectralRadius Number      `json:"spectral_radius"`
	// Bias is the steady mean of truth minus estimate, for the given errors in the noise means.
	Bias  []Number `json:"bias"`
	Price Price    `json:"price_of_robustness"`

	ContractionBound Number      `json:"contraction_bound"`
	Contraction      Contraction `json:"contraction"`
	// Rate is nil unless one was asked for.
	Rate *Rate `json:"rate,omitempty"`

	// Notes say why something is missing or inexact.
	Notes []string `json:"notes"`
}

// Observability says what the sensors cannot see.
type Observability struct {
	Observable bool `json:"observable"`
	Detectable bool `json:"detectable"`
	// Unobservable names the states that take part in a mode that no sensor sees, and Undetectable those where it does not decay.
	Unobservable []string `json:"unobservable_states"`
	Undetectable []string `json:"undetectable_states"`
	// HiddenRadius is the spectral radius of the unobservable modes, which no gain changes.
	HiddenRadius Number `json:"unobservable_spectral_radius"`
}

// Tube bounds the eigenvalues of a least-favourable covariance.
type Tube struct {
	// Name is set for a sensor.
	Name   string `json:"name,omitempty"`
	Radius Number `json:"radius"`
	Lower  Number `json:"lower"`
	Upper  Number `json:"upper"`
	// Nominal is the nominal covariance's greatest eigenvalue. Lower is its least.
	Nominal Number `json:"nominal_upper"`
}

// Tubes has one Tube for each ball.
type Tubes struct {
	Process Tube   `json:"process"`
	Sensors []Tube `json:"sensors"`
	Initial Tube   `json:"initial"`
}

// Sandwich holds the posterior of the robust filter, and of the Kalman filters for the tubes' two ends.
type Sandwich struct {
	// Step is the stage that is described, counted from 0. It is none for the steady state.
	Step   Number `json:"step"`
	Lower  Spread `json:"lower"`
	Robust Spread `json:"robust"`
	Upper  Spread `json:"upper"`
}

// Spread sums up an error covariance.
type Spread struct {
	Trace      Number   `json:"trace"`
	Deviations []Number `json:"deviations"`
}

// Price compares three constant gains. Each is nil where it does not exist.
type Price struct {
	Kalman      *Errors `json:"kalman"`
	SteadyState *Errors `json:"steady_state"`
	// TimeVarying is for the gain at which that mode settles.
	TimeVarying *Errors `json:"time_varying"`
}

// Errors holds the long-run mean squared errors of a constant gain.
type Errors struct {
	Nominal Number `json:"nominal_mse"`
	// WorstCase is over every stationary noise in the balls.
	WorstCase      Number `json:"worst_case_mse"`
	SpectralRadius Number `json:"spectral_radius"`
}

// Contraction says how fast the time-varying covariance forgets its start.
type Contraction struct {
	// Steps is N. The bound and Observed are factors for that many steps.
	Steps int    `json:"steps"`
	Kappa Number `json:"kappa"`
	// Margin is 1 minus the bound, which keeps its digits where the bound rounds to 1.
	Margin Number `json:"margin"`
	// AtZeroRadii is the least bound that any radii give.
	AtZeroRadii     Number `json:"bound_at_zero_radii"`
	Observed        Number `json:"observed"`
	ObservedPerStep Number `json:"observed_per_step"`
	// Settled tells whether the time-varying filter was seen to converge. The bound does not promise that it does.
	Settled bool `json:"settled"`
	// Unmet names the assumption that fails, where there is no bound.
	Unmet string `json:"unmet_assumption,omitempty"`
}

// Rate holds the largest radii whose contraction bound is at most Target, by each of the paper's strategies.
type Rate struct {
	Target Number `json:"target"`
	// Met tells whether the present radii meet it.
	Met        bool  `json:"met"`
	FixedV     Radii `json:"fixed_theta_v"`
	FixedW     Radii `json:"fixed_theta_w"`
	FixedRatio Radii `json:"fixed_ratio"`
}

// Radii is the outcome of one strategy.
type Radii struct {
	Feasible bool `json:"feasible"`
	// ThetaW, and ThetaV for each sensor, are infinite where any radius will do.
	ThetaW Number   `json:"theta_w"`
	ThetaV []Number `json:"theta_v"`
}
