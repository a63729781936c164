package tune

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// review calibrates the covariance of the filter that will be written, and says what is still wrong with it.
func (t *tuner) review(ctx context.Context, result *Result) error {
	set, err := t.Set.Edited(result.Changes...)
	if err != nil {
		return err
	}
	cfg := paramfile.ConfigOf(set)
	a, err := t.audit(ctx, cfg)
	if err != nil {
		return err
	}
	result.Calibration = a.calibrate()
	if c := result.Calibration; c != nil && c.Factor != 1 {
		result.scaleCovariance(set, cfg.Auto.CovarianceScale)
	}
	for _, i := range t.heard {
		t.reviewSensor(result, cfg, i, a)
	}
	if result.Calibration == nil {
		t.reviewDrift(result, cfg)
		for _, d := range result.Delays { // The innovations need not show it, as the filter follows the late sensor.
			result.problem("the %s, so its covariance may be too small; correct them with %s", d.finding(), d.Parameter)
		}
	}
	result.Consistent = len(result.Problems) == 0
	return nil
}

// scaleCovariance writes the calibration's factor, unless the errors are too large to be a matter of noise.
func (r *Result) scaleCovariance(set *rosparam.Set, was float64) {
	const mostFactor = 50 * 50
	c := r.Calibration
	scale := rosparam.Parameter{Name: "covariance_scale", Value: rosparam.Of(round(c.Factor*was, 2))}
	_, err := set.Edited(scale)
	if err == nil && c.Factor <= mostFactor {
		r.Changes, r.Improved = append(r.Changes, scale), true
		return
	}
	r.problem("its errors are %.2g times as large as its covariance says, which no factor should hide; if the truth is in another frame, give --truth-align",
		math.Sqrt(c.Factor))
	c.Factor, c.After = 1, c.Before
}

// reviewDrift looks for a lasting error that the fit has taken for motion. The filter then follows it, and its innovations show nothing.
func (t *tuner) reviewDrift(result *Result, cfg *config.Config) {
	const mostGrowth = 100
	if t.dials == nil || cfg.Auto.LastingErrors || cfg.Model.Traits().Linear {
		return
	}
	drift := func(c *config.Config) float64 {
		return c.Model.ProcessNoise.At(rigid.X, rigid.X) + c.Model.ProcessNoise.At(rigid.Y, rigid.Y)
	}
	if was := drift(t.start); was > 0 && drift(cfg) > mostGrowth*was {
		result.problem("the positions drift from the dead reckoning %.0f times as fast as the file expected, so their errors probably last "+
			"and the published covariance is too small; add noise: auto, and tune again", math.Sqrt(drift(cfg)/was))
	}
}

func (t *tuner) reviewSensor(result *Result, cfg *config.Config, index int, a *audit) {
	// The limits lie well beyond chance. The median over the blocks passes over a burst of outliers.
	const mostConsistency, mostCorrelation = 2.5, 0.4
	s := &cfg.Sensors[index]
	advice := "add noise: auto, and tune again"
	if cfg.Auto.On {
		advice = "check its mounting, units and delay"
	}
	typical, correlation := quantile(a.consistency[index], 0.5), a.correlation(s, index)
	switch {
	case typical > mostConsistency:
		result.problem("the innovations of %s are %.2g times as large as the filter expects; %s", s.Name, math.Sqrt(typical), advice)
	case correlation <= mostCorrelation || cfg.Auto.LastingErrors:
	case slices.ContainsFunc(cfg.Sensors, tellsMotion):
		result.problem("the innovations of %s are correlated in time (%.2f), so either its errors last or the estimated velocity is wrong; %s",
			s.Name, correlation, advice)
	case result.Calibration == nil:
		result.problem("the innovations of %s are correlated in time (%.2f), so the published covariance is too small; set lasting_errors, or tune with --truth",
			s.Name, correlation)
	}
}

func (r *Result) problem(format string, args ...any) {
	r.Problems = append(r.Problems, fmt.Sprintf(format, args...))
}
