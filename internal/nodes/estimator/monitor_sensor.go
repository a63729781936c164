package estimator

import (
	"fmt"
	"math"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func (m *monitor) sensorStatus(i int) rosmsg.DiagnosticStatus {
	cfg, sensor := &m.engine.Config().Sensors[i], m.sensors[i]
	s := m.newStatus("sensor "+cfg.Name, sensor.Topic(), "ok")
	recent, totals := m.window.sensor(i), &m.window.newest().stats.Sensors[i]
	for _, f := range m.found {
		switch {
		case f.Sensor != cfg.Name:
		case f.Kind == findings.Silent:
			explainSilence(s, sensor, f)
		default:
			s.add(f)
		}
	}

	s.set("rate_hz", m.window.rate(func(s *sample) int { return s.stats.Sensors[i].Received }))
	if delay, known := m.window.delay(i); known {
		s.raise(rosmsg.DiagnosticWarn, "clock", m.offClockProblem(i, delay))
		s.set("delay_seconds", delay)
	}
	s.set("normalised_innovation", recent.Innovations.Consistency())
	s.set("innovation_correlation", recent.Innovations.Correlation())
	s.set("theta_v", cfg.Theta)
	if e := m.engine.Latest(); e != nil {
		setLearnt(s, e, i)
	}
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

// setLearnt shows what the filter has made of a sensor's errors.
func setLearnt(s *status, e *fusion.Estimate, i int) {
	s.set("radius", e.Radii[i])
	s.set("growth", max(e.Growth[i], 1))
	s.set("lasting_growth", e.Allowances[i])
	for _, c := range e.Calibrations {
		if c.Sensor == e.Config.Sensors[i].Name {
			key := strings.TrimPrefix(c.Name, c.Sensor+".")
			s.set(key, c.Value)
			s.set(key+".deviation", c.Deviation)
		}
	}
}

// explainSilence adds to the finding what the graph shows of the sensor's topic.
func explainSilence(s *status, sensor *sensor, f findings.Finding) {
	if problem := sensor.Problem(); problem != "" {
		s.raise(rosmsg.DiagnosticError, problem, problem+"; it is "+f.Message)
		return
	}
	s.raise(rosmsg.DiagnosticError, string(f.Kind), fmt.Sprintf("%s: %s has a publisher, but nothing has come", f.Message, sensor.Topic()))
}

// offClockProblem explains stamps that are further from the node's clock than any delay accounts for.
func (m *monitor) offClockProblem(i int, delay float64) string {
	limit, distance := max(2, m.engine.Config().History.Seconds()), math.Abs(delay)
	if !m.offClock[i].Update(distance > limit, distance > limit/2) {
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
