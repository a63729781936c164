package findings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// One anchor that is blocked or misplaced is found as GNSS receivers find a bad satellite (RAIM). The ranges' residuals are
// fitted with a shift of the position and an error of scale, so it does not matter whether the filter has followed the anchor.
// An anchor is a suspect where the fit is bad with it, and good without it.

const (
	// The fit's priors: the shift in metres, and the error of scale.
	shiftDeviation, scaleDeviation = 10, 0.05
	// badFit is the χ² from which the ranges disagree. A suspect takes that down to a share of it, and to within a margin of the best.
	badFit, explainedShare, fitMargin = 16, 0.25, 2
	// suspicion moves by this share towards +1 in a period in which an anchor is suspected to read long, −1 for short, and else 0.
	suspicionRate, raiseSuspicion, keepSuspicion = 1.0 / 6, 0.75, 0.4
	// That of an anchor that is not heard fades, but slowly, since its turn may be yet to come.
	unheardRate = 0.02
)

// anchor follows the ranges from one anchor.
type anchor struct {
	sensor, index int
	// These sum the ranges since the latest fit. slope is the derivative of a range by the shift and the scale, in their priors' units.
	count, residual, squared, variance float64
	slope                              [4]float64

	suspicion float64
	// seconds is for how long it has been a suspect, and excess how much too long it last read as one.
	seconds, excess float64
}

type anchorMonitor struct {
	anchors []anchor
	// first holds the place there of each sensor's first anchor, and axes that of x, y and z among the states, or -1.
	first []int
	axes  [3]int
	// pose and deviation are those of the latest estimate.
	pose      spatial.Pose
	deviation float64
	started   bool

	alarm episode
	// misled is raised with it while a suspect draws the estimate out of its own bounds.
	misled episode
}

func newAnchorMonitor(cfg *config.Config) (a anchorMonitor) {
	for i := range cfg.Sensors {
		a.first = append(a.first, len(a.anchors))
		for k := range cfg.Sensors[i].Anchors {
			a.anchors = append(a.anchors, anchor{sensor: i, index: k})
		}
	}
	for axis := range a.axes {
		a.axes[axis] = slices.Index(cfg.Model.States, rigid.Names[axis])
	}
	if cfg.Model.Planar {
		a.axes[rigid.Z] = -1
	}
	return a
}

func (a *anchorMonitor) estimated(e *fusion.Estimate) {
	if a.anchors == nil {
		return
	}
	var place [3]float64
	var variance float64
	for axis, state := range a.axes {
		if state >= 0 {
			place[axis], variance = e.State[state], max(variance, e.Covariance[state*len(e.State)+state])
		}
	}
	a.pose, a.deviation, a.started = spatial.Pose{Position: spatial.Vec(place[:])}, math.Sqrt(variance), true
	if e.Config.Model.Traits().Framed {
		a.pose.Rotation = spatial.FromEuler(e.State[rigid.Roll], e.State[rigid.Pitch], e.State[rigid.Yaw])
	}
}

// measured holds a range against the latest estimate. That may be a little older or newer, which the shift makes up for.
func (a *anchorMonitor) measured(cfg *config.Config, m *sensor.Measurement) {
	s := &cfg.Sensors[m.Sensor]
	if s.Anchors == nil || !a.started {
		return
	}
	arm := m.Geometry.PoseMount.Position
	if !cfg.Model.Traits().Framed && s.Mount != nil {
		arm = spatial.Vec(s.Mount)
	}
	offset := r3.Sub(a.pose.Apply(arm), spatial.Vec(s.Anchors[m.Anchor].Position[:]))
	distance := r3.Norm(offset)
	if distance == 0 {
		return
	}
	k, residual := &a.anchors[a.first[m.Sensor]+m.Anchor], m.Values[0]-distance
	k.count, k.residual, k.squared, k.variance = k.count+1, k.residual+residual, k.squared+residual*residual, k.variance+varianceOf(s, m, 0)
	for axis, along := range spatial.Array(offset) {
		if a.axes[axis] >= 0 {
			k.slope[axis] += shiftDeviation * along / distance
		}
	}
	k.slope[3] += scaleDeviation * distance
}

// fit is a least-squares problem in the shift and the scale, less their priors.
type fit struct {
	normal  [4][4]float64
	right   [4]float64
	squared float64
}

// with returns the fit with an anchor's mean residual added, or for a sign of −1 taken out.
func (f fit) with(k *anchor, sign float64) fit {
	// A healthy anchor's mean keeps some of its noise's variance, and its place is known to some centimetres.
	const lastingShare, surveyed = 0.1, 0.02
	mean := k.residual / k.count
	noise := max(k.variance/k.count, k.squared/k.count-mean*mean)
	weight := sign / (noise*(1/k.count+lastingShare) + surveyed*surveyed)
	for i, a := range k.slope {
		for j, b := range k.slope {
			f.normal[i][j] += weight * a * b / (k.count * k.count)
		}
		f.right[i] += weight * mean * a / k.count
	}
	f.squared += weight * mean * mean
	return f
}

// solve returns the χ² that is left, and the shift and scale in their priors' units.
func (f fit) solve() (left float64, solution [4]float64) {
	n := len(solution)
	normal := mat.NewSymDense(n, nil)
	for i, row := range f.normal {
		row[i]++
		copy(normal.RawSymmetric().Data[i*n:], row[:])
	}
	var factor mat.Cholesky
	if !factor.Factorize(normal) || factor.SolveVecTo(mat.NewVecDense(n, solution[:]), mat.NewVecDense(n, f.right[:])) != nil {
		return math.NaN(), solution
	}
	return f.squared - floats.Dot(f.right[:], solution[:]), solution
}

// judge fits the ranges since the last fit, if there are enough, and moves the suspicion of each anchor that was heard.
func (a *anchorMonitor) judge(p period) {
	const fewest = 3
	var all fit
	var heard []*anchor
	for i := range a.anchors {
		if k := &a.anchors[i]; k.count > 0 {
			all, heard = all.with(k, 1), append(heard, k)
		} else {
			k.suspicion *= 1 - unheardRate
		}
	}
	if len(heard) < fewest {
		return
	}
	found := explanations(all, heard)
	if len(found) > 0 {
		const deviations = 3
		a.misled.Alarm = !Alarm(slices.ContainsFunc(found, func(e explanation) bool { return e.ignored() || e.shift < deviations*a.deviation }))
	}
	for _, k := range heard {
		*k = anchor{sensor: k.sensor, index: k.index, seconds: k.seconds, excess: k.excess, suspicion: (1 - suspicionRate) * k.suspicion}
	}
	for _, e := range found {
		e.suspect.suspicion += math.Copysign(suspicionRate, e.excess)
		e.suspect.seconds, e.suspect.excess = e.suspect.seconds+p.length, e.excess
	}
}

// explanation is a fit without one anchor. By it, that anchor reads too long by excess, and the estimate is out by shift.
type explanation struct {
	suspect             *anchor
	left, excess, shift float64
}

// ignored reports whether the estimate lies about where the other anchors put it.
func (e explanation) ignored() bool { return e.shift < math.Abs(e.excess)/4 }

// explanations lists the suspects in a fit of some anchors. Four anchors often leave more than one.
// But an estimate that has ignored one of those has held the others against the robot's motion too.
func explanations(all fit, heard []*anchor) (found []explanation) {
	whole, _ := all.solve()
	if !(whole > badFit) {
		return nil
	}
	limit := explainedShare * whole
	for _, k := range heard {
		left, solution := all.with(k, -1).solve()
		excess := (k.residual - floats.Dot(k.slope[:], solution[:])) / k.count
		found, limit = append(found, explanation{k, left, excess, shiftDeviation * floats.Norm(solution[:3], 2)}), min(limit, left+fitMargin)
	}
	found = slices.DeleteFunc(found, func(e explanation) bool { return !(e.left <= limit) })
	if slices.ContainsFunc(found, explanation.ignored) {
		return slices.DeleteFunc(found, func(e explanation) bool { return !e.ignored() })
	}
	return found
}

func (m *Monitor) checkAnchors(all []Finding, p period) []Finding {
	a := &m.anchors
	if a.anchors == nil {
		return all
	}
	a.judge(p)
	suspicion := func(k *anchor) float64 { return math.Abs(k.suspicion) }
	most := suspicion(a.suspects(suspicion)[0])
	a.alarm.Update(most > raiseSuspicion, most > keepSuspicion)
	if !a.alarm.note(p) {
		return all
	}
	return append(all, m.badAnchor(a.suspects(suspicion), a.misled.note(p)))
}

// suspects returns the anchor that stands out most by some measure, and then any that come close to it.
func (a *anchorMonitor) suspects(measure func(*anchor) float64) []*anchor {
	const near = 0.6
	all := make([]*anchor, len(a.anchors))
	for i := range all {
		all[i] = &a.anchors[i]
	}
	slices.SortStableFunc(all, func(x, y *anchor) int { return cmp.Compare(measure(y), measure(x)) })
	least := near * measure(all[0])
	return slices.DeleteFunc(all, func(k *anchor) bool { return measure(k) < least })
}

// explains reports whether a bad anchor accounts for a sensor's outliers and innovations now.
func (a *anchorMonitor) explains(sensor int) bool {
	return bool(a.alarm.Alarm) && slices.ContainsFunc(a.anchors, func(k anchor) bool { return k.sensor == sensor })
}

// anchorExplained is explains for the whole run.
func (m *Monitor) anchorExplained(i int) bool {
	return m.cfg.Sensors[i].Anchors != nil && m.lasted(&m.anchors.alarm) && 2*m.anchors.alarm.seconds > m.sensors[i].inconsistent.seconds
}

func (m *Monitor) reviewAnchors() []Finding {
	a := &m.anchors
	if !m.lasted(&a.alarm) {
		return nil
	}
	f := m.badAnchor(a.suspects(func(k *anchor) float64 { return k.seconds }), 2*a.misled.seconds > a.alarm.seconds)
	f.From = a.alarm.from
	return []Finding{f}
}

func (m *Monitor) badAnchor(suspects []*anchor, misled bool) Finding {
	var names []string
	for _, k := range suspects {
		names = append(names, m.cfg.Sensors[k.sensor].Anchors[k.index].ID)
	}
	k, way := suspects[0], "longer"
	if k.excess < 0 {
		way = "shorter"
	}
	f := Finding{
		Kind: Anchor, Severity: Warning, Sensor: m.cfg.Sensors[k.sensor].Name, Parameter: m.key(k.sensor, "anchors."+names[0]),
		Message: fmt.Sprintf("the ranges from anchor %s are %.2g m %s than the other anchors allow", names[0], math.Abs(k.excess), way),
	}
	if len(names) > 1 {
		slices.Sort(names)
		f.Message = "the ranges from one anchor disagree with the others; it is " + list(names, "or")
	}
	f.Advice = "check that nothing stands in its way, and its place in " + m.key(k.sensor, "anchors")
	if misled {
		f.Severity = Error
		f.Message = "the estimate is drawn away, since " + f.Message
	}
	return f
}
