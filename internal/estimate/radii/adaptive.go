package radii

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/num/chisquare"
)

// adaptive follows two things about each source, by raising a factor at each innovation that misses its ellipse
// and lowering it a little at each that does not. That has no units and no window, and one wild sample moves it little.
//
//   - A miss that comes suddenly is noise. It widens the sensor's ball, and so lowers its gain.
//   - A miss that was there before may be a lasting error of the sensor, or one of the model. Lowering the gain
//     would make the second worse, so it only widens the gate and the published covariance.
type adaptive struct {
	learnt memorised
	// nominals holds the trace of each sensor's configured covariance, or zero where its messages give it.
	nominals []float64
	// held is set where the radii may not change. Both factors then go to the allowance.
	held bool
}

// factors holds the logarithms of a source's two factors. Neither is negative. They are relative to a nominal.
type factors struct {
	noise, allowance, nominal float64
	// These follow the two slowly as they rise.
	usualNoise, usualAllowance float64
}

// Learns reports whether the rule must be fed. A weight that falls to zero needs it even with fixed radii, or it could shut a sensor out for good.
func Learns(cfg *config.Config) bool {
	return cfg.Auto.AdaptiveRadii || slices.ContainsFunc(cfg.Sensors, func(s config.Sensor) bool { return s.Outliers == config.OutliersRedescending })
}

func newAdaptive(cfg *config.Config, learnt memorised) Rule {
	if !Learns(cfg) {
		return nil
	}
	a := &adaptive{learnt, make([]float64, len(cfg.Sensors)), !cfg.Auto.AdaptiveRadii}
	for i := range cfg.Sensors {
		if covariance := cfg.Sensors[i].Covariance; covariance != nil {
			a.nominals[i] = covariance.Trace()
		}
	}
	return a
}

// of returns a source's factors. They start again once the user has changed its covariance.
func (a *adaptive) of(s Source) *factors {
	f := &a.learnt[s.Sensor][s.Block]
	if f.nominal != a.nominals[s.Sensor] {
		*f = factors{nominal: a.nominals[s.Sensor]}
	}
	return f
}

func (a *adaptive) Growth(s Source) float64 {
	if a.held {
		return 1
	}
	return math.Exp(a.of(s).noise)
}

func (a *adaptive) Allowance(s Source) float64 {
	f := a.of(s)
	if a.held {
		return math.Exp(f.noise + f.allowance)
	}
	return math.Exp(f.allowance)
}

func (a *adaptive) Usual(s Source) float64 {
	f := a.of(s)
	if a.held {
		return math.Exp(f.usualNoise + f.usualAllowance)
	}
	return math.Exp(f.usualAllowance)
}

func (a *adaptive) Forget(s Source) {
	f := a.of(s)
	f.noise, f.allowance = f.usualNoise, f.usualAllowance
}

const (
	// A factor settles where this share of the innovations miss, which is the upper tail of a normal beyond missZ.
	missShare, missZ = 0.025, 1.96
	// rise is the step at a miss. A noise that grows tenfold is caught up with in a dozen samples.
	rise = 0.2
	fall = rise * missShare
	// The allowance also moves with time, in steps per second: quickly for a sensor that reports seldom, and slowly
	// for one that is shut out, so that a burst of wild values ends before it is let in.
	risePerSecond, fallPerSecond = 0.3, 0.02
	// probation is the number of innovations for which a sensor counts as new.
	probation = 20
	// transfer is how fast one factor turns into the other.
	transfer = 0.05
	// usualTime is the seconds over which a factor becomes the usual one.
	usualTime = 20
	// mostFactor, as a logarithm, keeps the squares finite.
	mostFactor = 20
)

const (
	// suddenShare of the ellipse is the least change that counts as sudden.
	suddenShare = 0.4
	// These are correlations of successive innovations. Lasting errors of real sensors reach up to smooth.
	smooth, alternating = 0.7, -0.1
	// An innovation is a stray beyond so many deviations, unless so many before it were shut out too.
	strayDistance, strayRun = 11, 3
)

func (a *adaptive) Feed(s Source, e Evidence) {
	f, limit := a.of(s), chisquare.Quantile(missZ, e.Rows)
	if a.held {
		e.Squared, e.Change = e.Squared*math.Exp(-2*f.noise), e.Change*math.Exp(-2*f.noise)
	}
	allowed := math.Exp(2*f.allowance) * limit
	// A stray among good values tells nothing of their noise, however many strays there are.
	if e.Wild && e.Run < strayRun && e.Squared > strayDistance*strayDistance*allowed/limit {
		return
	}
	// Where the prediction is far less certain than the sensor, a miss is more likely the prediction's.
	sudden := e.Squared*math.Sqrt(e.Share) > limit && e.Change > suddenShare*allowed
	if sudden {
		f.noise += rise - fall
	} else {
		f.noise -= fall
	}

	if e.Squared <= allowed {
		f.allowance -= max(fall, fallPerSecond*e.Interval)
	} else {
		// A new sensor has yet to show that its covariance is right, so its first misses count for more.
		step := min(max(risePerSecond*e.Interval, 1-float64(e.Count)/probation), 1, math.Log(e.Squared/allowed)/2)
		if !e.Wild {
			step = max(step, rise)
		}
		if sudden {
			step = max(step-rise, 0)
		}
		f.allowance += step
	}
	// Smooth innovations show a gain that is too low, and alternating ones a gain that is too high.
	switch {
	case e.Correlation > smooth:
		moved := max(0, min(f.noise, transfer))
		f.noise, f.allowance = f.noise-moved, f.allowance+moved
	case e.Correlation < alternating:
		moved := max(0, min(f.allowance, transfer))
		f.allowance -= moved
		if e.Squared > float64(e.Rows) { // Else the ball is wide enough as it is.
			f.noise += moved
		}
	}
	f.noise, f.allowance = max(0, min(f.noise, mostFactor)), max(0, min(f.allowance, mostFactor))

	var share float64
	if !e.Wild {
		share = min(1, max(e.Interval/usualTime, 1/float64(e.Count+1)))
	}
	f.usualNoise = min(f.noise, f.usualNoise+share*(f.noise-f.usualNoise))
	f.usualAllowance = min(f.allowance, f.usualAllowance+share*(f.allowance-f.usualAllowance))
}
