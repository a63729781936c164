package fusion

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// model is how one kind of state moves and is measured.
type model interface {
	// predict moves the runner's filter to stamp, and reports whether that was one design period.
	predict(r *runner, stamp int64) (regular bool, err error)
	// observe adds the rows of a measurement. It may be called more than once in a stage.
	observe(r *runner, o *observation)
	// settle finishes a stage after its update.
	settle(r *runner) error
	// loosen widens the covariance p once o has proved the model wrong since the given time.
	loosen(r *runner, o *observation, p *mat.SymDense, since int64)
}

// runner takes the filter through one stage at a time.
type runner struct {
	design *Design
	model  model
	// states lists, by index into the configured names, the states that the filter carries.
	states []int
	// scale and priorVariance have a value for each of them.
	scale, priorVariance []float64
	filter               *filter.Filter
	// prior is the filter before any measurement.
	prior  filter.Snapshot
	now    state
	inputs *inputs
	notify func(Notice)
	// beforeSolve, if set, sees each time-varying stage.
	beforeSolve func([]*filter.Sensor) error
	// trace is nil unless [Engine.Trace] was called.
	trace *Trace

	first        bool // the stage in hand starts the filter
	observations []observation
	fused        []filter.Measurement
	y            []float64
	covariance   mat.SymDense
	judge        judge
}

func newRunner(d *Design) (*runner, error) {
	r := &runner{design: d, states: carriedStates(&d.Config.Model), inputs: new(inputs), notify: func(Notice) {}}
	var err error
	if d.Config.Model.Type == config.RigidBody {
		r.model = newRigidBody(d.Config)
	} else if r.model, err = newLinear(d.Config); err != nil {
		return nil, err
	}
	prior := d.Prior()
	if r.filter, err = filter.New(prior); err != nil {
		return nil, err
	}
	r.filter.Save(&r.prior)
	r.scale = prior.Scale
	for i := range r.states {
		r.priorVariance = append(r.priorVariance, prior.Initial.Covariance.At(i, i))
	}
	r.now = state{confirmed: make([]int64, len(r.states)), sensors: make([]sensorState, len(d.Config.Sensors))}
	r.now.forget()
	return r, nil
}

func (r *runner) save(c *checkpoint) {
	c.copyFrom(&r.now)
	r.filter.Save(&c.filter)
}

func (r *runner) restore(c *checkpoint) {
	r.now.copyFrom(&c.state)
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
	r.restoreFilter(&r.prior)
}

// step fuses the measurements that share a stamp. After an error, the caller must restore a checkpoint.
func (r *runner) step(ctx context.Context, stamp int64, measurements []Measurement) error {
	r.first = !r.now.started
	r.trace.begin()
	regular := r.advance(stamp, measurements)
	r.observations = r.observations[:0]
	for i := range measurements {
		r.observations = extend(r.observations)
		o := &r.observations[i]
		o.measurement, o.unsure = &measurements[i], o.unsure[:0]
	}
	r.observe()
	adopted, err := r.adoptWhereUnsure()
	if err != nil {
		return err
	}
	err = r.update(ctx, regular && !adopted)
	if ctx.Err() == nil && r.lapsed(err) {
		return errLapsed
	}
	if err != nil {
		return err
	}
	return r.model.settle(r)
}

// observe linearises the stage's measurements at the present estimate.
func (r *runner) observe() {
	for i := range r.observations {
		o := &r.observations[i]
		o.begin(o.measurement, &r.design.Config.Sensors[o.measurement.Sensor])
		r.model.observe(r, o)
		if len(o.rows) > 0 {
			o.assemble(r.filter.State())
		}
	}
}

// longestGap is the longest silence that the model is asked to bridge. A longer one is a step of the clock.
const longestGap = 3600 * second

// advance predicts to stamp, and reports whether that was one design period.
func (r *runner) advance(stamp int64, measurements []Measurement) (regular bool) {
	cfg, now := r.design.Config, &r.now
	switch {
	case !now.started:
		now.started, now.grid, regular = true, stamp, true
		if cfg.InitialState != nil && cfg.Model.Type != config.RigidBody {
			now.confirmAll(stamp)
		}
	case now.held:
		now.held, now.grid = false, stamp
	case stamp-now.stamp > max(longestGap, nanos(100*cfg.Model.Dt)):
		r.announce("stamps jumped %.6g s ahead; keeping the state and taking this as a step of the clock", seconds(stamp-now.stamp))
		now.grid = stamp
		now.confirmAll(outdated)
	default:
		if cfg.Model.Type == config.Linear {
			r.alignGrid(stamp, measurements)
		}
		var err error
		if regular, err = r.model.predict(r, stamp); err != nil {
			r.giveUp(stamp, err)
			now.started, now.grid = true, stamp
		}
	}
	now.stamp = stamp
	return regular
}

// update applies the gain that suits the stage: the constant one where it can serve, else a robust solve.
func (r *runner) update(ctx context.Context, regular bool) error {
	complete := regular && len(r.observations) == len(r.design.Config.Sensors)
	r.fused, r.y = r.fused[:0], r.y[:0]
	r.filter.Covariance(&r.covariance)
	for i := range r.observations {
		o := &r.observations[i]
		r.screen(o)
		complete = complete && !o.altered && len(o.rows) == o.config.Rows()
		if len(o.rows) > 0 {
			r.fused = append(r.fused, filter.Measurement{Sensor: &o.sensor, Y: o.y})
		}
	}
	r.trace.screened(r)
	totals := &r.now.totals
	totals.Stages++
	if steady := r.design.Steady; steady != nil {
		if complete {
			return r.filter.UpdateSteady(steady, r.stackedValues())
		}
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

// stackedValues returns every sensor's values for the constant gain, which takes out the means itself.
func (r *runner) stackedValues() []float64 {
	for i := range r.observations {
		o := &r.observations[i]
		if r.y = append(r.y, o.y...); o.config.Mean != nil {
			floats.Add(r.y[len(r.y)-len(o.y):], o.config.Mean)
		}
	}
	return r.y
}

func (r *runner) announce(format string, args ...any) {
	r.notify(Notice{Sensor: NoSensor, Fault: Faults, Text: fmt.Sprintf(format, args...)})
}

// frozenVariance is published for the states that planar mode holds at zero, so that the covariance has an inverse.
const frozenVariance = 1e-6

// estimate stores the filter's present output in dst.
func (r *runner) estimate(dst *Estimate) {
	cfg, states, report := r.design.Config, r.states, r.filter.Report()
	n := len(cfg.Model.States)
	*dst = Estimate{
		Stamp: r.now.stamp, WorstCaseMSE: report.WorstCaseMSE, Gap: report.Gap, Held: r.now.held, Config: cfg,
		State: slices.Grow(dst.State[:0], n)[:n], Covariance: slices.Grow(dst.Covariance[:0], n*n)[:n*n],
	}
	clear(dst.State)
	clear(dst.Covariance)
	for i := range n {
		dst.Covariance[i*n+i] = frozenVariance
	}
	r.filter.Covariance(&r.covariance)
	p := r.covariance.RawSymmetric().Data
	for i, x := range r.filter.State() {
		dst.State[states[i]] = x
		for j, other := range states {
			dst.Covariance[states[i]*n+other] = p[i*len(states)+j]
		}
	}
}

// nearPeriod reports whether a step of h seconds counts as the design period.
func nearPeriod(h float64, m *config.Model) bool { return math.Abs(h-m.Dt) <= m.DtTolerance*m.Dt }
