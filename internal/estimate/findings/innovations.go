package findings

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
)

// With noise inside the balls, the sum of n normalised innovations squared (NIS) is at most χ² with n degrees of freedom.
// The ratios below are of that sum to n.
const (
	significance    = 1e-6
	raiseAt, keepAt = 1.5, 1.2
	// grossAt is a deviation twice that allowed.
	grossAt = 4
)

func beyondChance(in fusion.Innovations, ratio float64) bool {
	return in.Consistency() > ratio && distuv.ChiSquared{K: float64(in.Values)}.Survival(in.Squared) < significance
}

func (m *Monitor) checkInnovations(all []Finding, i int, p period) []Finding {
	s := &m.sensors[i]
	w := s.totals[len(s.totals)-1-s.designed:]
	in := w.newest().Sub(&w[0]).Innovations
	s.inconsistent.Update(persistent(w) && beyondChance(in, raiseAt), in.Consistency() > keepAt)
	if !s.inconsistent.noteIf(p, s.latest().Innovations.Consistency() > keepAt) || m.anchors.explains(i) {
		return all
	}
	s.excess = s.excess.Add(in)
	return append(all, m.inconsistency(i, in, ""))
}

// persistent reports whether innovations were too large in most of the window's periods, and not just for one wild sample.
func persistent(w window[fusion.SensorStats]) bool {
	var periods, large int
	for k := range len(w) - 1 {
		if in := w[k+1].Sub(&w[k]).Innovations; in.Values > 0 {
			periods++
			if in.Consistency() > raiseAt {
				large++
			}
		}
	}
	return periods >= 3 && 4*large >= 3*periods
}

// reviewInnovations reports innovations that were too large for long, or in wild samples that the filter believed.
func (m *Monitor) reviewInnovations(all []Finding, i int) []Finding {
	s, cfg, whole := &m.sensors[i], &m.cfg.Sensors[i], m.sensors[i].totals.newest().Innovations
	var f Finding
	switch lasted := m.lasted(&s.inconsistent); {
	case m.anchorExplained(i):
		return all
	case lasted && whole.Consistency() > raiseAt:
		f = m.inconsistency(i, whole, "")
	case lasted:
		f = m.inconsistency(i, s.excess, fmt.Sprintf(" for %.0f s of the run", s.inconsistent.seconds))
	case cfg.Outliers == config.OutliersNone && beyondChance(whole, grossAt/2):
		f = m.overconfidence(i, whole, ", because of bursts of wild values")
		m.advise(&f, m.key(i, "outliers"), "set "+m.key(i, "outliers")+" to huber")
	default:
		return all
	}
	// A speed that is noisier than it claims may average out. A position passes its error on to the estimate.
	if whole.Consistency() > grossAt && (!m.cfg.Model.Traits().Framed || m.sources.locates(i)) {
		f.Severity = Error
	}
	f.From = s.inconsistent.from
	return append(all, f)
}

func (m *Monitor) overconfidence(i int, in fusion.Innovations, when string) Finding {
	return Finding{Kind: Innovations, Severity: Warning, Sensor: m.cfg.Sensors[i].Name, Message: fmt.Sprintf(
		"the filter is overconfident: innovations are %.2g times as large as the covariances and radii allow%s", math.Sqrt(in.Consistency()), when)}
}

// inconsistency says which radius to raise. The innovations' correlation tells the balls apart:
// a filter that trusts its model too much lags, and errs the same way twice.
func (m *Monitor) inconsistency(i int, in fusion.Innovations, when string) Finding {
	s, f := &m.cfg.Sensors[i], m.overconfidence(i, in, when)
	process := fmt.Sprintf("theta_w (now %g)", m.cfg.ThetaW)
	radius := m.key(i, "theta_v")
	measurement := fmt.Sprintf("%s (now %g)", radius, s.Theta)
	switch chance := max(0.15, 3/math.Sqrt(float64(in.Values))); {
	case in.Correlation() > chance:
		f.Message += ", and the estimate lags them"
		m.advise(&f, "theta_w", "raise "+process+"; but if the sensor's errors last, as multipath does, raise "+measurement)
	case in.Correlation() < -chance:
		f.Message += ", and the estimate chases them"
		m.advise(&f, radius, "raise "+measurement)
	default:
		m.advise(&f, radius, "raise "+measurement+", and then "+process)
	}
	return f
}

// advise puts the one line that would choose the noise for the user, if the file lacks it, before some advice about a parameter.
func (m *Monitor) advise(f *Finding, parameter, advice string) {
	switch auto := &m.cfg.Auto; {
	case !auto.On:
		f.Parameter, f.Advice = "noise", "add noise: auto, or "+advice
	case !auto.AdaptiveRadii && m.cfg.Mode != config.SteadyState:
		f.Parameter, f.Advice = "radii", "set radii to adaptive, or "+advice
	default:
		f.Parameter, f.Advice = parameter, advice
	}
}
