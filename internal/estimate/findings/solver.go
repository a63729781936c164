package findings

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
)

const (
	// harmlessGap is a gap that no user would notice, whatever the tolerance.
	harmlessGap = 1e-4

	// Sensors that keep to the design leave a few stages in a hundred to be solved, for a lost message or a late one.
	toleratedUncertified, toleratedOffDesign = 0.1, 0.1

	// widestTolerance is the model.dt_tolerance at which every stamp joins the nearest step.
	widestTolerance = 0.5
)

// solverMonitor follows the gains.
type solverMonitor struct {
	totals window[solverTotals]
	// gap is the largest since the latest check, and worstGap that of the run.
	gap, worstGap          float64
	uncertified, offDesign episode
}

type solverTotals struct {
	fusion.StageStats
	gap float64
}

func (m *Monitor) checkSolver(all []Finding, p period) []Finding {
	s := &m.solver
	s.totals.add(solverTotals{m.stats.StageStats, s.gap})
	s.gap, s.worstGap = 0, max(s.worstGap, s.gap)
	var gap float64
	for _, t := range s.totals[1:] {
		gap = max(gap, t.gap)
	}
	old, now := &s.totals[0], s.totals.newest()
	stages, uncertified, offDesign := now.Stages-old.Stages, now.Uncertified-old.Uncertified, now.OffDesign-old.OffDesign
	if s.uncertified.Above(toleratedUncertified, uncertified, stages) && gap > harmlessGap {
		s.uncertified.note(p)
		all = append(all, uncertifiedStages(fmt.Sprintf("%d of the last %d", uncertified, stages), gap))
	}
	if s.offDesign.Above(toleratedOffDesign, offDesign, stages) {
		s.offDesign.note(p)
		all = append(all, m.offDesignStages(fmt.Sprintf("%d of the last %d", offDesign, stages)))
	}
	return all
}

func (m *Monitor) reviewSolver() (all []Finding) {
	s, stats := &m.solver, &m.stats
	if m.lasted(&s.uncertified) {
		f := uncertifiedStages(fmt.Sprintf("%d of %d", stats.Uncertified, stats.Stages), s.worstGap)
		f.From = s.uncertified.from
		all = append(all, f)
	}
	if m.lasted(&s.offDesign) {
		f := m.offDesignStages(fmt.Sprintf("%d of %d", stats.OffDesign, stats.Stages))
		f.From = s.offDesign.from
		all = append(all, f)
	}
	return all
}

func uncertifiedStages(share string, gap float64) Finding {
	return Finding{
		Kind: Uncertified, Severity: Warning, Parameter: "solver.max_evaluations",
		Message: fmt.Sprintf("%s stages ran out of their budget, with gaps up to %.2g", share, gap),
		Advice:  "raise solver.max_evaluations, or lower the radii",
	}
}

func (m *Monitor) offDesignStages(share string) Finding {
	f := Finding{
		Kind: OffDesign, Severity: Warning, Parameter: "model.dt",
		Message: fmt.Sprintf("the steady-state gain could not serve %s stages, which were solved one by one", share),
		Advice:  fmt.Sprintf("it needs each sensor at its sensors.NAME.rate, and every stamp within model.dt_tolerance of a step of model.dt, which is %g s", m.cfg.Model.Dt),
	}
	switch several := len(m.cfg.Sensors) > 1; {
	case several && m.cfg.Model.DtTolerance < widestTolerance:
		f.Parameter = "model.dt_tolerance"
		f.Advice += fmt.Sprintf("; if the sensors have clocks of their own, set model.dt_tolerance to %g", widestTolerance)
	case several:
		f.Advice += fmt.Sprintf("; if a sensor's stamps lie midway between the steps, give it a time_offset of %g", m.cfg.Model.Dt/4)
	}
	for i := range m.cfg.Sensors {
		if 2*m.stats.Sensors[i].Faults[fusion.Outlier] > m.stats.OffDesign {
			f.Parameter = m.key(i, "outliers")
			f.Advice = "each measurement that is weighed down needs a gain of its own; set " + f.Parameter + " to reject, or use mode time_varying"
		}
	}
	return f
}
