package estimator

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

type sensorAlarms struct {
	faults                 [fusion.Faults]alarm
	offClock, inconsistent alarm
}

func (m *monitor) sensorStatus(i int) rosmsg.DiagnosticStatus {
	cfg, sensor := &m.engine.Config().Sensors[i], m.sensors[i]
	s := m.newStatus("sensor "+cfg.Name, sensor.Topic(), "ok")
	recent, totals := m.window.sensor(i), &m.window.newest().stats.Sensors[i]
	m.judgeSilence(s, sensor)
	for fault := range fusion.Faults {
		if m.sensorAlarms[i].faults[fault].above(tolerated(fault), recent.Faults[fault], recent.Received) {
			s.flag(rosmsg.DiagnosticWarn, fmt.Sprintf("%s: %d of the last %d messages", fault, recent.Faults[fault], recent.Received))
		}
	}
	s.raise(rosmsg.DiagnosticWarn, "innovations", m.radiusAdvice(i))

	s.set("rate_hz", m.window.rate(func(s *sample) int { return s.stats.Sensors[i].Received }))
	if delay, known := m.window.delay(i); known {
		s.raise(rosmsg.DiagnosticWarn, "clock", m.offClockProblem(i, delay))
		s.set("delay_seconds", delay)
	}
	s.set("normalised_innovation", recent.Innovations.Consistency())
	s.set("innovation_correlation", recent.Innovations.Correlation())
	s.set("theta_v", cfg.Theta)
	s.set("received", totals.Received)
	s.set("fused", totals.Fused)
	s.set("lost", sensor.Counts().Lost)
	s.set("dropped", totals.Dropped())
	for fault := range fusion.Faults {
		if fault.Drops() {
			s.set("dropped_"+fault.String(), totals.Faults[fault])
		} else {
			s.set(fault.String(), totals.Faults[fault])
		}
	}
	return s.DiagnosticStatus
}

// tolerated returns the share of a healthy sensor's messages that may have a fault.
func tolerated(fault fusion.Fault) float64 {
	switch fault {
	case fusion.Outlier: // Huber's rule weighs down much of any sensor's data.
		return math.Inf(1)
	case fusion.Rejected:
		return 0.2
	}
	return 0.05
}

// judgeSilence reports a sensor that has never been heard, or has missed several of its usual periods.
func (m *monitor) judgeSilence(s *status, sensor *sensor) {
	const missedPeriods = 5
	quiet, timeout := time.Since(m.started), discoveryTime
	if sensor.count > 0 {
		quiet = time.Since(sensor.last)
		timeout = max(timeout, missedPeriods*sensor.last.Sub(sensor.first)/time.Duration(max(sensor.count-1, 1)))
	}
	if quiet < timeout {
		return
	}
	if problem := sensor.Problem(); problem != "" {
		s.raise(rosmsg.DiagnosticError, problem, problem)
		return
	}
	s.raise(rosmsg.DiagnosticError, "silent", fmt.Sprintf("%s has a publisher, but nothing has come for %.0f s", sensor.Topic(), quiet.Seconds()))
}

// offClockProblem explains stamps that are further from the node's clock than any delay accounts for.
func (m *monitor) offClockProblem(i int, delay float64) string {
	limit, distance := max(2, m.engine.Config().History.Seconds()), math.Abs(delay)
	if !m.sensorAlarms[i].offClock.update(distance > limit, distance > limit/2) {
		return ""
	}
	side, hint := "behind", "for a bag or a simulator, set use_sim_time to true; otherwise synchronise the machines' clocks"
	if delay < 0 {
		side = "ahead of"
	}
	if m.window.newest().clock.Simulated {
		hint = "use_sim_time is true here, so it must be true for the publisher too"
	}
	return fmt.Sprintf("its stamps are %.3g s %s the node's clock; %s", distance, side, hint)
}

// radiusAdvice says which radius to raise, if the innovations are larger than noise within the balls can make them.
//
// With such noise the sum of n normalised squares is at most χ² with n degrees of freedom. Their
// correlation tells the balls apart: a filter that trusts its model too much lags, and errs the same way twice.
func (m *monitor) radiusAdvice(i int) string {
	const (
		significance    = 1e-6
		raiseAt, keepAt = 1.5, 1.2
	)
	w := m.window.sinceDesign()
	in := w.sensor(i).Innovations
	ratio := in.Consistency()
	outside := ratio > raiseAt && persistent(w, i, raiseAt) && distuv.ChiSquared{K: float64(in.Values)}.Survival(in.Squared) < significance
	if !m.sensorAlarms[i].inconsistent.update(outside, ratio > keepAt) {
		return ""
	}
	cfg := m.engine.Config()
	finding := fmt.Sprintf("innovations are %.2g times as large as the radii allow", math.Sqrt(ratio))
	process := fmt.Sprintf("theta_w (now %g)", cfg.ThetaW)
	measurement := fmt.Sprintf("sensors.%s.theta_v (now %g)", cfg.Sensors[i].Name, cfg.Sensors[i].Theta)
	switch chance := max(0.15, 3/math.Sqrt(float64(in.Values))); {
	case in.Correlation() > chance:
		return finding + ", and the estimate lags them, so the process noise lies outside its ball; raise " + process
	case in.Correlation() < -chance:
		return finding + ", and the estimate chases them, so the sensor's noise lies outside its ball; raise " + measurement
	}
	return finding + ", so the noise lies outside the balls; raise " + measurement + ", and then " + process
}

// persistent reports whether innovations exceeded a ratio in most of the window's periods, and not just for one wild sample.
func persistent(w window, sensor int, ratio float64) bool {
	var periods, large int
	for k := range len(w) - 1 {
		if in := w[k : k+2].sensor(sensor).Innovations; in.Values > 0 {
			periods++
			if in.Consistency() > ratio {
				large++
			}
		}
	}
	return periods >= 3 && 4*large >= 3*periods
}
