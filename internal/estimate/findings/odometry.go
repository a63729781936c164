package findings

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// A wrong speed or turn rate leaves its own sensor's innovations small, and the fixes take the blame. So this file holds both against the track.

const (
	// These shares are the least that is reported. Tyres, slopes and side slip can account for less.
	leastSpeedError, leastTurnError = 0.08, 0.25
	// grossError is the factor from which the estimated speed or turn rate must not be trusted.
	grossError = 1.5
	// fewestOdometryLegs leaves a median room to pass over a wild fix, which spoils two legs.
	fewestOdometryLegs = 6
)

// stretch returns the logarithm of how many times longer the leg was than reckoned.
// Noise that the fixes do not admit to lengthens a leg, so it counts as longer only where no one step makes up most of it.
func (l *leg) stretch() float64 {
	const most, largestShare = 100, 0.6
	size := cmplx.Abs(l.ratio())
	if size > 1 && l.longestStep > largestShare*cmplx.Abs(l.measured) {
		return 0
	}
	return math.Log(max(1.0/most, min(size, most)))
}

// speedEvidence judges the stretches of the legs. Multipath can lengthen some legs on end by half, so a small error must show in
// all that are kept, as one of scale does. A gross one may also show in the latest few, as that of an encoder that has died does.
func (t *track) speedEvidence() evidence {
	const gross = 3
	e := t.stretches.strongest(fewestOdometryLegs, medianStretch)
	if math.Abs(e.value) > math.Log(gross) {
		return e
	}
	return t.stretches.strongest(max(t.stretches.count, 2*fewestOdometryLegs), medianStretch)
}

func medianStretch(legs []sample) evidence {
	// For Gaussian noise, these turn a median distance into a deviation, and a mean's standard error into a median's.
	const toDeviation, toMedian = 1.48, 1.25
	var storage [mostLegs]float64
	median := func(of func(sample) float64) float64 {
		values := storage[:len(legs)]
		for i, l := range legs {
			values[i] = of(l)
		}
		slices.Sort(values)
		return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
	}
	centre := median(func(l sample) float64 { return l.value })
	scatter := toDeviation * median(func(l sample) float64 { return math.Abs(l.value - centre) })
	return evidence{centre, toMedian * math.Sqrt(max(statedVariance(legs), scatter*scatter)/float64(len(legs)))}
}

// turn gives how much further the track turned from the previous leg to this one than the turn rates said. Its lever is what they said.
func (l *leg) turn(previous *leg) sample {
	said := cmplx.Phase(l.reckoned.byTurns / previous.reckoned.byTurns)
	return sample{value: spatial.Wrap(cmplx.Phase(l.measured/previous.measured) - said), variance: l.variance + previous.variance, lever: said}
}

// turnSlope is the share by which the track turns further than the turn rates say, by least squares.
func turnSlope(legs []sample) evidence {
	var product, power, scatter float64
	for _, l := range legs {
		product, power = product+l.lever*l.value, power+l.lever*l.lever
	}
	// On a straight way, a bias of the turn rate would pass for its scale.
	const leastLever = 0.15
	if power < leastLever*leastLever*float64(len(legs)) {
		return evidence{standardError: math.Inf(1)}
	}
	slope := product / power
	for _, l := range legs {
		miss := l.value - slope*l.lever
		scatter += miss * miss / float64(len(legs)-1)
	}
	return evidence{slope, math.Sqrt(max(statedVariance(legs), scatter) / power)}
}

func (m *Monitor) checkOdometry(all []Finding, p period) []Finding {
	h := &m.heading
	if !m.sources.drives {
		return all
	}
	// While nothing measures them, the estimated rates are only the filter's guess.
	speeds, turns := m.heard(rigid.Vx), m.heard(rigid.Vyaw)
	for i := range h.tracks {
		if !speeds || m.scaled(rigid.Vx) {
			h.tracks[i].stretches.count = 0
		}
		if !speeds || !turns {
			h.tracks[i].turns.count = 0
		}
	}
	h.speed.judge(h.tracks, leastSpeedError, (*track).speedEvidence)
	h.turn.judge(h.tracks, leastTurnError, func(t *track) evidence { return t.turns.strongest(fewestOdometryLegs, turnSlope) })
	if h.speed.note(p) {
		all = append(all, m.wrongSpeed())
	}
	if h.turn.note(p) {
		all = append(all, m.wrongTurn())
	}
	return all
}

// heard reports whether a sensor that is not silent measures a state.
func (m *Monitor) heard(state int) bool {
	return slices.ContainsFunc(m.sources.readers(state), func(i int) bool { return !m.silent(i) })
}

// scaled reports whether the filter estimates the scale of a state's readings. That has a finding of its own.
func (m *Monitor) scaled(state int) bool {
	return slices.ContainsFunc(m.cfg.Sensors, func(s config.Sensor) bool {
		value := slices.Index(s.Measures, rigid.Names[state])
		return value >= 0 && s.Errors.Scale != nil && s.Errors.Scale[value] > 0
	})
}

func (m *Monitor) reviewOdometry() (all []Finding) {
	if m.stands(&m.heading.speed.episode) {
		all = append(all, m.wrongSpeed())
		all[len(all)-1].From = m.heading.speed.from
	}
	if m.stands(&m.heading.turn.episode) {
		all = append(all, m.wrongTurn())
		all[len(all)-1].From = m.heading.turn.from
	}
	return all
}

// misreading describes a sensor that reads some times the value of a state that a track shows.
func (m *Monitor) misreading(kind Kind, state int, times float64, reference int, advice string) Finding {
	i, name := m.sources.readers(state)[0], rigid.Names[state]
	f := Finding{
		Kind: kind, Severity: Warning, Sensor: m.cfg.Sensors[i].Name, Advice: advice + m.contradiction(i, name),
		Message: fmt.Sprintf("its %s reads %.2g times that which the track of sensor %s shows", name, times, m.cfg.Sensors[reference].Name),
	}
	if times > grossError || times < 1/grossError {
		f.Severity = Error
	} else if m.cfg.Auto.NoiseFromSensors {
		f.Parameter = m.key(i, "scale_error")
		f.Advice += "; to estimate the error, set " + f.Parameter
	}
	return f
}

func (m *Monitor) wrongSpeed() Finding {
	// Beyond this factor one of the two has all but stopped, and the other may be the one that is right.
	const stopped = 10
	a := &m.heading.speed
	times, reference := math.Exp(-a.value), m.cfg.Sensors[a.reference].Name
	f := m.misreading(Speed, rigid.Vx, times, a.reference, "check its units and the wheels' radius")
	switch {
	case times < 1.0/stopped:
		f.Message = "its vx reads next to nothing, while the positions of sensor " + reference + " move on"
		f.Advice = "check its encoders, and the units of both; if the robot did stand still, those positions drift"
	case times > stopped:
		f.Message = "its vx says that the robot drives, while the positions of sensor " + reference + " hardly move"
		f.Advice = "check its units, that the wheels grip, and that those positions follow the robot"
	}
	return f
}

func (m *Monitor) wrongTurn() Finding {
	a := &m.heading.turn
	f := m.misreading(TurnRate, rigid.Vyaw, 1/(1+a.value), a.reference, "check its units, or the distance between the wheels")
	if a.value < -1 {
		f = m.misreading(TurnRate, rigid.Vyaw, -1, a.reference, "check its mounting, which wheel is the left one, and that the x and y of those positions are not swapped")
		f.Message = "its vyaw turns against the track of sensor " + m.cfg.Sensors[a.reference].Name
	}
	return f
}
