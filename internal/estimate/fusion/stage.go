package fusion

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// step fuses the measurements that share a stamp: one pass of the loop in the paper's Algorithm 1 or 2.
// After an error, the caller must restore a checkpoint.
func (r *runner) step(ctx context.Context, stamp int64, measurements []sensor.Measurement) error {
	r.first = !r.now.started
	r.trace.begin()
	r.expect(measurements)
	regular := r.advanceInPhase(stamp, measurements)
	r.expect(nil)
	r.observations = r.observations[:0]
	for i := range measurements {
		r.observations = memory.Extend(r.observations)
		o := &r.observations[i]
		o.Measurement, o.unsure = &measurements[i], o.unsure[:0]
	}
	r.observe()
	adopted, err := r.adoptWhereUnsure()
	if err != nil {
		return err
	}
	r.searchHeading()
	err = r.update(ctx, regular && !adopted && onePerSensor(measurements))
	if ctx.Err() == nil && r.diverged(err) {
		return errDiverged
	}
	if err != nil {
		return err
	}
	if err := r.followGain(); err != nil {
		return err
	}
	if err := r.followSearch(); err != nil {
		return err
	}
	return r.settle()
}

// observe linearises the stage's measurements at the present estimate.
func (r *runner) observe() {
	for i := range r.observations {
		o := &r.observations[i]
		r.sensors[o.Measurement.Sensor].Observe(&o.Observation, o.Measurement, r.stateAt(o.Measurement.Stamp))
		o.reset()
		if len(o.Rows) > 0 {
			r.discountLost(o)
			o.assemble(r.filter.State(), r.radii)
		}
	}
}

// advance predicts to stamp, and reports whether that was one design period.
func (r *runner) advance(stamp int64, measurements []sensor.Measurement) (regular bool) {
	cfg, now := r.design.Config, &r.now
	switch {
	case !now.started:
		now.started, now.began, now.grid.At, regular = true, stamp, stamp, true
		if cfg.InitialState != nil && r.traits.Linear {
			now.confirmAll(stamp)
		}
	case now.held:
		now.held, now.grid.At = false, stamp
	case stamp-now.stamp > max(stamps.LongestGap, stamps.Nanos(100*cfg.Model.Dt)):
		r.announce("stamps jumped %.6g s ahead; keeping the state and taking this as a step of the clock", stamps.Seconds(stamp-now.stamp))
		now.grid.At = stamp
		now.confirmAll(outdated)
	default:
		if r.traits.Discrete {
			r.alignGrid(stamp, measurements)
		}
		var err error
		regular, err = r.predict(stamp)
		if err != nil {
			r.giveUp(stamp, err)
			now.started, now.grid.At = true, stamp
		}
	}
	now.stamp = stamp
	return regular
}

// alignGrid lets the sensors without stamps set the pace of a discrete model.
func (r *runner) alignGrid(stamp int64, measurements []sensor.Measurement) {
	grid, previous := &r.now.grid, int64(stamps.Never)
	grid.Unstamped = false
	for i := range measurements {
		if m := &measurements[i]; m.Unstamped {
			grid.Unstamped, previous = true, max(previous, r.now.sensors[m.Sensor].lastFused)
		}
	}
	grid.Align(stamp, previous, stamps.Nanos(r.design.Config.Model.Dt))
}

// update applies the gain that suits the stage: the constant or scheduled one where it can serve, else a robust solve.
func (r *runner) update(ctx context.Context, regular bool) error {
	complete := regular && len(r.observations) == len(r.design.Config.Sensors)
	r.used, r.fused, r.y = r.used[:0], r.fused[:0], r.y[:0]
	r.filter.Covariance(&r.covariance)
	for i := range r.observations {
		o := &r.observations[i]
		if err := r.allowForSlip(o); err != nil {
			return err
		}
		r.screen(o)
		complete = complete && !o.altered && len(o.Rows) == o.Config.Rows()
		if len(o.Rows) > 0 {
			r.use(o)
		}
	}
	if r.standstill != nil {
		if o := r.observeRest(); o != nil {
			r.use(o)
		}
	}
	r.trace.screened(r)
	totals := &r.now.totals
	totals.Stages++
	switch d := r.design; {
	case d.Steady != nil && complete:
		return r.filter.UpdateSteady(d.Steady, r.stackedValues())
	case d.Schedule != nil && regular && r.scheduleServes():
		return r.phases.stage.Update(r.filter, r.phases.gain, r.fused)
	case d.Steady != nil || d.Schedule != nil:
		totals.OffDesign++
	}
	if r.beforeSolve != nil {
		sensors := make([]*filter.Sensor, len(r.fused))
		for i, m := range r.fused {
			sensors[i] = m.Sensor
		}
		if err := r.beforeSolve(sensors); err != nil {
			return err
		}
	}
	if err := r.filter.Update(ctx, r.fused...); err != nil {
		return err
	}
	report := r.filter.Report()
	totals.Evaluations += report.Iterations
	if report.Status != sdp.Optimal {
		totals.Uncertified++
	}
	return nil
}

// use adds an observation to those that the stage fuses.
func (r *runner) use(o *observation) {
	r.used = append(r.used, o)
	if len(o.balls) == 0 {
		r.fused = append(r.fused, filter.Measurement{Sensor: &o.sensor, Y: o.y})
	}
	for i := range o.balls {
		r.fused = append(r.fused, filter.Measurement{Sensor: &o.balls[i].sensor, Y: o.balls[i].y})
	}
}

// stackedValues returns every sensor's values for the constant gain, which takes out the means itself.
func (r *runner) stackedValues() []float64 {
	for i := range r.observations {
		o := &r.observations[i]
		r.y = append(r.y, o.y...)
		if o.Config.Mean != nil {
			floats.Add(r.y[len(r.y)-len(o.y):], o.Config.Mean)
		}
	}
	return r.y
}

// settle lets each sensor remember the stage, and wraps a body's angles.
func (r *runner) settle() error {
	u := &r.settling
	u.X = append(u.X[:0], r.filter.State()...)
	for i := range r.observations {
		o := &r.observations[i]
		u.Noise, u.Wild = &o.inflated, o.weights[sensor.PoseBlock] < 1 && r.now.sensors[o.Measurement.Sensor].outliers[sensor.PoseBlock].length > 0
		if o.altered {
			u.Noise = &o.noise
		}
		if err := r.sensors[o.Measurement.Sensor].Settle(&o.Observation, u); err != nil {
			return err
		}
	}
	if r.traits.Framed {
		body := r.layout.Body(u.X)
		r.layout.SetBody(u.X, &body)
	}
	return r.filter.SetState(u.X)
}

// variance returns that of one of the filter's states.
func (r *runner) variance(state int) float64 {
	r.filter.Covariance(&r.covariance)
	return r.covariance.At(state, state)
}

// isolate is [sensor.Update.Isolate].
func (r *runner) isolate(state int, variance float64) error {
	r.filter.Covariance(&r.covariance)
	for i := range r.layout.States {
		r.covariance.SetSym(state, i, 0)
	}
	r.covariance.SetSym(state, state, variance)
	return r.filter.SetCovariance(&r.covariance)
}
