package motion

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// Sensed derives a rigid body's process noise from the sensors of its motion, so that they drive the prediction.
//
// A measured speed, rate or acceleration may change as fast as its readings show. What is integrated from it
// gains only the sensor's own noise: σ² T each second, for a deviation σ and a period T.
type Sensed struct {
	// Wander is added to the density of each position.
	Wander float64
	// Doubted gives the pose at least the configured density, as a plain filter does.
	Doubted bool

	// tracks has one for each value of each sensor, which start at first.
	tracks []track
	first  []int
	// lead is the share of a step that a change of each state acts on. An IMU samples an instant, so its readings
	// are joined by the trapezoid rule. Odometry gives the mean since its last message, which holds for the whole step.
	lead rigid.State
	// gripped lists the speeds that nothing measures on a body whose forward speed is measured. Wheels keep them near zero.
	gripped []int
	// own marks the states whose density the user chose.
	own [rigid.States]bool
	// steps holds the variance of a sudden change that the coming stage has in each state. It is no memory, as each stage sets it.
	steps rigid.State
}

// track follows the readings of one value.
type track struct {
	count int
	stamp int64
	// The value reads the three states from triple, with these squared weights.
	triple  int
	weights [3]float64
	// value is the latest reading, step its change from the one before, and variance its nominal one.
	value, step, variance float64
	// These are running means: of the time between readings, of the squared step, and of the variance that
	// second differences show. Smooth motion hardly adds to that last.
	period, change, roughness float64
}

// NewSensed returns nil unless the configuration asks for it.
func NewSensed(cfg *config.Config, bank *memory.Bank) *Sensed {
	if !cfg.Auto.NoiseFromSensors {
		return nil
	}
	s, total := &Sensed{own: cfg.Auto.OwnNoise}, 0
	for i := range cfg.Sensors {
		s.first = append(s.first, total)
		total += cfg.Sensors[i].Rows()
	}
	for state, name := range rigid.Names {
		sampled := slices.ContainsFunc(cfg.Sensors, func(s config.Sensor) bool { return s.Inertial && slices.Contains(s.Measures, name) })
		s.lead[state] = 0.5
		if state >= rigid.Vx && state < rigid.Ax && !sampled {
			s.lead[state] = 1
		}
	}
	s.gripped = grippedSpeeds(cfg)
	s.tracks = memory.KeepSlice[track](bank, total)
	return s
}

// Reading is one value of a motion sensor.
type Reading struct {
	Sensor, Index   int
	Stamp           int64
	Value, Variance float64
	// Derivative is by the three rigid-body states from Triple.
	Triple     int
	Derivative [3]float64
}

const (
	// forgetting gives the running means a memory of 20 readings.
	forgetting = 0.05
	// mostGrowth is how many times its running mean one reading may count for, so that a wild one is soon forgotten.
	mostGrowth = 100
)

// Feed takes a reading.
func (s *Sensed) Feed(r *Reading) {
	t := &s.tracks[s.first[r.Sensor]+r.Index]
	if t.count > 0 && r.Stamp <= t.stamp {
		return
	}
	step, period := r.Value-t.value, stamps.Seconds(r.Stamp-t.stamp)
	follow := func(mean *float64, sample float64, count int) {
		if count > 1 {
			sample = min(sample, mostGrowth*(*mean+r.Variance))
		}
		*mean += max(forgetting, 1/float64(count)) * (sample - *mean)
	}
	if t.count > 0 {
		t.period += max(forgetting, 1/float64(t.count)) * (period - t.period)
		follow(&t.change, step*step, t.count)
	}
	if t.count > 1 {
		follow(&t.roughness, (step-t.step)*(step-t.step)/6, t.count-1) // White noise has six times its variance there.
	}
	t.count++
	t.stamp, t.triple, t.value, t.step, t.variance = r.Stamp, r.Triple, r.Value, step, r.Variance
	for k, d := range r.Derivative {
		t.weights[k] = d * d
	}
}

// Expect takes a stage's readings before the prediction, and ahead of [Sensed.Feed]. One that has stepped far beyond its
// usual change frees its state to follow. Else the filter would share that step with the sensor's bias.
func (s *Sensed) Expect(sensor int, values []float64) {
	const sudden, largest = 3 * 3, 1.0 // squared: in usual changes; in m/s or rad/s, beyond which it is no manoeuvre
	for i, value := range values {
		t := &s.tracks[s.first[sensor]+i]
		if step := (value - t.value) * (value - t.value); t.count > 1 && step > sudden*max(t.change, 2*t.variance) {
			for k, weight := range t.weights {
				s.steps[t.triple+k] = max(s.steps[t.triple+k], weight*min(step, largest))
			}
		}
	}
}

// ExpectNothing undoes [Sensed.Expect].
func (s *Sensed) ExpectNothing() { s.steps = rigid.State{} }

// live reports whether the readings still come.
func (t *track) live(now int64) bool {
	const missedPeriods, leastTimeout = 5, 0.5
	return t.count > 0 && stamps.Seconds(now-t.stamp) <= max(missedPeriods*t.period, leastTimeout)
}

// rate returns how fast the value's variance grows, and that of its integral.
func (t *track) rate() (change, noise float64) {
	if t.count == 1 { // Nothing is known yet, so expect 10 Hz and brisk motion.
		return 1, t.variance * 0.1
	}
	return t.change / t.period, max(t.variance, t.roughness) * t.period
}

// source sums up the live tracks of one state. Where there are several, the best counts.
type source struct {
	count         int
	change, noise float64
	track         *track
}

// leastWeight is how much of an axis a reading must have to tell of it. Every axis has a third in some reading.
const leastWeight = 0.25

func (s *Sensed) sources(now int64) (sources [rigid.States]source) {
	for i := range s.tracks {
		t := &s.tracks[i]
		if !t.live(now) {
			continue
		}
		change, noise := t.rate()
		own := source{1, change, noise, t}
		for k, weight := range t.weights {
			switch best := &sources[t.triple+k]; {
			case weight < leastWeight:
			case best.count == 0:
				*best = own
			default:
				*best = source{best.count + 1, min(best.change, change), min(best.noise, noise), t}
			}
		}
	}
	return sources
}

// changeOver returns how fast a state's variance grows in a step of h seconds from now. A mean over an interval
// changes all at once at its start, so that another sensor's stamp within the interval adds no noise.
func (s *source) changeOver(now int64, h, lead float64) float64 {
	const overdue = 1.5 // periods
	t := s.track
	switch age := stamps.Seconds(now - t.stamp); {
	case lead < 1 || s.count > 1 || t.count == 1 || age > overdue*t.period:
		return s.change
	case age == 0:
		return s.change * max(t.period/h, 1)
	}
	return 0
}

const (
	// slip and skid are the errors of a speed and of a turn rate, as shares of those, that last for about a second.
	slip, skid = 0.025, 0.003
	// sideways is the share of a speed's noise that goes in any direction.
	sideways = 0.25
	// freeAcceleration, in m²/s⁵, lets an accelerometer's reading pass straight into the state. With less, the filter
	// would take a steady acceleration as evidence of the speed and the tilt.
	freeAcceleration = 100
)

// density replaces the entries of q, a density for each state, that the sensors can tell over a step of h seconds
// from the state x. It marks them in told. The nominal noise of a reading reaches its integral through the state itself.
func (s *Sensed) density(q *rigid.State, x *rigid.State, now int64, h float64) (told [rigid.States]bool) {
	sources := s.sources(now)
	set := func(state int, density float64) {
		if s.Doubted && state < rigid.Vx {
			density = max(density, q[state])
		}
		q[state], told[state] = density, true
	}
	for state := rigid.Vx; state < rigid.States; state++ {
		switch own := &sources[state]; {
		case own.count > 0 && state >= rigid.Ax:
			set(state, freeAcceleration*max(1, own.change))
		case own.count > 0:
			set(state, max(q[state], own.changeOver(now, h, s.lead[state]), s.steps[state]/h))
		}
	}
	drift := sideways * max(sources[rigid.Vx].noise, sources[rigid.Vy].noise)
	if told[rigid.Vx] {
		drift += slip * slip * (x[rigid.Vx]*x[rigid.Vx] + x[rigid.Vy]*x[rigid.Vy])
	}
	reckons := told[rigid.Vx] || told[rigid.Ax]
	for k := range 3 {
		if rate := rigid.Vroll + k; told[rate] {
			set(rigid.Roll+k, skid*skid*x[rate]*x[rate])
		}
		if !told[rigid.Vx+k] && told[rigid.Ax+k] {
			set(rigid.Vx+k, sources[rigid.Ax+k].noise)
		}
		if reckons {
			set(rigid.X+k, drift+s.Wander)
		}
	}
	for state, own := range s.own {
		told[state] = told[state] && !own
	}
	return told
}
