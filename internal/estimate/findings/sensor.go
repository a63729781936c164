package findings

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
)

// sensorMonitor follows one sensor.
type sensorMonitor struct {
	arrivals arrivals
	// totals has an entry for each period with messages, so that a slow sensor gathers as much evidence as a fast one.
	totals window[fusion.SensorStats]
	// given is the newest of those as the engine gave it.
	given fusion.SensorStats
	// designed counts the latest periods of totals in which the present design was in force.
	designed int

	faults  [fusion.Faults]episode
	notices [fusion.Faults]string

	inconsistent episode
	// excess sums the windows in which that alarm was raised.
	excess fusion.Innovations

	learnt learnt
}

// believed returns the totals as the findings count them. What the outlier rule has shut out does not make the filter
// overconfident, so it counts as a fault and not as an innovation. A mild outlier is no fault: Huber's rule finds many in any sensor.
func believed(totals fusion.SensorStats) fusion.SensorStats {
	totals.Innovations, totals.Faults[fusion.Outlier] = totals.Innovations.Sub(totals.Wild), totals.ShutOut
	return totals
}

// add takes the engine's totals. With covered, the published covariance allows for the sensor's lasting errors, so those are no fault.
func (s *sensorMonitor) add(totals fusion.SensorStats, redesigned, covered bool) {
	totals = believed(totals)
	if totals != s.given {
		gained := totals.Innovations.Squared - s.given.Innovations.Squared
		if covered {
			gained /= max(s.learnt.allowance*s.learnt.allowance, 1)
		}
		s.given = totals
		totals.Innovations.Squared = s.totals.newest().Innovations.Squared + gained
		s.totals.add(totals)
		s.designed = min(s.designed+1, windowLength)
	}
	if redesigned {
		s.designed = 0
	}
}

// latest returns the totals of the latest period with messages.
func (s *sensorMonitor) latest() fusion.SensorStats {
	return s.totals.newest().Sub(&s.totals[max(len(s.totals)-2, 0)])
}

func (m *Monitor) checkSensor(all []Finding, i int, p period) []Finding {
	if m.silent(i) {
		return append(all, m.silence(i))
	}
	s := &m.sensors[i]
	recent, latest := s.totals.newest().Sub(&s.totals[0]), s.latest()
	for fault := range fusion.Faults {
		s.faults[fault].Above(Tolerated(fault), recent.Faults[fault], recent.Received)
		if s.faults[fault].noteIf(p, latest.Faults[fault] > 0) && (!isOutlier(fault) || !m.anchors.explains(i)) {
			all = append(all, m.fault(i, fault, fmt.Sprintf("%d of the last %d", recent.Faults[fault], recent.Received)))
		}
	}
	return m.checkInnovations(m.checkLearnt(m.checkFrozen(all, i, p), i, p), i, p)
}

func (m *Monitor) reviewSensor(all []Finding, i int) []Finding {
	s, totals := &m.sensors[i], m.sensors[i].totals.newest()
	all = m.reviewFrozen(m.reviewSilence(all, i), i)
	for fault := range fusion.Faults {
		count := totals.Faults[fault]
		if !new(Alarm).Above(Tolerated(fault), count, totals.Received) && !m.lasted(&s.faults[fault]) || isOutlier(fault) && m.anchorExplained(i) {
			continue
		}
		f := m.fault(i, fault, fmt.Sprintf("%d of %d", count, totals.Received))
		f.From = s.faults[fault].from
		if fault.Drops() && fault != fusion.Duplicate && 2*count > totals.Received {
			f.Severity = Error
		}
		all = append(all, f)
	}
	return m.reviewInnovations(m.reviewLearnt(all, i), i)
}

// key returns the full name of one of a sensor's parameters.
func (m *Monitor) key(i int, name string) string { return sensorKey(&m.cfg.Sensors[i], name) }

func sensorKey(s *config.Sensor, name string) string { return "sensors." + s.Name + "." + name }
