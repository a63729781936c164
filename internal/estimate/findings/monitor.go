package findings

import (
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// Period is the time, in seconds, that should pass between two checks.
const Period = 1.0

// Monitor follows one engine. Give it all that the engine accepts, notifies and estimates, and call Check once a Period.
type Monitor struct {
	// cfg is the configuration at the latest check.
	cfg     *config.Config
	now     float64
	stats   fusion.Stats
	sensors []sensorMonitor
	solver  solverMonitor
	heading headingMonitor
	anchors anchorMonitor
	sources sources
	// restarted is when the filter first started again.
	restarted episode
}

// New returns a monitor at time zero.
func New(cfg *config.Config) *Monitor {
	m := &Monitor{cfg: cfg, sensors: make([]sensorMonitor, len(cfg.Sensors)), sources: newSources(cfg), anchors: newAnchorMonitor(cfg)}
	m.stats.Sensors = make([]fusion.SensorStats, len(cfg.Sensors))
	for i := range m.sensors {
		m.sensors[i].totals.add(fusion.SensorStats{})
	}
	m.solver.totals.add(solverTotals{})
	m.heading.tracks = make([]track, len(cfg.Sensors))
	return m
}

// Accepted takes a measurement that has entered the engine's history.
func (m *Monitor) Accepted(measurement *sensor.Measurement) {
	m.sources.mount(measurement)
	m.anchors.measured(m.cfg, measurement)
	if m.sources.drives && m.sources.locates(measurement.Sensor) {
		m.heading.tracks[measurement.Sensor].measured(m.cfg, measurement)
	}
}

// Notified takes a notice from the engine. The first of each fault says more of its cause than a count can.
func (m *Monitor) Notified(n fusion.Notice) {
	if n.Sensor != fusion.NoSensor && n.Fault < fusion.Faults && m.sensors[n.Sensor].notices[n.Fault] == "" {
		m.sensors[n.Sensor].notices[n.Fault] = n.Text
	}
}

// Estimated takes an estimate. It allocates nothing.
func (m *Monitor) Estimated(e *fusion.Estimate) {
	m.solver.gap = max(m.solver.gap, e.Gap)
	m.sources.started = true
	m.anchors.estimated(e)
	for i := range m.sensors {
		m.sensors[i].learnt.follow(e, i)
	}
	if m.sources.drives {
		m.heading.estimated(e, m.sources.sideways, m.stats.SeekingHeading)
	}
}

// Sample is the filter at one check.
type Sample struct {
	// Time is in seconds from the start, on a clock that never goes back.
	Time   float64
	Config *config.Config
	Stats  *fusion.Stats
	// Heard counts each sensor's messages, where some never reach the engine. It may be nil.
	Heard []int
}

// Check returns what is wrong now. Most findings judge the last ten periods, or a slow sensor's last ten messages.
func (m *Monitor) Check(s Sample) []Finding {
	p := period{s.Time, s.Time - m.now}
	redesigned := s.Config != m.cfg
	m.cfg, m.now = s.Config, s.Time
	sensors := append(m.stats.Sensors[:0], s.Stats.Sensors...)
	m.stats = *s.Stats
	m.stats.Sensors = sensors
	m.restarted.Alarm = m.stats.Restarts > 0
	m.restarted.note(p)

	var all []Finding
	for i := range m.sensors {
		heard := m.stats.Sensors[i].Received
		if s.Heard != nil {
			heard = s.Heard[i]
		}
		m.sensors[i].arrivals.add(p.end, heard)
		m.sensors[i].add(m.stats.Sensors[i], redesigned, m.cfg.Auto.LastingErrors)
	}
	all = m.checkAnchors(all, p)
	for i := range m.sensors {
		all = m.checkSensor(all, i, p)
	}
	all = m.checkHeading(m.checkOdometry(all, p), p)
	all = append(all, m.sources.unmeasured()...)
	return m.checkSolver(all, p)
}

// Review returns what was wrong with the run up to the latest check, once for each cause.
// With hindsight it leaves out what passed quickly, and what only seemed wrong at the time.
func (m *Monitor) Review() []Finding {
	all := slices.Concat(m.sources.unmeasured(), m.reviewAnchors(), m.reviewOdometry(), m.reviewHeading(), m.reviewSolver())
	for i := range m.sensors {
		all = m.reviewSensor(all, i)
	}
	if m.restarted.seen {
		all = append(all, Finding{
			Kind: Restarted, Severity: Warning, From: m.restarted.from, Announced: true,
			Message: fmt.Sprintf("the filter lost its state and started again (restarts: %d)", m.stats.Restarts),
			Advice:  "check that the stamps never go back, and that an unstable model is measured often enough",
		})
	}
	Sort(all)
	return all
}

// stands reports whether an alarm belongs in the review: it lasted, or it is still raised.
func (m *Monitor) stands(e *episode) bool { return m.lasted(e) || bool(e.Alarm) }

// lasted reports whether an alarm was more than one short burst in the run.
func (m *Monitor) lasted(e *episode) bool {
	const shortRunShare = 0.25
	return e.seen && e.seconds >= min(2*windowLength*Period, shortRunShare*m.now)
}
