package sensor

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// calibration is a state for each of a sensor's values that has some error. It is constant but for a slow drift,
// or else a Gauss–Markov process.
type calibration struct {
	// states holds the place of each value's state in the layout, or −1.
	states     []int
	deviations []float64
	// timeConstants is nil where all are constant.
	timeConstants []float64
}

// driftShare is how far a constant error drifts in a second, as a share of its deviation. It keeps the
// filter learning, since no real bias outlasts a change of temperature.
const driftShare = 1e-3

func newCalibration(c *Context, cfg *config.Sensor, kind string, deviations, timeConstants []float64, inReserve []bool) calibration {
	k := calibration{deviations: deviations, timeConstants: timeConstants}
	for value, deviation := range deviations {
		name := strconv.Itoa(value)
		if cfg.Measures != nil {
			name = cfg.Measures[value]
		}
		state := -1
		if deviation > 0 {
			state = c.Layout.Add(layout.State{
				Name: cfg.Name + "." + kind + "." + name, Sensor: cfg.Name, Role: layout.Calibration,
				Scale: cfg.Scale[value], Variance: deviation * deviation, InReserve: inReserve != nil && inReserve[value],
				Drifts: timeConstants != nil && !math.IsInf(timeConstants[value], 1), Logarithm: kind == "scale",
			}).First
		}
		k.states = append(k.states, state)
	}
	return k
}

func (k *calibration) Step(h float64, t *filter.Transition) {
	for value, state := range k.states {
		if state < 0 {
			continue
		}
		kept, fresh := 1.0, driftShare*driftShare*h
		if k.timeConstants != nil && !math.IsInf(k.timeConstants[value], 1) {
			kept, fresh = math.Exp(-h/k.timeConstants[value]), -math.Expm1(-2*h/k.timeConstants[value])
		}
		t.A.Set(state, state, kept)
		t.Known.SetSym(state, state, fresh*k.deviations[value]*k.deviations[value])
	}
}

// bias is an offset b in a reading h(x) + b.
type bias struct{ calibration }

func newBias(c *Context, cfg *config.Sensor) Term {
	if cfg.Errors.Bias == nil {
		return nil
	}
	return &bias{newCalibration(c, cfg, "bias", cfg.Errors.Bias, cfg.Errors.TimeConstant, cfg.Errors.BiasInReserve)}
}

func (b *bias) Alter(o *Observation, x []float64) {
	for i := range o.Rows {
		row := &o.Rows[i]
		if state := b.states[row.Value]; state >= 0 {
			row.C[state] = 1
			row.Innovation -= x[state]
		}
	}
}

// scale is a relative error in a reading eˢ h(x). With the logarithm s as its state, what the readings cannot show does not depend on s.
type scale struct{ calibration }

func newScale(c *Context, cfg *config.Sensor) Term {
	if cfg.Errors.Scale == nil {
		return nil
	}
	// A tag has one error for all its anchors. One for each could not be told from a wrong position.
	tag := new(radio)
	if cfg.Anchors != nil {
		tag, _ = c.radioOf(cfg)
	}
	if tag.scale == nil {
		tag.scale = &scale{newCalibration(c, cfg, "scale", cfg.Errors.Scale, nil, cfg.Errors.ScaleInReserve)}
	}
	return tag.scale
}

func (s *scale) Alter(o *Observation, x []float64) {
	for i := range o.Rows {
		row := &o.Rows[i]
		if state := s.states[row.Value]; state >= 0 && !row.Angle {
			predicted, factor := row.Measured-row.Innovation, math.Exp(x[state])
			floats.Scale(factor, row.C)
			row.C[state], row.Scale = factor*predicted, state
			row.Innovation -= (factor - 1) * predicted
		}
	}
}
