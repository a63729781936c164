package tune

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// The scores. Both are root mean squares, and lower is better.
const (
	// ScoreRMSE is the error against the truth.
	ScoreRMSE = "rmse"
	// ScorePrediction is the error of predictions several steps ahead, in units of a typical one.
	ScorePrediction = "prediction"
)

// Result is the outcome of a tuning. Its JSON keys are a contract.
type Result struct {
	// Improved tells whether tuning beat the starting file on held-out data. If not, Changes is empty.
	Improved bool       `json:"improved"`
	HeldOut  Comparison `json:"held_out"`
	Changes  Changes    `json:"changes"`
	// Covariances lists what EM found, whether or not Changes has it.
	Covariances []Covariance `json:"covariances"`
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

// covariances describes the chosen nominals or, where the file's stay, the fitted ones that score best.
func (s *study) covariances(ctx context.Context, chosen candidate) ([]Covariance, error) {
	if chosen.nominals == fromFile {
		results, err := s.evaluate(ctx, everyNominals(chosen)[sparse:])
		if err != nil {
			return nil, err
		}
		chosen = slices.MinFunc(results, s.byLoss).candidate
	}
	// The true covariance need not have the file's shape, so the replicates are free in theirs.
	f, free := s.fits[chosen.nominals], s.fits[fitted]
	var err error
	if chosen.nominals == sparse {
		if free, err = fitNominals(ctx, s.start, f.tape, f.noises, false, nil); err != nil {
			return nil, err
		}
	}
	radii, err := free.radii(ctx, f.entries)
	if err != nil { // The choice does not rest on these figures.
		if ctx.Err() == nil {
			s.Warn(fmt.Sprintf("the fitted noise and its bootstrap radii are not reported: %v", err))
		}
		return []Covariance{}, ctx.Err()
	}
	covariances := make([]Covariance, len(f.noises))
	for k, entries := range f.split(f.entries) {
		n := f.noises[k]
		c := tidy(n.covariance(entries))
		rows := make([][]float64, c.SymmetricDim())
		for i := range rows {
			for j := range rows {
				rows[i] = append(rows[i], c.At(i, j))
			}
		}
		covariances[k] = Covariance{n.parameter, rows, round(finite(radii[k]), 3), s.radiusKey(n.sensor)}
	}
	return covariances, nil
}

// Verdict says in one sentence whether tuning helped.
func (r *Result) Verdict() string {
	score := "RMSE"
	if r.Score == ScorePrediction {
		score = "prediction score"
	}
	h := r.HeldOut
	figures := fmt.Sprintf("%s %.4g against %.4g (standard error of the difference %.2g)", score, h.Tuned, h.Start, h.StandardError)
	if r.Improved {
		return "Tuning beats the starting file on held-out data: " + figures + "."
	}
	return "Nothing clearly beats the starting file on held-out data, so nothing is changed: " + figures + "."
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
	if len(r.Covariances) > 0 {
		fmt.Fprintf(&text, "\nFitted noise, and the radius within which the true one plausibly lies (bootstrap, %.0f%%):", 100*Confidence)
	}
	for _, c := range r.Covariances {
		fmt.Fprintf(&text, "\n  %s: deviations %s; as %s, %.3g", c.Parameter, c.Deviations(), c.Radius, c.BootstrapRadius)
	}
	return text.String()
}
