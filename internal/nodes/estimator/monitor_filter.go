package estimator

import (
	"fmt"
	"os"
	"runtime"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// filterStatus judges the output, the clock and the known input.
func (m *monitor) filterStatus() rosmsg.DiagnosticStatus {
	cfg, w := m.engine.Config(), m.window
	s := m.newStatus("filter", "none", "running")
	switch {
	case m.disabled:
		s.flag(rosmsg.DiagnosticWarn, "disabled until the enable service is called")
	case m.toggledOff:
		s.flag(rosmsg.DiagnosticWarn, "toggled off")
	case m.engine.Latest() != nil:
	case m.discovered():
		s.flag(rosmsg.DiagnosticWarn, "waiting for the first measurement")
	default:
		s.Message = "starting"
	}
	if w.newest().stats.SeekingHeading {
		s.flag(rosmsg.DiagnosticWarn, "the heading is unknown until the robot has moved further")
	}
	if w.newest().clock.Silent {
		s.flag(rosmsg.DiagnosticWarn, "use_sim_time is true, but /clock is silent")
	}
	for _, f := range m.found {
		if f.Sensor == "" && !ofSolver(f) {
			s.add(f)
		}
	}
	s.raise(rosmsg.DiagnosticWarn, "slow clock", m.slowClockProblem())
	s.raise(rosmsg.DiagnosticWarn, "rival", m.otherPublisher.problem(cfg))
	s.raise(rosmsg.DiagnosticWarn, "output", m.outlet.problem())

	s.set("mode", cfg.Mode)
	s.set("theta_w", cfg.ThetaW)
	if e := m.engine.Latest(); e != nil {
		s.set("process_growth", e.ProcessGrowth)
	}
	s.set("output_rate_hz", w.rate(func(s *sample) int { return s.published }))
	s.set("published", w.newest().published)
	s.set("restarts", w.newest().stats.Restarts)
	s.set("goroutines", runtime.NumGoroutine())
	if bytes, known := residentBytes(); known {
		s.set("memory_bytes", bytes)
	}
	if c := m.control; c != nil {
		if problem := c.subscription.Problem(); problem != "" && m.discovered() {
			s.raise(rosmsg.DiagnosticWarn, "control", "there is no known input: "+problem)
		}
		received, dropped := w.newest().controls-w[0].controls, w.newest().droppedControls-w[0].droppedControls
		if m.badControl.Above(findings.Tolerated(fusion.Malformed), dropped, received) {
			s.flag(rosmsg.DiagnosticWarn, fmt.Sprintf("%d of the last %d known inputs were dropped", dropped, received))
		}
		s.set("control_received", w.newest().controls)
		s.set("control_dropped", w.newest().droppedControls)
	}
	return s.DiagnosticStatus
}

// residentBytes returns the process's memory. It asks Linux, since Go's own figures leave out that of DDS.
func residentBytes() (bytes int, known bool) {
	statm, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, false
	}
	var mapped, resident int
	_, err = fmt.Sscan(string(statm), &mapped, &resident)
	return resident * os.Getpagesize(), err == nil
}

// slowClockProblem explains a fixed rate that /clock is too coarse to give.
func (m *monitor) slowClockProblem() string {
	// The clock measures its rate over the last period or so, so that is the span to compare it with.
	w, span := m.window[max(len(m.window)-3, 0):].onClock()
	frequency, heard := m.engine.Config().Output.Frequency, m.window.newest().clock.Rate
	if span <= 0 || heard == 0 {
		return ""
	}
	rate := heard * w.wallSeconds() / span
	if !m.slowClock.Update(rate < 0.85*frequency, rate < 0.95*frequency) {
		return ""
	}
	return fmt.Sprintf("/clock ticks %.3g times in a simulated second, so estimates cannot go out at the frequency of %g Hz; "+
		"publish it faster (ros2 bag play --clock %.0f). The filter's steps come from the stamps, so its accuracy is the same", rate, frequency, max(2*frequency*heard/rate, 1))
}

// solverStatus judges the gains.
func (m *monitor) solverStatus() rosmsg.DiagnosticStatus {
	s := m.newStatus("solver", "none", "ok")
	stages, work := m.window.stages(), m.window.work()
	for _, f := range m.found {
		if ofSolver(f) {
			s.add(f)
		}
	}
	totals := &m.window.newest().stats
	s.set("gap", work.gap)
	s.set("stage_seconds", work.total.Seconds()/float64(max(stages, 1)))
	s.set("longest_seconds", work.longest.Seconds())
	s.set("load", work.total.Seconds()/m.window.wallSeconds())
	s.set("design_seconds", m.designTime.Seconds())
	s.set("stages", totals.Stages)
	s.set("off_design_stages", totals.OffDesign)
	s.set("uncertified_stages", totals.Uncertified)
	return s.DiagnosticStatus
}
