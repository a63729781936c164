package fusion

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/radii"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// runner holds a design's parts, and takes the filter through one stage at a time.
type runner struct {
	saves     uint64 // counts the calls of save
	design    *Design
	traits    config.Traits
	layout    *layout.Layout
	model     motion.Model
	predictor *motion.Predictor
	sensors   []*sensor.Sensor
	radii     radii.Rule
	phases    phases
	// Each of these parts of noise: auto is nil where it is off.
	sensed     *motion.Sensed
	lasting    *lasting
	standstill *standstill
	search     *inertialSearch
	slip       *slip
	// reserve marks the states that are still held in reserve.
	reserve []bool
	// channels has those of each sensor.
	channels [][]channel
	// locates is from locatingSensors.
	locates []bool
	// scale has a value for each state.
	scale []float64

	// filter, now and parts are all that a stage depends on, and prior is what they are before any measurement.
	filter *filter.Filter
	now    state
	parts  memory.Bank
	prior  checkpoint

	notify func(Notice)
	// beforeSolve, if set, sees each time-varying stage.
	beforeSolve func([]*filter.Sensor) error
	// trace is nil unless [Engine.Trace] was called.
	trace *Trace

	first        bool // the stage in hand starts the filter
	observations []observation
	// used lists the observations that have rows, and fused holds each as the filter takes it.
	used       []*observation
	fused      []filter.Measurement
	gain       mat.Dense
	weighing   weighing
	y          []float64
	covariance mat.SymDense
	gate       gate
	settling   sensor.Update
}

func newRunner(d *Design, inputs *motion.Inputs, notify func(Notice)) (*runner, error) {
	cfg := d.Config
	r := &runner{design: d, traits: cfg.Model.Traits(), layout: layout.New(cfg), notify: notify, locates: locatingSensors(cfg)}
	sensors := &sensor.Context{
		Config: cfg, Layout: r.layout, Memory: &r.parts, World: &r.now.world,
		Announce: func(text string) { r.announce("%s", text) },
	}
	var processes []motion.Process
	for i := range cfg.Sensors {
		r.sensors = append(r.sensors, sensor.New(sensors, &cfg.Sensors[i]))
		processes = append(processes, r.sensors[i].Processes()...)
		r.channels = append(r.channels, memory.KeepSlice[channel](&r.parts, cfg.Sensors[i].Channels()))
	}
	r.radii = radii.New(cfg, &r.parts)
	r.phases = newPhases(len(cfg.Sensors), &r.parts)
	r.sensed, r.lasting, r.standstill = motion.NewSensed(cfg, &r.parts), newLasting(cfg, r.layout, &r.parts), newStandstill(sensors)
	r.search, r.slip = newInertialSearch(sensors), newSlip(cfg, &r.parts)

	var err error
	r.model, err = motion.New(&motion.Context{Config: cfg, Layout: r.layout, Inputs: inputs, Sensed: r.sensed, Grid: &r.now.grid, Drift: r.now.world.Drift})
	if err != nil {
		return nil, err
	}
	prior := r.layout.Prior()
	prior.Solver = d.settings()
	r.filter, err = filter.New(prior)
	if err != nil {
		return nil, err
	}
	r.predictor, r.scale, r.settling.Isolate = motion.NewPredictor(r.filter, r.layout, processes), prior.Scale, r.isolate
	r.reserve = newReserve(r.layout, &r.parts)
	r.predictor.Watch, r.predictor.Still, r.settling.Variance = r.predicted, r.reserve, r.variance
	r.now = state{confirmed: make([]int64, len(r.scale)), sensors: make([]sensorState, len(cfg.Sensors))}
	r.now.forget()
	r.save(&r.prior)
	return r, nil
}

// predicted shows a transition to the parts that follow it.
func (r *runner) predicted(t *filter.Transition) {
	if r.trace != nil {
		r.trace.predicted(t)
	}
	if r.lasting != nil {
		r.lasting.predict(t)
	}
}

func (r *runner) save(c *checkpoint) {
	r.saves++
	c.copyFrom(&r.now)
	c.parts.CopyFrom(&r.parts)
	r.filter.Save(&c.filter)
}

func (r *runner) restore(c *checkpoint) {
	r.now.copyFrom(&c.state)
	r.parts.CopyFrom(&c.parts)
	r.restoreFilter(&c.filter)
}

func (r *runner) restoreFilter(s *filter.Snapshot) {
	if err := r.filter.Restore(s); err != nil {
		panic(err) // Apply admits no design with other states, and a filter's state is always finite.
	}
}

// restart returns to the prior, keeping the totals.
func (r *runner) restart() {
	r.now.forget()
	r.parts.CopyFrom(&r.prior.parts)
	r.restoreFilter(&r.prior.filter)
}

func (r *runner) announce(format string, args ...any) {
	r.notify(Notice{Sensor: NoSensor, Fault: Faults, Text: fmt.Sprintf(format, args...)})
}
