package findings

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

const (
	degree = math.Pi / 180
	// compassOffset is the least that is reported. Side slip and a fix's delay in a bend can account for less.
	compassOffset = 5 * degree
	// lostOffset is the least for a heading that the filter itself takes from the track.
	lostOffset = 30 * degree

	// lostDeviation, in radians, leaves a 95% interval of over half the circle.
	lostDeviation = 1
	// lostSeconds is how long the robot must have driven with such a deviation, at leastSpeed metres a second.
	lostSeconds, leastSpeed = 5, 0.05
)

// headingMonitor follows the heading of a rigid body that drives forwards.
type headingMonitor struct {
	reckoning reckoning
	// tracks has an entry for each sensor. Only those of positions are used.
	tracks []track
	// blind is how many seconds the robot has driven since the deviation of its yaw was last small.
	blind float64

	// deviation is that of the latest estimate's yaw.
	deviation float64

	lost                  episode
	offTrack, speed, turn mismatch
	// compass is the sensor that gave the heading when offTrack was last raised, or -1.
	compass int
}

func (h *headingMonitor) estimated(e *fusion.Estimate, sideways, seeking bool) {
	seconds := h.reckoning.advance(e, sideways)
	for i := range h.tracks {
		t := &h.tracks[i]
		if math.IsNaN(seconds) {
			t.hasStart, t.hasPending = false, false
		}
		t.estimated(e)
		t.follow(&h.reckoning, seeking)
	}
	h.deviation = math.Sqrt(e.Covariance[rigid.Yaw*rigid.States+rigid.Yaw])
	switch {
	case seeking || h.deviation < lostDeviation/2.0:
		h.blind = 0
	case h.deviation > lostDeviation && math.Abs(e.State[rigid.Vx]) > leastSpeed && seconds > 0:
		h.blind += seconds
	}
}

func (m *Monitor) checkHeading(all []Finding, p period) []Finding {
	h := &m.heading
	if !m.sources.drives {
		return all
	}
	// With a gyro, a large deviation says little: the usual process noise gives one to a robot that has stood for a minute.
	onTrackAlone := m.sources.measured(rigid.X) && !m.heard(rigid.Yaw) && !m.heard(rigid.Vyaw)
	h.lost.Alarm = Alarm(onTrackAlone && h.blind >= lostSeconds)
	if h.offTrack.judge(h.tracks, m.leastOffset(), (*track).offsetEvidence) {
		h.compass = m.compass()
	}
	lost, offTrack := h.lost.note(p), h.offTrack.note(p)
	switch {
	case lost:
		return append(all, m.lostHeading())
	case offTrack && !m.turnExplainsHeading():
		return append(all, m.offTrack())
	}
	return all
}

// leastOffset returns the least angle between the heading and the track that is a fault.
func (m *Monitor) leastOffset() float64 {
	if m.compass() >= 0 {
		return compassOffset
	}
	// A filter that says how little it knows of its heading has not lost it. But no deviation excuses driving backwards.
	const deviations, mostExcused = 2, 120 * degree
	return max(lostOffset, min(deviations*m.heading.deviation, mostExcused))
}

// compass returns the sensor that the estimate has its heading from, or -1. One that the outlier gate keeps out does not count.
func (m *Monitor) compass() int {
	for _, i := range m.sources.readers(rigid.Yaw) {
		if faults := &m.sensors[i].faults; !faults[fusion.Rejected].Alarm && !faults[fusion.Outlier].Alarm {
			return i
		}
	}
	return -1
}

// offsetEvidence judges the legs' angles from the reckoned way to the measured one. Under multipath a few agree by chance,
// so their noise is taken to be no less than the steps from one to the next show, over all that are kept.
func (t *track) offsetEvidence() evidence {
	const fewest = 3
	var noise float64
	kept := t.offsets.all[mostLegs-t.offsets.count:]
	for k := 1; k < len(kept); k++ {
		step := spatial.Wrap(kept[k].value - kept[k-1].value)
		noise += step * step / float64(2*(len(kept)-1))
	}
	return t.offsets.strongest(fewest, func(legs []sample) evidence { return meanAngle(legs, noise) })
}

func meanAngle(legs []sample, leastVariance float64) evidence {
	var sum complex128
	for _, l := range legs {
		sum += cmplx.Rect(1, l.value)
	}
	mean, n := cmplx.Phase(sum), float64(len(legs))
	var scatter float64
	for _, l := range legs {
		off := spatial.Wrap(l.value - mean)
		scatter += off * off / (n - 1)
	}
	return evidence{mean, math.Sqrt(max(statedVariance(legs), scatter, leastVariance) / n)}
}

func (m *Monitor) reviewHeading() []Finding {
	var f Finding
	switch h := &m.heading; {
	case h.lost.seen:
		f = m.lostHeading()
		f.From = h.lost.from
	case m.stands(&h.offTrack.episode) && !m.turnExplainsHeading():
		f = m.offTrack()
		f.From = h.offTrack.from
	case m.stats.SeekingHeading && !h.searchIsExplained():
		f = m.unknownHeading()
	default:
		return nil
	}
	return []Finding{f}
}

// searchIsExplained reports whether another finding says why the heading cannot be found: wheels that read too little, or fixes that are frozen.
func (h *headingMonitor) searchIsExplained() bool {
	return bool(h.speed.Alarm) && h.speed.value > 0 || slices.ContainsFunc(h.tracks, func(t track) bool { return bool(t.repeats.frozen.Alarm) })
}

// turnExplainsHeading reports whether a wrong turn rate has been named, and there is no compass that could be wrong too.
func (m *Monitor) turnExplainsHeading() bool {
	return m.heading.compass < 0 && m.stands(&m.heading.turn.episode)
}

// unknownHeading says why the search for the heading has not ended.
func (m *Monitor) unknownHeading() Finding {
	f := Finding{
		Kind: HeadingLost, Severity: Warning,
		Message: "the heading is still unknown, as the robot has not moved far enough for the fixes to show it",
		Advice:  "drive straight for ten deviations of a fix, or add a sensor that measures yaw",
	}
	recovered := func(i int) bool { return m.stats.Sensors[i].Faults[fusion.Recovered] > 0 }
	if !m.sources.drives {
		f.Message = "the heading is still unknown, as the robot has not changed its acceleration enough for the fixes to show it"
		f.Advice = "speed up, slow down and turn, or add a sensor that measures yaw or the forward speed"
	} else if fixes := slices.DeleteFunc(m.sources.readers(rigid.X), func(i int) bool { return !recovered(i) }); len(fixes) > 0 {
		f.Sensor = m.cfg.Sensors[fixes[0]].Name
		f.Message = "its positions jumped away from the estimate, and have not shown the heading since"
		f.Advice = "check that they follow the robot, and then " + f.Advice
	}
	return f
}

func (m *Monitor) lostHeading() Finding {
	f := Finding{
		Kind: HeadingLost, Severity: Error,
		Message: "the heading is lost: nothing measures yaw or vyaw, and the fixes are too coarse to show it",
		Advice:  "add vyaw, from a gyro or the wheels, to what a sensor measures", Parameter: m.sources.wheelsKey(),
	}
	if m.sources.measured(rigid.Yaw, rigid.Vyaw) {
		f.Advice, f.Parameter = "bring back the silent sensor that measured it", ""
	}
	return f
}

// offTrack blames the compass, if there is one.
func (m *Monitor) offTrack() Finding {
	h, offset := &m.heading, m.heading.offTrack.value
	reference, degrees := m.cfg.Sensors[h.offTrack.reference].Name, math.Abs(offset)/degree
	if h.compass < 0 {
		f := Finding{
			Kind: HeadingLost, Severity: Error,
			Message: fmt.Sprintf("the heading is lost: it is %.0f° off the track of sensor %s", degrees, reference),
			Advice:  "check the signs of the measured vx and vyaw, and the yaw in initial_state",
		}
		if kept := m.sources.readers(rigid.Yaw); kept != nil {
			f.Parameter = m.key(kept[0], "outlier_recovery")
			f.Advice = "the outlier gate keeps out sensor " + m.cfg.Sensors[kept[0]].Name + ", which measures yaw; if that sensor is right, raise the gate's threshold or set " + f.Parameter
		}
		return f
	}
	name := m.cfg.Sensors[h.compass].Name
	f := Finding{
		Kind: Compass, Severity: Warning, Sensor: name, Parameter: m.key(h.compass, "yaw_offset"),
		Message: fmt.Sprintf("its heading disagrees with the track of sensor %s by %.0f°", reference, degrees),
		Advice: fmt.Sprintf("a compass must count yaw from the east, counter-clockwise; add %.2f to sensors.%s.yaw_offset, or fuse its vyaw in place of its yaw",
			offset, name),
	}
	if math.Abs(offset) >= math.Pi-lostOffset {
		f.Advice = "check first that the measured vx is positive when the robot drives forwards; if it is, " + f.Advice
	}
	if math.Abs(offset) >= lostOffset {
		f.Severity = Error
	}
	return f
}
