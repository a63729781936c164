package fusion

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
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
	coast    coast
	// current tells whether the runner is at the history's latest checkpoint.
	current bool
	// emitted is the stamp of the latest estimate, and closed that of a stage that waits for no more sensors.
	emitted, closed int64
	// restartWith, unless it is empty, holds the first measurements of a timeline that waits for the old one to drain.
	restartWith []sensor.Measurement

	// previous holds each sensor's last measurement as it came, and placed is the one in hand with its stamp on the timeline.
	previous []sensor.Measurement
	placed   sensor.Measurement

	arrivals []SensorStats
	// restarts counts the resets, and setBacks the changes to a clock that is behind the one before.
	restarts, setBacks int
	estimate           Estimate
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
		previous: make([]sensor.Measurement, sensors),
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

// AddInput sets the known input from stamp onwards. It takes a copy of u, which has [motion.InputCount] finite values.
func (e *Engine) AddInput(stamp int64, u []float64) error {
	if want := motion.InputCount(e.Config()); len(u) != want {
		return fmt.Errorf("the input has %d values; the model takes %d", len(u), want)
	}
	if slices.ContainsFunc(u, func(v float64) bool { return !sensor.Usable(v) }) || !stamps.Valid(stamp) {
		return errors.New("the input or its stamp is not finite")
	}
	stamp = e.timeline.Internal(stamp)
	e.inputs.Add(stamp, u)
	e.coast.forgetAfter(stamp)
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
			return e.output()
		}
	}
}

// output returns the runner's estimate, stamped on the sensors' clock.
func (e *Engine) output() *Estimate {
	e.runner.estimate(&e.estimate)
	e.runner.coverJump(&e.estimate)
	e.estimate.Steady, e.estimate.Stamp = e.estimate.Stamp, e.timeline.External(e.estimate.Stamp)
	return &e.estimate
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
	h.thin()
	expired := max(h.search(e.timeline.Oldest()-mergeWindow(e.Config())), len(h.stages)-limit)
	// Retiring shifts the list, so it waits for a batch.
	if count := h.resumable(min(expired, h.done)); count > len(h.stages)/8 {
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
		s.Fused, s.Innovations, s.Wild, s.ShutOut = staged.Fused, staged.Innovations, staged.Wild, staged.ShutOut
		for f, count := range staged.Faults {
			s.Faults[f] += count
		}
	}
}

// Restarts counts the times that the stamps may have gone back: at Reset, which a jump back in time also calls,
// and at a change to a clock that is behind, where the state carries over.
func (e *Engine) Restarts() int { return e.restarts + e.setBacks }
