package estimator

import (
	"fmt"
	"strconv"
	"time"

	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// discoveryTime is how long the node gives publishers to appear before it calls them missing.
const discoveryTime = 3 * time.Second

// monitor judges the node's health, for /diagnostics and the log.
type monitor struct {
	*estimator
	publisher *ros.Publisher
	started   time.Time
	window    window

	// work is that since the last report.
	work       work
	designTime time.Duration

	// findings judges what a replay can judge too, and found is its latest answer. The alarms need the node's clock or topics.
	findings              *findings.Monitor
	found                 []findings.Finding
	offClock              []findings.Alarm
	slowClock, badControl findings.Alarm
}

func newMonitor(e *estimator) (*monitor, error) {
	publisher, err := e.node.NewPublisher("/diagnostics", new(rosmsg.DiagnosticArray), ros.Reliable(10))
	m := &monitor{estimator: e, publisher: publisher, started: time.Now(), offClock: make([]findings.Alarm, len(e.sensors))}
	m.findings = findings.New(e.engine.Config())
	logNotice := e.engine.Notify
	e.engine.Accepted = m.findings.Accepted
	e.engine.Notify = func(n fusion.Notice) {
		m.findings.Notified(n)
		logNotice(n)
	}
	m.window = window{m.sample()}
	return m, err
}

// designed notes that a new design is in force.
func (m *monitor) designed(took time.Duration) { m.designTime = took }

// worked notes one call of the engine, and its estimate if it gave one.
func (m *monitor) worked(took time.Duration, estimate *fusion.Estimate) {
	w := work{total: took, longest: took}
	if estimate != nil {
		w.gap = estimate.Gap
		m.findings.Estimated(estimate)
	}
	m.work.add(w)
}

func (m *monitor) sample() *sample {
	clock := m.node.Clock()
	s := &sample{wall: time.Now(), now: clock.Now(), clock: clock.Status(), published: m.outlet.published, work: m.work}
	m.work = work{}
	m.engine.Stats(&s.stats)
	if c := m.control; c != nil {
		counts := c.subscription.Counts()
		s.controls, s.droppedControls = int(counts.Received), c.dropped+int(counts.Shed)
	}
	for i, sensor := range m.sensors {
		// What a full queue has shed never reached the engine.
		shed, stats := int(sensor.Counts().Shed), &s.stats.Sensors[i]
		stats.Received += shed
		stats.Faults[fusion.Overflow] += shed
		s.delays, sensor.delay = append(s.delays, sensor.delay), mean{}
	}
	return s
}

// report moves the window on, and publishes the verdicts.
func (m *monitor) report() {
	m.window = m.window.with(m.sample())
	m.found = m.check()
	array := rosmsg.DiagnosticArray{
		Header: rosmsg.Header{Stamp: rosmsg.TimeOf(m.window.newest().now)},
		Status: []rosmsg.DiagnosticStatus{m.filterStatus(), m.solverStatus()},
	}
	for i := range m.sensors {
		array.Status = append(array.Status, m.sensorStatus(i))
	}
	m.outlet.check(m.publisher.Publish(&array))
}

func (m *monitor) check() []findings.Finding {
	// A filter that is toggled off hears its sensors, though the engine does not.
	heard := make([]int, len(m.sensors))
	for i, sensor := range m.sensors {
		heard[i] = int(sensor.Counts().Received)
	}
	newest := m.window.newest()
	return m.findings.Check(findings.Sample{Time: newest.wall.Sub(m.started).Seconds(), Config: m.engine.Config(), Stats: &newest.stats, Heard: heard})
}

// ofSolver reports whether a finding belongs in the solver's status.
func ofSolver(f findings.Finding) bool {
	return f.Kind == findings.Uncertified || f.Kind == findings.OffDesign
}

func (m *monitor) discovered() bool { return time.Since(m.started) >= discoveryTime }

// status is the verdict on one part of the node.
type status struct {
	rosmsg.DiagnosticStatus
	part string
	log  *ros.Logger
}

// newStatus starts a verdict. Its name follows diagnostic_updater's, so that aggregators group it by node.
func (m *monitor) newStatus(part, hardware, healthy string) *status {
	name := m.node.Name().String()[1:] + ": " + part
	return &status{rosmsg.DiagnosticStatus{Name: name, HardwareID: hardware, Message: healthy}, part, m.log}
}

// flag adds a problem that the log has heard of by other means.
func (s *status) flag(level uint8, text string) {
	if s.Level != rosmsg.DiagnosticOK {
		text = s.Message + ". " + text
	}
	s.Level, s.Message = max(s.Level, level), text
}

// raise adds a problem, unless its text is empty, and logs each kind of problem now and then.
func (s *status) raise(level uint8, kind, text string) {
	if text != "" {
		s.flag(level, text)
		s.log.Every(otherRepeat, s.part+" "+kind).Warnf("%s: %s", s.part, text)
	}
}

// add adds a finding, and logs it now and then unless the log has heard of its cause.
func (s *status) add(f findings.Finding) {
	level := rosmsg.DiagnosticWarn
	if f.Severity == findings.Error {
		level = rosmsg.DiagnosticError
	}
	switch {
	case f.Announced:
		s.flag(level, f.Text())
	case f.Kind == findings.Unmeasured: // It follows from the file, so once is enough.
		s.flag(level, f.Text())
		s.log.Every(forever, f.Message).Warnf("%s", f.Text())
	default:
		s.raise(level, string(f.Kind), f.Text())
	}
}

const forever = 100 * 365 * 24 * time.Hour

func (s *status) set(key string, value any) {
	text := fmt.Sprint(value)
	if number, ok := value.(float64); ok {
		text = strconv.FormatFloat(number, 'g', 4, 64)
	}
	s.Values = append(s.Values, rosmsg.KeyValue{Key: key, Value: text})
}
