package findings

import (
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

const (
	degree = math.Pi / 180
	// compassOffset is the least that is reported. Side slip and a fix's delay in a bend can account for less.
	compassOffset = 5 * degree
	// lostOffset is the least for a heading that the filter itself takes from the track.
	lostOffset = 30 * degree
	// An offset must be so many standard errors to raise its alarm, and to keep it.
	raiseErrors, keepErrors = 4, 2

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

	lost, offTrack episode
	// offset is the latest that raised offTrack, and reference the sensor whose track showed it.
	offset    float64
	reference int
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
	switch deviation := math.Sqrt(e.Covariance[rigid.Yaw*rigid.States+rigid.Yaw]); {
	case seeking || deviation < lostDeviation/2.0:
		h.blind = 0
	case deviation > lostDeviation && math.Abs(e.State[rigid.Vx]) > leastSpeed && seconds > 0:
		h.blind += seconds
	}
}

func (m *Monitor) checkHeading(all []Finding, p period) []Finding {
	h := &m.heading
	if !m.sources.drives {
		return all
	}
	// With a gyro, a large deviation says little: the usual process noise gives one to a robot that has stood for a minute.
	steers := func(i int) bool { return !m.silent(i) }
	onTrackAlone := m.sources.measured(rigid.X) && !slices.ContainsFunc(slices.Concat(m.sources.readers(rigid.Yaw), m.sources.readers(rigid.Vyaw)), steers)
	h.lost.Alarm = Alarm(onTrackAlone && h.blind >= lostSeconds)
	m.compareTracks()
	lost, offTrack := h.lost.note(p), h.offTrack.note(p)
	switch {
	case lost:
		return append(all, m.lostHeading())
	case offTrack:
		return append(all, m.offTrack())
	}
	return all
}

// compareTracks raises the alarm if the heading is off the track of any sensor.
func (m *Monitor) compareTracks() {
	h, least := &m.heading, lostOffset
	if m.sources.measured(rigid.Yaw) {
		least = compassOffset
	}
	var raise, keep bool
	for i := range h.tracks {
		angle, standardError := h.tracks[i].offset()
		size := math.Abs(angle)
		if size <= max(least/2, keepErrors*standardError) || h.tracks[i].agrees(angle) {
			continue
		}
		keep = true
		if size > max(least, raiseErrors*standardError) {
			raise, h.offset, h.reference = true, angle, i
		}
	}
	h.offTrack.Update(raise, keep)
}

func (m *Monitor) reviewHeading() []Finding {
	var f Finding
	switch h := &m.heading; {
	case h.lost.seen:
		f = m.lostHeading()
		f.From = h.lost.from
	case m.lasted(&h.offTrack) || bool(h.offTrack.Alarm):
		f = m.offTrack()
		f.From = h.offTrack.from
	case m.stats.SeekingHeading && !slices.ContainsFunc(h.tracks, func(t track) bool { return bool(t.repeats.frozen.Alarm) }):
		f = m.unknownHeading()
	default:
		return nil
	}
	return []Finding{f}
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
	h := &m.heading
	reference, degrees := m.cfg.Sensors[h.reference].Name, math.Abs(h.offset)/degree
	compasses := m.sources.readers(rigid.Yaw)
	if compasses == nil {
		return Finding{
			Kind: HeadingLost, Severity: Error,
			Message: fmt.Sprintf("the heading is lost: it is %.0f° off the track of sensor %s", degrees, reference),
			Advice:  "check the signs of the measured vx and vyaw, and the yaw in initial_state",
		}
	}
	name := m.cfg.Sensors[compasses[0]].Name
	f := Finding{
		Kind: Compass, Severity: Warning, Sensor: name, Parameter: m.key(compasses[0], "yaw_offset"),
		Message: fmt.Sprintf("its heading disagrees with the track of sensor %s by %.0f°", reference, degrees),
		Advice: fmt.Sprintf("a compass must count yaw from the east, counter-clockwise; add %.2f to sensors.%s.yaw_offset, or fuse its vyaw in place of its yaw",
			h.offset, name),
	}
	if math.Abs(h.offset) >= lostOffset {
		f.Severity = Error
	}
	return f
}
