package tune

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// The scores. Lower is better.
const (
	// ScoreRMSE is the error against the truth.
	ScoreRMSE = "rmse"
	// ScorePrediction is the error of predictions several steps ahead, in units of a typical one.
	ScorePrediction = "prediction"
	// ScoreLikelihood is the inverse of the likelihood of a typical measured position, in units of the starting file's.
	ScoreLikelihood = "likelihood"
)

// Result is the outcome of a tuning. Its JSON keys are a contract.
type Result struct {
	// Improved tells whether tuning beat the starting file, in its estimate or in its covariance. If not, Changes is empty.
	Improved bool `json:"improved"`
	// Accurate tells whether it did in its estimate, on held-out data.
	Accurate bool       `json:"more_accurate"`
	HeldOut  Comparison `json:"held_out"`
	Changes  Changes    `json:"changes"`
	// Calibration is nil without a truth.
	Calibration *Calibration `json:"calibration"`
	// Problems lists what is still wrong with the file that is written, and Consistent is set where nothing is.
	Consistent bool     `json:"consistent"`
	Problems   []string `json:"problems"`
	Delays     []Delay  `json:"delays"`
	// Covariances lists what EM found, whether or not Changes has it.
	Covariances []Covariance `json:"covariances"`
	// overruled is set where the likelihood's fit was written in place of that.
	overruled bool
	// absorbed is set where a fit was withdrawn, because a delay explains as much.
	absorbed bool
	Survey
	// RecordedSteps counts the stamps that were read, and Candidates the filters that were tried.
	RecordedSteps int `json:"recorded_steps"`
	Candidates    int `json:"candidates"`
}

// Comparison holds two scores, and the standard error of their difference.
type Comparison struct {
	Start         float64 `json:"start"`
	Tuned         float64 `json:"tuned"`
	StandardError float64 `json:"standard_error"`
}

// Changes lists new values of parameters. As JSON it is an object from name to value.
type Changes []rosparam.Parameter

// MarshalJSON implements [json.Marshaler].
func (c Changes) MarshalJSON() ([]byte, error) {
	values := map[string]any{}
	for _, p := range c {
		switch p.Value.Type {
		case rosparam.String:
			values[p.Name] = p.Value.String
		case rosparam.Double:
			values[p.Name] = p.Value.Double
		default:
			values[p.Name] = p.Value.Reals()
		}
	}
	return json.Marshal(values)
}

// Covariance is one fitted covariance.
type Covariance struct {
	Parameter string      `json:"parameter"`
	Fitted    [][]float64 `json:"fitted"`
	// BootstrapRadius is in the units of the parameter called Radius.
	BootstrapRadius float64 `json:"bootstrap_radius"`
	Radius          string  `json:"radius"`
}

// finite keeps a failed filter's score within what JSON can hold.
func finite(v float64) float64 {
	if !(v < math.MaxFloat64) {
		return math.MaxFloat64
	}
	return v
}

// rootError turns the standard error of a − b into that of √a − √b.
func rootError(standardError, a, b float64) float64 {
	if standardError == 0 {
		return 0
	}
	return finite(standardError / (math.Sqrt(a) + math.Sqrt(b)))
}

// Verdict says in a few sentences whether tuning helped, and whether the result can be trusted.
func (r *Result) Verdict() string {
	score := "RMSE"
	if r.Score != ScoreRMSE {
		score = r.Score + " score"
	}
	h := r.HeldOut
	figures := fmt.Sprintf("%s %.4g against %.4g (standard error of the difference %.2g)", score, h.Tuned, h.Start, h.StandardError)
	verdict := "Nothing clearly beats the starting file on held-out data, so nothing is changed: " + figures + "."
	switch {
	case r.absorbed:
		verdict = "A delay explains the recording better than the fitted noise does, which would only hide it, so nothing is changed."
	case r.Accurate:
		verdict = "Tuning beats the starting file on held-out data: " + figures + "."
	case r.Improved:
		verdict = "Nothing clearly beats the starting file's estimate on held-out data, so only its covariance is changed: " + figures + "."
	}
	if c := r.Calibration; c != nil && c.Factor != 1 {
		verdict += fmt.Sprintf(" The covariance is multiplied by %v, so that its 95%% ellipse holds the truth %.0f%% of the time, and not %.0f%%.", c.Factor, 100*c.After, 100*c.Before)
	} else if c != nil {
		verdict += fmt.Sprintf(" The 95%% ellipse holds the truth %.0f%% of the time.", 100*c.After)
	}
	if len(r.Problems) > 0 {
		verdict += " But the filter is still inconsistent: " + strings.Join(r.Problems, ". Also, ") + "."
	}
	return verdict
}

// Deviations lists the standard deviations of the fitted covariance.
func (c Covariance) Deviations() string {
	deviations := make([]string, len(c.Fitted))
	for i, row := range c.Fitted {
		deviations[i] = fmt.Sprintf("%.3g", math.Sqrt(row[i]))
	}
	return strings.Join(deviations, ", ")
}

// String gives the result in a few lines.
func (r *Result) String() string {
	var text strings.Builder
	text.WriteString(r.Verdict())
	for _, p := range r.Changes {
		fmt.Fprintf(&text, "\n  %s: %s", p.Name, p.Value.YAML())
	}
	for _, d := range r.Delays {
		fmt.Fprintf(&text, "\n%v", d)
	}
	if len(r.Covariances) == 0 || r.overruled {
		return text.String()
	}
	fmt.Fprintf(&text, "\nFitted noise, and the radius within which the true one plausibly lies (bootstrap, %.0f%%):", 100*Confidence)
	for _, c := range r.Covariances {
		fmt.Fprintf(&text, "\n  %s: deviations %s; as %s, %.3g", c.Parameter, c.Deviations(), c.Radius, c.BootstrapRadius)
	}
	return text.String()
}
