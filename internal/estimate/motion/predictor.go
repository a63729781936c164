package motion

import (
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Predictor shows a model the filter as if it had the model's states alone, and moves the other blocks beside them.
type Predictor struct {
	// Watch, if set, sees each transition of all the states.
	Watch func(*filter.Transition)
	// Growth, where it is above 1, multiplies the nominal deviation of the process noise.
	Growth float64
	// Still, unless it is nil, marks the states beyond the model's that do not change for now.
	Still []bool

	filter    *filter.Filter
	model     layout.Block
	processes []Process
	grown     mat.SymDense
	widened   filter.Transition
	whole     filter.Transition
	x         []float64
}

// NewPredictor returns the predictor of a filter with the given layout.
func NewPredictor(f *filter.Filter, l *layout.Layout, processes []Process) *Predictor {
	n := len(l.States)
	p := &Predictor{filter: f, model: l.Model, processes: processes, x: make([]float64, n)}
	if len(processes) > 0 {
		p.whole = filter.Transition{
			A: mat.NewDense(n, n, nil), Known: mat.NewSymDense(n, nil),
			Noise: filter.Noise{Mean: make([]float64, n)},
		}
	}
	return p
}

// State returns the model's states. The slice must not be changed.
func (p *Predictor) State() []float64 { return p.model.Of(p.filter.State()) }

// SetState replaces the model's states.
func (p *Predictor) SetState(x []float64) error {
	copy(p.x, p.filter.State())
	copy(p.x, x)
	return p.filter.SetState(p.x)
}

// Step takes the model's transition over h seconds, under the input u.
func (p *Predictor) Step(h float64, t *filter.Transition, u []float64) error {
	if p.Growth > 1 {
		t = p.widen(t)
	}
	if len(p.processes) > 0 {
		t = p.embed(h, t)
	}
	if p.Watch != nil {
		p.Watch(t)
	}
	return p.filter.Predict(t, u)
}

// widen returns t with its nominal noise grown. A wider ball would not do: its worst noise goes into the position,
// where it hides the velocity, and the estimate of that would lag.
func (p *Predictor) widen(t *filter.Transition) *filter.Transition {
	p.grown.ScaleSym(p.Growth*p.Growth, t.Noise.Covariance)
	p.widened = *t
	p.widened.Noise.Covariance = &p.grown
	return &p.widened
}

// embed returns the transition of all the states.
func (p *Predictor) embed(h float64, t *filter.Transition) *filter.Transition {
	whole := &p.whole
	whole.A.Copy(t.A)
	whole.Noise.Covariance = t.Noise.Covariance // so the ball covers the model's states alone
	clear(whole.Noise.Mean)
	copy(whole.Noise.Mean, t.Noise.Mean)
	whole.Noise.Radius = t.Noise.Radius
	if t.B != nil {
		if whole.B == nil {
			whole.B = mat.NewDense(len(p.x), t.B.RawMatrix().Cols, nil)
		}
		whole.B.Copy(t.B)
	}
	for _, process := range p.processes {
		process.Step(h, whole)
	}
	for state, still := range p.Still {
		if still {
			whole.A.Set(state, state, 1)
			whole.Known.SetSym(state, state, 0)
		}
	}
	return whole
}
