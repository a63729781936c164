package findings

import (
	"fmt"
	"slices"
)

const (
	// leastSilence, in seconds, gives a publisher time to appear, and passes over a network's hiccup.
	leastSilence  = 3
	missedPeriods = 5
)

// arrivals follows when a sensor's messages come, to within a period.
type arrivals struct {
	// first and last are the checks that found the earliest and the latest messages, and the counts then.
	first, last           float64
	firstCount, lastCount int
	// longest is the longest silence that has ended, and longestFrom its start.
	longest, longestFrom float64
}

func (a *arrivals) add(now float64, count int) {
	gained := count - a.lastCount
	switch {
	case gained <= 0:
		return
	case a.lastCount == 0:
		a.first, a.firstCount = now, count
	case a.period() > 0:
		// A replay makes no check while nothing is fused, so a silence is the time that the new messages do not fill.
		if silence := now - a.last - float64(gained)*a.period(); silence > a.longest {
			a.longest, a.longestFrom = silence, a.last
		}
	}
	a.last, a.lastCount = now, count
}

// period returns the mean time between messages, or zero while that is unknown.
func (a *arrivals) period() float64 {
	return (a.last - a.first) / float64(max(a.lastCount-a.firstCount, 1))
}

// timeout returns the shortest silence that counts as one.
func (a *arrivals) timeout() float64 { return max(leastSilence, missedPeriods*a.period()) }

func (m *Monitor) silent(i int) bool {
	a := &m.sensors[i].arrivals
	return m.now-a.last >= a.timeout()
}

// silence describes a sensor that is silent now.
func (m *Monitor) silence(i int) Finding {
	a := &m.sensors[i].arrivals
	f := Finding{
		Kind: Silent, Severity: Error, Sensor: m.cfg.Sensors[i].Name, From: a.last,
		Message: fmt.Sprintf("silent for the last %.0f s", m.now-a.last) + m.orphans(i),
		Advice:  "check its driver and its cable",
	}
	if a.lastCount == 0 {
		f.Message = "silent from the start" + m.orphans(i)
		f.Parameter = m.key(i, "topic")
		f.Advice = "check its driver, and " + f.Parameter
	}
	return f
}

// reviewSilence reports a sensor that was silent at the end, or else its longest pause.
func (m *Monitor) reviewSilence(all []Finding, i int) []Finding {
	switch a := &m.sensors[i].arrivals; {
	case a.lastCount == 0 || m.silent(i):
		return append(all, m.silence(i))
	case a.longest >= a.timeout():
		return append(all, Finding{
			Kind: Silent, Severity: Warning, Sensor: m.cfg.Sensors[i].Name, From: a.longestFrom,
			Message: fmt.Sprintf("silent for %.0f s, and then came back", a.longest),
			Advice:  "unless such pauses are normal for it, check its driver and the network",
		})
	}
	return all
}

// orphans names the states that only a silent sensor measures, as the end of a sentence.
func (m *Monitor) orphans(silent int) string {
	var names []string
	for state, name := range m.cfg.Model.States {
		readers := m.sources.readers(state)
		if slices.Contains(readers, silent) && !slices.ContainsFunc(readers, func(i int) bool { return i != silent && !m.silent(i) }) {
			names = append(names, name)
		}
	}
	if names == nil {
		return ""
	}
	return ", and nothing else measures " + list(names, "or")
}
