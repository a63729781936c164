package fusion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/schedule"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// phases follows the sensors through the design's period in steady-state mode, and so finds each stage's gain.
type phases struct {
	clock   *stepClock
	sensors []sensorPhase

	// gain is the one that the stage in hand has by its stamps, or nil.
	gain  *schedule.Gain
	stage schedule.Stage
	ages  []int
	x     []float64
}

// stepClock counts steps of model.dt. It follows the fastest sensor of each stage, so that sensor's clock may drift.
type stepClock struct {
	// at is that sensor's stamp in the latest stage.
	at int64
	// onPattern counts the steps since the last stage that had no scheduled gain.
	onPattern int
}

type sensorPhase struct {
	// age counts the steps since the sensor's latest report, which has the given stamp.
	age   int
	stamp int64
	// offRate counts its intervals in a row that were too long for its rate, or if negative, too short. The run began at since.
	offRate int
	since   int64
	warned  bool
}

// longAgo is an age beyond any period, at which counts of steps stop.
const longAgo = math.MaxInt32 / 2

func newPhases(sensors int, bank *memory.Bank) phases {
	p := phases{
		clock: memory.Keep(bank, stepClock{at: stamps.Never}), sensors: memory.KeepSlice[sensorPhase](bank, sensors), ages: make([]int, sensors),
	}
	for i := range p.sensors {
		p.sensors[i] = sensorPhase{age: longAgo, stamp: stamps.Never}
	}
	return p
}

// advanceInPhase is advance, with the sensors' phases kept. It reports whether the stamps allow a steady gain.
func (r *runner) advanceInPhase(stamp int64, measurements []sensor.Measurement) (regular bool) {
	d, p := r.design, &r.phases
	if d.Config.Mode == config.SteadyState {
		for i := range measurements {
			r.checkRate(&measurements[i])
		}
	}
	if d.Schedule == nil {
		return r.advance(stamp, measurements)
	}
	p.stage.Begin(r.filter)
	predicts, grid, before := r.now.started && !r.now.held, r.now.grid.At, p.clock.at
	regular = r.advance(stamp, measurements)

	p.clock.at = d.fastest(measurements)
	steps, whole := r.countSteps(p.clock.at - before)
	switch {
	case before == stamps.Never:
	case regular:
		steps, whole = 1, true
	case r.traits.Discrete: // It has rounded the step itself.
		steps, _ = r.countSteps(r.now.grid.At - grid)
		whole = true
	}
	p.lookUp(d.Schedule, measurements, steps, whole && predicts)
	return p.gain != nil
}

// countSteps rounds a time to steps of model.dt, and reports whether it was within the tolerance of that.
func (r *runner) countSteps(nanos int64) (steps int, whole bool) {
	model := &r.design.Config.Model
	exact := min(stamps.Seconds(nanos)/model.Dt, longAgo)
	rounded := max(math.Round(exact), 0)
	return int(rounded), math.Abs(exact-rounded) <= model.DtTolerance
}

// driftSteps is the period, in steps, for each step by which a sensor may be early or late and still be on time.
const driftSteps = 20

// lookUp ages the sensors by so many steps, and finds the stage's gain. A report always sets its sensor's phase anew.
func (p *phases) lookUp(s *schedule.Schedule, measurements []sensor.Measurement, steps int, whole bool) {
	fits := whole
	for i, every := range s.Every {
		age := min(p.sensors[i].age+steps, longAgo)
		if hasSensor(measurements, i) {
			fits = fits && max(age-every, every-age) <= every/driftSteps
			age = 0
		} else {
			// A slow sensor that is overdue may only be slow to deliver. Until it has missed a whole
			// period, the others keep the gain of the step before its turn.
			fits = fits && 0 < age && age < 2*every && every > 1
		}
		p.sensors[i].age, p.ages[i] = age, min(age, every-1)
	}
	p.gain = nil
	if fits && s.At(p.ages).Steps == steps {
		p.gain, p.clock.onPattern = s.At(p.ages), min(p.clock.onPattern+steps, longAgo)
	} else {
		p.clock.onPattern = 0
	}
}

// scheduleServes reports whether the gain that the stamps allow also suits the stage's observations and covariance.
func (r *runner) scheduleServes() bool {
	p := &r.phases
	for i := range r.observations {
		if o := &r.observations[i]; o.altered || len(o.Rows) != o.Config.Rows() {
			return false
		}
	}
	// Solved stages tend to a covariance of their own, which may never come near the schedule's. So they get only so long.
	return len(r.fused) == len(r.observations) && (p.clock.onPattern > p.gain.Settling || p.stage.Suits(p.gain))
}

// A sensor is off its rate when offRateRun intervals in a row are all longer, or all shorter, by more than offRateShare.
const offRateRun, offRateShare = 20, 0.1

// checkRate tells the user, once, of a sensor that does not keep to its rate.
func (r *runner) checkRate(m *sensor.Measurement) {
	cfg, s := r.design.Config, &r.phases.sensors[m.Sensor]
	period := float64(r.design.rates.Every[m.Sensor]) * cfg.Model.Dt
	switch excess := stamps.Seconds(m.Stamp-s.stamp)/period - 1; {
	case m.Stamp == s.stamp:
		return
	case s.stamp == stamps.Never || math.Abs(excess) <= offRateShare || excess*float64(s.offRate) < 0:
		s.offRate, s.since = 0, m.Stamp
	default:
		s.offRate += int(math.Copysign(1, excess))
	}
	s.stamp = m.Stamp
	if !s.warned && max(s.offRate, -s.offRate) == offRateRun {
		s.warned = true
		r.announce("sensor %s reports at %.3g Hz, but the steady-state gains are for %.3g Hz; set sensors.%[1]s.rate, and model.dt to the fastest sensor's period",
			cfg.Sensors[m.Sensor].Name, offRateRun/stamps.Seconds(m.Stamp-s.since), 1/period)
	}
}

// stateAt returns the estimate, carried on to the stamp of a measurement that has joined an earlier one's stage.
// An innovation taken there holds none of the motion between the two. The slice holds until the next call.
func (r *runner) stateAt(stamp int64) []float64 {
	model, ok := r.model.(motion.Extrapolator)
	if stamp <= r.now.stamp || !ok || r.design.Config.Mode != config.SteadyState {
		return r.filter.State()
	}
	x := append(r.phases.x[:0], r.filter.State()...)
	r.phases.x = x
	// It fails only where a part of a step overflows, and the next prediction then says so.
	_ = model.Extrapolate(r.layout.Model.Of(x), r.now.stamp, stamp)
	return x
}
