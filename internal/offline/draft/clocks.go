package draft

import "math"

// This file holds the stamps against the times of arrival.

// longestDelay, in seconds, tells a sensor that is late from one on another clock, which the filter restamps by itself.
const longestDelay = 10

// checkTimes makes room in the history for the latest sensor, and finds a simulation's clock.
func (d *Draft) checkTimes(survey *survey) {
	const defaultHistory, margin = 1.0, 1.5
	d.slowFastClocks()
	for _, s := range d.Sensors {
		late, earliest := d.lateness(s)
		if needed := math.Ceil(margin * late); needed > defaultHistory {
			d.warn("the stamps on %s are %.2g s older on arrival than those on %s. The file takes that for a delay, and history_length leaves room for it. "+
				"If the sensor is not that late, its clock is slow: synchronise the clocks, or set sensors.%s.time_offset to %.2f", s.Topic, late, earliest.Topic, s.Name, late)
			if needed > d.history {
				d.history, d.latest = needed, s.Topic
			}
		}
		const year2001 = 1e18
		d.simulated = d.simulated || survey.hasClock && s.source.Stamp > 0 && s.source.Stamp < year2001
	}
}

// lateness returns how many seconds later a sensor's messages come than the earliest sensor's, for the same stamp.
// The stamps cannot tell a delay from a slow clock.
func (d *Draft) lateness(s *Sensor) (late float64, earliest *Sensor) {
	earliest = s
	for _, other := range d.Sensors {
		if by := s.source.trace.laterThan(other.source.trace) - s.timeOffset + other.timeOffset; by > late && by < longestDelay {
			late, earliest = by, other
		}
	}
	return late, earliest
}

// slowFastClocks gives a time_offset to a sensor whose stamps lie in the future, where another's do not. No delay explains that.
func (d *Draft) slowFastClocks() {
	const tolerance = 0.3 // seconds
	if d.find(func(s *Sensor) bool { return s.source.Stamp != 0 && math.Abs(s.source.trace.lag()) < tolerance/2 }) == nil {
		return
	}
	for _, s := range d.Sensors {
		if lag := s.source.trace.lag(); lag < -tolerance && lag > -longestDelay {
			s.timeOffset = lag
			d.warn("the stamps on %s are %.2g s ahead of their arrival, so sensors.%s.time_offset takes that off; synchronise the clocks, and remove it", s.Topic, -lag, s.Name)
		}
	}
}
