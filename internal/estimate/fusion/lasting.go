package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/radii"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// lasting follows what errors that last have left in the estimate. A ball also holds noise whose mean is shifted, and
// such an error does not average out. With the gains really used, the shift obeys the recursion of the paper's Corollary 5.
type lasting struct {
	// effect has a row for each state and a column for each channel of each sensor: the error that the state
	// would have if that channel were always one nominal deviation out. Its rows are width long.
	effect, next  []float64
	states, width int
	// first holds each sensor's first column.
	first []int
	// wheels is the column for an error of scale in the readings of the state forward, which is −1 for a linear model.
	wheels, forward int
	// theirs marks the model's states that are read by none but the sensors that locate the robot.
	theirs []bool
	// disputes has a row of the model's states for each sensor.
	disputes []float64

	seen, sized, factors []float64
}

// newLasting returns nil unless the configuration asks for it.
func newLasting(cfg *config.Config, states *layout.Layout, bank *memory.Bank) *lasting {
	if !cfg.Auto.LastingErrors {
		return nil
	}
	l := &lasting{states: len(states.States)}
	for i := range cfg.Sensors {
		l.first = append(l.first, l.width)
		l.width += cfg.Sensors[i].Channels()
	}
	locates := locatingSensors(cfg)
	for _, state := range states.States[:states.Model.Size] {
		theirs := true
		for i := range cfg.Sensors {
			theirs = theirs && (locates[i] || !slices.Contains(cfg.Sensors[i].Measures, state.Name))
		}
		l.theirs = append(l.theirs, theirs)
	}
	l.wheels, l.forward = l.width, -1
	l.width++
	if cfg.Model.Traits().Framed {
		l.forward = states.Index("vx")
	}
	l.width = (l.width + 3) / 4 * 4 // The kernels are fastest so.
	l.effect, l.next = memory.KeepSlice[float64](bank, l.states*l.width), make([]float64, l.states*l.width)
	l.disputes = memory.KeepSlice[float64](bank, len(cfg.Sensors)*len(l.theirs))
	l.sized, l.factors = make([]float64, l.width*len(l.theirs)), make([]float64, len(l.theirs))
	return l
}

// predict is M ← A M.
func (l *lasting) predict(t *filter.Transition) {
	a := t.A.RawMatrix()
	clear(l.next)
	linalg.Gemm(l.states, l.width, l.states, 1, a.Data, a.Stride, 1, l.effect, l.width, l.next, l.width)
	copy(l.effect, l.next)
}

// update is M ← M + K W (Σ − C M), where W holds the outlier weights and Σ each row's deviation in its own column.
func (l *lasting) update(gain *mat.Dense, fused []*observation) {
	k := gain.RawMatrix()
	l.seen = linalg.Resize(l.seen, k.Cols*l.width)
	clear(l.seen)
	seen := l.seen
	for _, o := range fused {
		linalg.Gemm(len(o.Rows), l.width, l.states, -1, o.c.RawMatrix().Data, l.states, 1, l.effect, l.width, seen, l.width)
		for i := range o.Rows {
			row := &o.Rows[i]
			if o.Measurement.Sensor != NoSensor {
				seen[l.first[o.Measurement.Sensor]+o.Channel(row)] += math.Sqrt(o.Covariance.At(row.Value, row.Value))
				if row.Reads(l.forward) && (o.Config.Errors.Scale == nil || o.Config.Errors.Scale[row.Value] == 0) {
					seen[l.wheels] += row.Measured
				}
			}
			floats.Scale(o.weights[row.Block], seen[:l.width])
			seen = seen[l.width:]
		}
	}
	linalg.Gemm(l.states, l.width, k.Cols, 1, k.Data, k.Stride, 1, l.seen, l.width, l.effect, l.width)
}

const (
	// Errors start to count as lasting at this correlation of successive innovations, which chance seldom gives,
	// and last wholly at lastingCorrelation. The filter absorbs much of them, so the innovations never show more.
	chanceCorrelation, lastingCorrelation = 0.1, 0.43
	// hidden is how much more a sensor's excess over its nominal variance counts, for the part that hides in the state.
	hidden = 1.5
	// motionBias is the lasting error of a speed or a rate, in its nominal deviations. While fixes come their innovations
	// would show it, so it counts only as they go missing, over blindTime seconds.
	motionBias, blindTime = 0.3, 10.0
	// wheelScale is the relative error of a forward speed that the filter does not estimate, as from a soft tyre. It counts likewise.
	wheelScale = 0.015
)

// coverLastingErrors turns the model's block of the filter's covariance p into the one to publish:
// P times the allowance squared, plus M Σ Mᵀ for the variance Σ of each channel's lasting error.
func (r *runner) coverLastingErrors(p []float64) {
	l, n := r.lasting, len(r.lasting.theirs)
	common, located := r.allowance()
	for i, theirs := range l.theirs {
		l.factors[i] = 1
		if theirs {
			l.factors[i] = common
		}
	}
	for i, factor := range l.factors {
		for j, other := range l.factors {
			p[i*l.states+j] *= factor * other
		}
	}

	blind := -math.Expm1(-stamps.Seconds(r.now.stamp-located) / blindTime)
	for index, channels := range r.channels {
		noise := &r.now.sensors[index].noise[sensor.PoseBlock]
		allowance := r.radii.Allowance(radii.Source{Sensor: index, Block: sensor.PoseBlock})
		share := max(0, min((noise.correlation-chanceCorrelation)/(lastingCorrelation-chanceCorrelation), 1))
		if r.design.Config.Sensors[index].Inertial { // Its attitude comes from a filter, or a compass. The errors of both last.
			share = 1
		}
		shown := math.Sqrt(share * (1 + hidden*(square(noise.growth*allowance)-1)))
		for k := range channels {
			size, column := shown, l.first[index]+k
			if channels[k].block != sensor.PoseBlock || r.design.Config.Sensors[index].Differential {
				size = blind * motionBias // The innovations of a speed or a rate follow the manoeuvres, and show nothing of this.
			}
			for state := range n {
				l.sized[column*n+state] = size * l.effect[state*l.width+column]
			}
		}
	}
	for state := range n {
		l.sized[l.wheels*n+state] = blind * wheelScale * l.effect[state*l.width+l.wheels]
	}
	linalg.Gemm(n, n, l.width, 1, l.sized, 1, n, l.sized, n, p, l.states)
}
