package tune

import (
	"context"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// withoutWild returns the tape without the judged measurements that lie far from what noise: auto predicts for them.
// Heavy tails pass over a lone outlier. But a burst makes a model likely that can follow it, and that model is a bad filter.
func (t *tuner) withoutWild(ctx context.Context) (*tape, error) {
	// far is in units of the miss that the bulk stays within. For a Gaussian fix it is eleven deviations.
	const far = 6
	pilot := t.automatic()
	p, err := t.tape.player(ctx, pilot)
	if err != nil {
		return nil, err
	}
	// misses holds the length of each sensor's innovation at each step, or zero.
	misses := make([][]float64, len(pilot.Sensors))
	for i := range misses {
		misses[i] = make([]float64, len(t.tape.steps))
	}
	trace := p.Trace()
	for i := range t.tape.steps {
		if p.play(i) == nil {
			continue
		}
		for _, row := range trace.Rows {
			misses[row.Sensor][i] = math.Hypot(misses[row.Sensor][i], row.Innovation)
		}
	}
	limits := make([]float64, len(misses))
	for i, own := range misses {
		limits[i] = far * quantile(slices.DeleteFunc(slices.Clone(own), func(miss float64) bool { return miss == 0 }), bulk)
	}
	calm := &tape{steps: slices.Clone(t.tape.steps), inputs: t.tape.inputs}
	for i, s := range calm.steps {
		calm.steps[i] = s.without(func(m *sensor.Measurement) bool {
			return t.dials.judged[m.Sensor] && misses[m.Sensor][i] > limits[m.Sensor]
		})
	}
	return calm, ctx.Err()
}
