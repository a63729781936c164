package fusion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/estimate/timeline"
)

// Engine fuses measurements in stamp order. Give it input with Add and AddInput, and then call Next
// until it returns nil. An Engine is not safe for concurrent use.
type Engine struct {
	// Notify, if set, hears of every fault and event.
	Notify func(Notice)
	// Accepted, if set, sees every measurement that enters the history, in the order of arrival.
	Accepted func(*sensor.Measurement)

	runner   *runner
	timeline *timeline.Timeline
	history  history
	merger   merger
	inputs   motion.Inputs
	// current tells whether the runner is at the history's latest checkpoint.
	current bool
	// emitted is the stamp of the latest estimate, and closed that of a stage that waits for no more sensors.
	emitted, closed int64
	// restartWith, unless it is empty, holds the first measurements of a timeline that waits for the old one to drain.
	restartWith []sensor.Measurement

	arrivals []SensorStats
	restarts int
	estimate Estimate
}

// The history keeps at most maxStages stages and about maxHistoryBytes of their states, whatever its length in time.
const (
	maxStages       = 20000
	maxHistoryBytes = 256 << 20
)

// New returns an engine that waits for its first measurement.
func New(d *Design) (*Engine, error) {
	sensors := len(d.Config.Sensors)
	e := &Engine{
		history:  history{base: new(checkpoint)},
		merger:   newMerger(sensors),
		arrivals: make([]SensorStats, sensors), emitted: stamps.Never, closed: stamps.Never,
	}
	e.timeline = timeline.New(d.Config, e.dropMisfit)
	if err := e.use(d); err != nil {
		return nil, err
	}
	e.runner.save(e.history.base)
	return e, nil
}

// Config returns the configuration in force.
func (e *Engine) Config() *config.Config { return e.runner.design.Config }

var errOtherStates = errors.New("the model's states and the sensors cannot change while the filter runs")

// Apply swaps in a design for the same model and sensors. The state carries over.
func (e *Engine) Apply(d *Design) error {
	old, next := e.Config(), d.Config
	sameSensor := func(a, b config.Sensor) bool { return a.Name == b.Name && a.Rows() == b.Rows() }
	if old.Model.Type != next.Model.Type || old.Model.Planar != next.Model.Planar || motion.InputCount(old) != motion.InputCount(next) ||
		!slices.Equal(old.Model.States, next.Model.States) || !slices.EqualFunc(old.Sensors, next.Sensors, sameSensor) {
		return errOtherStates
	}
	return e.use(d)
}

func (e *Engine) use(d *Design) error {
	r, err := newRunner(d, &e.inputs, e.notify)
	if err != nil {
		return err
	}
	if e.runner != nil && (len(r.scale) != len(e.runner.scale) || !r.parts.Fits(&e.runner.parts)) {
		return errOtherStates
	}
	if e.runner != nil && !e.history.base.started && !e.history.base.placed {
		r.filter.Save(&e.history.base.filter) // The prior is yet to be used, so the new one stands.
	}
	e.runner, e.timeline.Config, e.current = r, d.Config, false
	return nil
}

func (e *Engine) notify(n Notice) {
	if e.Notify != nil {
		e.Notify(n)
	}
}

// Report counts a fault that was found before the measurement reached the engine.
// The text follows the sensor's name in the notice.
func (e *Engine) Report(sensor int, fault Fault, format string, args ...any) {
	if fault.Drops() {
		e.arrivals[sensor].Received++
	}
	e.fault(sensor, fault, format, args...)
}

func (e *Engine) fault(sensor int, fault Fault, format string, args ...any) {
	e.arrivals[sensor].Faults[fault]++
	if e.Notify != nil {
		e.Notify(Notice{sensor, fault, fmt.Sprintf("sensor %s: ", e.Config().Sensors[sensor].Name) + fmt.Sprintf(format, args...)})
	}
}

// largestReading bounds a rigid body's values. Its linearisation never recovers from one such as a float32's largest.
const largestReading = 1e10

func beyondAnyBody(v float64) bool { return sensor.Usable(v) && math.Abs(v) > largestReading }

// Add takes a copy of a measurement.
func (e *Engine) Add(m *sensor.Measurement) {
	e.arrivals[m.Sensor].Received++
	switch rows := e.Config().Sensors[m.Sensor].Rows(); {
	case len(m.Values) != rows:
		e.fault(m.Sensor, Malformed, "dropped a measurement with %d values; it needs %d", len(m.Values), rows)
	case !m.HasValue():
		e.fault(m.Sensor, NoValue, "dropped a measurement with no usable value")
	case !e.runner.traits.Linear && slices.ContainsFunc(m.Values, beyondAnyBody):
		e.fault(m.Sensor, NoValue, "dropped a measurement with a value beyond %g, which no robot can have", largestReading)
	default:
		e.admit(m)
	}
}

// admit acts on the timeline's verdict.
func (e *Engine) admit(m *sensor.Measurement) {
	if len(e.restartWith) > 0 && stamps.Valid(m.Stamp) {
		e.restartWith = memory.Extend(e.restartWith)
		e.restartWith[len(e.restartWith)-1].CopyFrom(m)
		return
	}
	switch verdict, released := e.timeline.Judge(m); verdict {
	case timeline.Accept:
		e.insert(m)
	case timeline.Jump:
		e.insertAll(released)
	case timeline.Restart:
		e.restartWith = released
	}
}

func (e *Engine) insertAll(measurements []sensor.Measurement) {
	for i := range measurements {
		e.insert(&measurements[i])
	}
}

func (e *Engine) dropMisfit(m *sensor.Measurement) {
	if offset := stamps.Seconds(m.Stamp) - stamps.Seconds(e.timeline.Newest()); offset > 0 {
		e.fault(m.Sensor, Future, "dropped a measurement stamped %.6g s ahead of the others; check its clock", offset)
	} else {
		e.fault(m.Sensor, Late, "dropped a measurement %.6g s older than the newest; history_length is %v", -offset, e.Config().History)
	}
}

func (e *Engine) insert(m *sensor.Measurement) {
	h := &e.history
	if h.base.started && m.Stamp <= h.base.stamp {
		e.fault(m.Sensor, Late, "dropped a measurement %.6g s older than the newest, which is before the history begins; it is full, or a command has cleared it",
			stamps.Seconds(e.timeline.Newest()-m.Stamp))
		return
	}
	done := h.done
	if err := h.insert(m); err != nil {
		e.fault(m.Sensor, Duplicate, "dropped a measurement: %v", err)
		return
	}
	if fault := e.inputs.Check(m.Stamp, !e.timeline.Started()); fault != "" {
		e.runner.announce("%s", fault)
	}
	e.noteArrival(m)
	e.timeline.Record(m)
	e.current = e.current && h.done == done
	if e.Accepted != nil {
		e.Accepted(m)
	}
}

// AddInput sets the known input from stamp onwards. It takes a copy of u, which has [motion.InputCount] finite values.
func (e *Engine) AddInput(stamp int64, u []float64) error {
	if want := motion.InputCount(e.Config()); len(u) != want {
		return fmt.Errorf("the input has %d values; the model takes %d", len(u), want)
	}
	if slices.ContainsFunc(u, func(v float64) bool { return !sensor.Usable(v) }) || !stamps.Valid(stamp) {
		return errors.New("the input or its stamp is not finite")
	}
	e.inputs.Add(stamp, u)
	if i := e.history.search(stamp + 1); i < e.history.done {
		e.history.redo(i)
		e.current = false
	}
	return nil
}

// Next does the work that input has left, and returns the next estimate, or nil when there is none.
// Stamps strictly increase, except across a restart. The estimate holds until the engine's next call.
//
// Sensors that have been sharing stamps are waited for, so that they form one stage.
// The wait ends with any later measurement, or with Flush.
func (e *Engine) Next() *Estimate {
	h := &e.history
	for {
		if h.done == len(h.stages) || e.waiting() {
			if len(e.restartWith) == 0 {
				e.trim()
				return nil
			}
			e.startNewTimeline()
			continue
		}
		s := h.stages[h.done]
		if e.run(s) && s.stamp > e.emitted && !e.runner.awaitsFix() {
			e.emitted = s.stamp
			e.runner.estimate(&e.estimate)
			return &e.estimate
		}
	}
}

// waiting reports whether only the newest stage is left, and it expects another sensor.
func (e *Engine) waiting() bool {
	h := &e.history
	measurements, run := e.gather()
	stamp := run[0].stamp
	return h.done+len(run) == len(h.stages) && stamp > max(e.closed, e.emitted) && len(e.restartWith) == 0 &&
		(e.timeline.Awaits(stamp, measurements) || e.awaitsDue(stamp, measurements))
}

// run takes the next stage, and reports whether it succeeded. A failure keeps the last good state.
func (e *Engine) run(s *stage) bool {
	e.rewind()
	measurements, run := e.gather()
	err := e.runner.step(context.Background(), s.stamp, measurements)
	if errors.Is(err, errDiverged) {
		e.runner.restore(e.history.latest())
		e.runner.giveUp(s.stamp, err)
		err = e.runner.step(context.Background(), s.stamp, measurements)
	}
	if err != nil {
		e.runner.restore(e.history.latest())
		for i := range measurements {
			sensor := measurements[i].Sensor
			e.runner.now.sensors[sensor].totals.Faults[Failed]++
			e.notify(Notice{sensor, Failed, fmt.Sprintf("sensor %s: dropped a measurement: %v", e.Config().Sensors[sensor].Name, err)})
		}
	}
	e.finish(run)
	return err == nil
}

// rewind puts the runner at the history's latest checkpoint.
func (e *Engine) rewind() {
	if !e.current {
		e.runner.restore(e.history.latest())
		e.current = true
	}
}

// trim retires the stages that no measurement can now precede.
func (e *Engine) trim() {
	h, n := &e.history, len(e.runner.layout.States)
	limit := min(maxStages, maxHistoryBytes/(32*n*n+1024*len(e.arrivals)))
	expired := max(h.search(e.timeline.Newest()-int64(e.Config().History)-mergeWindow(e.Config())), len(h.stages)-limit)
	// Retiring shifts the list, so it waits for a batch.
	if count := h.wholeRuns(min(expired, h.done)); count > len(h.stages)/8 {
		h.retire(count)
		e.inputs.Trim(h.base.stamp)
	}
}

// Flush ends all waiting, as at the end of a recording. Call Next afterwards.
func (e *Engine) Flush() {
	e.insertAll(e.timeline.Flush())
	e.closed = e.timeline.Newest()
}

// Stats stores the running totals in dst, reusing its storage.
func (e *Engine) Stats(dst *Stats) {
	latest := e.history.latest()
	*dst = Stats{
		Sensors: append(dst.Sensors[:0], e.arrivals...), StageStats: latest.totals,
		Restarts: e.restarts + latest.totals.Divergences, SeekingHeading: latest.world.SeekingHeading(),
	}
	for i := range dst.Sensors {
		s, staged := &dst.Sensors[i], &latest.sensors[i].totals
		s.Fused, s.Innovations = staged.Fused, staged.Innovations
		for f, count := range staged.Faults {
			s.Faults[f] += count
		}
	}
}

// Restarts counts the times that the filter has started again by Reset, which a jump back in time also calls.
func (e *Engine) Restarts() int { return e.restarts }
