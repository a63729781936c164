package filter

import (
	"fmt"
	"math"
	"math/bits"
)

// maxPeriods bounds one step of a discrete model, to what a float64 counts exactly.
const maxPeriods = 1 << 53

type linear struct {
	period  Transition
	dt      float64
	several *affine
}

// NewLinear returns the discrete model that takes one given step every dt seconds.
// A step of another length is rounded to whole periods. The model keeps step's matrices.
func NewLinear(step Transition, dt float64) (Model, error) {
	n, err := checkModel(&step, dt)
	if err != nil {
		return nil, err
	}
	return &linear{period: step, dt: dt, several: newAffine(n, step.inputs())}, nil
}

func (m *linear) Transition(h float64) (*Transition, error) {
	if err := checkStep(h); err != nil {
		return nil, err
	}
	periods := math.Round(h / m.dt)
	if periods == 1 {
		return &m.period, nil
	}
	if periods > maxPeriods {
		return nil, fmt.Errorf("a step of %v s is too many periods of %v s", h, m.dt)
	}
	// Square and multiply, from the highest bit of the count.
	t, count := m.several, uint64(periods)
	t.reset()
	for bit := bits.Len64(count) - 1; bit >= 0; bit-- {
		t.then(&t.Transition)
		if count>>bit&1 == 1 {
			t.then(&m.period)
		}
	}
	t.Noise.Radius = m.period.Noise.Radius * math.Sqrt(periods)
	return t.lend(periods), nil
}
