package fusion

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Trace shows the latest stage as the linear problem that the filter solved, for a smoother to work from.
// Its matrices follow the states that the filter carries; see [Design.States].
type Trace struct {
	// Distrust multiplies each sensor's noise. The caller may change it between stages.
	Distrust []float64

	// A is the transition from the stage before, and Noise the diagonal of the process noise on the way.
	A     linalg.Mat
	Noise []float64
	// Prior is the covariance of the prediction.
	Prior linalg.Mat
	// Rows lists the values that were fused, sensor by sensor. C is their derivative,
	// and R their nominal covariance times Distrust.
	Rows []TracedRow
	C, R linalg.Mat

	step, product linalg.Mat
}

// TracedRow is one value of one sensor.
type TracedRow struct {
	Sensor, Value int
	Innovation    float64
}

// Trace starts tracing. The result describes the stage behind each estimate that Next returns,
// as long as the caller gives measurements in stamp order and takes each estimate before the next stamp.
func (e *Engine) Trace() *Trace {
	e.runner.trace = &Trace{
		Distrust: slices.Repeat([]float64{1}, len(e.arrivals)),
		Noise:    make([]float64, len(e.runner.layout.States)),
	}
	return e.runner.trace
}

// begin opens a stage. Like screened, it does nothing where nobody traces.
func (t *Trace) begin() {
	if t != nil {
		t.A.Identity(len(t.Noise))
		clear(t.Noise)
	}
}

// predicted adds one of the transitions that lead to the stage.
func (t *Trace) predicted(step *filter.Transition) {
	t.step.SetDense(step.A)
	t.product.Mul(&t.step, &t.A)
	t.A, t.product = t.product, t.A
	for i := range step.Noise.Covariance.SymmetricDim() {
		t.Noise[i] += step.Noise.Covariance.At(i, i)
	}
}

// screened applies Distrust to the stage's observations, and records them.
func (t *Trace) screened(r *runner) {
	if t == nil {
		return
	}
	var rows int
	for i := range r.observations {
		rows += len(r.observations[i].Rows)
	}
	t.Prior.SetSym(&r.covariance)
	t.C.Zero(rows, len(r.layout.States))
	t.R.Zero(rows, rows)
	t.Rows = t.Rows[:0]
	for i := range r.observations {
		o, first := &r.observations[i], len(t.Rows)
		if len(o.Rows) == 0 {
			continue
		}
		o.noise.ScaleSym(t.Distrust[o.Measurement.Sensor], &o.noise)
		for a, row := range o.Rows {
			t.Rows = append(t.Rows, TracedRow{o.Measurement.Sensor, row.Value, row.Innovation})
			copy(t.C.Row(first+a), row.C)
			for b := range o.Rows {
				t.R.Set(first+a, first+b, o.noise.At(a, b))
			}
		}
	}
}

// Forecast stores in residuals how far each value of a later measurement lies from what the present
// estimate predicts for it, or NaN where there is no prediction. It never changes the filter's state.
func (e *Engine) Forecast(m *sensor.Measurement, residuals []float64) {
	for i := range residuals {
		residuals[i] = math.NaN()
	}
	r := e.runner
	e.rewind()
	if !r.now.started || m.Stamp <= r.now.stamp || m.Stamp-r.now.stamp > stamps.LongestGap {
		return
	}
	e.current = false
	if _, err := r.predict(m.Stamp); err != nil {
		return
	}
	r.now.stamp, r.observations = m.Stamp, memory.Extend(r.observations[:0])
	o := &r.observations[0]
	r.sensors[m.Sensor].Observe(&o.Observation, m, r.filter.State())
	for _, row := range o.Rows {
		residuals[row.Value] = row.Innovation
	}
}
