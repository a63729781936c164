package findings

import (
	"fmt"
	"math"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
)

// sensorMonitor follows one sensor.
type sensorMonitor struct {
	arrivals arrivals
	// totals has an entry for each period with messages, so that a slow sensor gathers as much evidence as a fast one.
	totals window[fusion.SensorStats]
	// designed counts the latest periods of totals in which the present design was in force.
	designed int

	faults  [fusion.Faults]episode
	notices [fusion.Faults]string

	inconsistent episode
	// excess sums the windows in which that alarm was raised.
	excess fusion.Innovations
}

func (s *sensorMonitor) add(totals *fusion.SensorStats, redesigned bool) {
	if *totals != *s.totals.newest() {
		s.totals.add(*totals)
		s.designed = min(s.designed+1, windowLength)
	}
	if redesigned {
		s.designed = 0
	}
}

func (m *Monitor) checkSensor(all []Finding, i int, p period) []Finding {
	if m.silent(i) {
		return append(all, m.silence(i))
	}
	s := &m.sensors[i]
	recent := s.totals.newest().Sub(&s.totals[0])
	for fault := range fusion.Faults {
		s.faults[fault].Above(Tolerated(fault), recent.Faults[fault], recent.Received)
		if s.faults[fault].note(p) {
			message := fmt.Sprintf("%s: %d of the last %d messages", fault, recent.Faults[fault], recent.Received)
			all = append(all, m.fault(i, fault, message))
		}
	}
	return m.checkInnovations(all, i, p)
}

func (m *Monitor) reviewSensor(all []Finding, i int) []Finding {
	s, totals := &m.sensors[i], &m.stats.Sensors[i]
	all = m.reviewSilence(all, i)
	for fault := range fusion.Faults {
		count := totals.Faults[fault]
		if !new(Alarm).Above(Tolerated(fault), count, totals.Received) && !m.lasted(&s.faults[fault]) {
			continue
		}
		f := m.fault(i, fault, fmt.Sprintf("%s: %d of %d messages", fault, count, totals.Received))
		f.From = s.faults[fault].from
		if fault.Drops() && fault != fusion.Duplicate && 2*count > totals.Received {
			f.Severity = Error
		}
		all = append(all, f)
	}
	return m.reviewInnovations(all, i)
}

// Tolerated returns the share of a healthy sensor's messages that may have a fault.
func Tolerated(fault fusion.Fault) float64 {
	switch fault {
	case fusion.Outlier: // Huber's rule weighs down much of any sensor's data.
		return math.Inf(1)
	case fusion.Rejected:
		return 0.2
	}
	return 0.05
}

// fault describes a fault that is too common. The engine's own notice has the details and the remedy.
func (m *Monitor) fault(i int, fault fusion.Fault, message string) Finding {
	name := m.cfg.Sensors[i].Name
	f := Finding{
		Kind: Kind(fault.String()), Severity: Warning, Sensor: name, Announced: true,
		Message: message, Advice: strings.TrimPrefix(m.sensors[i].notices[fault], "sensor "+name+": "),
	}
	if fault == fusion.Rejected {
		f.Advice = fmt.Sprintf("the outlier gate stopped them; if they were good, raise sensors.%s.covariance or the gate's threshold", name)
	}
	return f
}
