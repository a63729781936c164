package findings

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// noise: auto absorbs a sensor's errors, and its innovations then look healthy. This file says when it has absorbed too much.

const (
	// mostGrowth is how many times its nominal deviation a sensor's error may be. UWB fixes that are given
	// their data sheet's covariance reach 20, and are still filtered well.
	mostGrowth = 40
	// mostPriors is how many of its prior deviations a bias or a scale error may be.
	mostPriors = 5
)

// learnt follows what the filter has made of one sensor's errors.
type learnt struct {
	// noise is the latest estimate's, for the block in which it is largest. allowance is the largest of any block.
	noise     fusion.BlockNoise
	allowance float64
	// calibration is the one of its calibrations that lies furthest beyond its prior.
	calibration fusion.Calibration

	grown, miscalibrated episode
	// These hold the worst that was seen while each alarm was raised.
	worstNoise       fusion.BlockNoise
	worstCalibration fusion.Calibration
}

// priors returns how many of its prior deviations a calibration surely is.
func priors(c *fusion.Calibration) float64 {
	if c.Prior == 0 {
		return 0
	}
	return (math.Abs(c.Value) - 2*c.Deviation) / c.Prior
}

// times returns how many times its nominal deviation a block's error is.
func times(n fusion.BlockNoise) float64 { return n.Growth * n.Allowance }

// follow takes an estimate's values for sensor i.
func (l *learnt) follow(e *fusion.Estimate, i int) {
	cfg := &e.Config.Sensors[i]
	l.noise, l.allowance, l.calibration = fusion.BlockNoise{}, 1, fusion.Calibration{}
	if e.Config.Auto.AdaptiveRadii {
		l.allowance = e.Allowances[i]
		for block, noise := range e.Blocks[i] {
			// A radius that the user chose is no surprise. Nor is an accelerometer's: any robot shakes it far beyond its data sheet's noise.
			if e.Radii[i] <= cfg.Theta || cfg.Inertial && block == sensor.AccelerationBlock {
				noise.Growth = 1
			}
			if times(noise) > times(l.noise) {
				l.noise = noise
			}
		}
	}
	for k := range e.Calibrations {
		if c := &e.Calibrations[k]; c.Sensor == cfg.Name && priors(c) > priors(&l.calibration) {
			l.calibration = *c
		}
	}
}

func (m *Monitor) checkLearnt(all []Finding, i int, p period) []Finding {
	l := &m.sensors[i].learnt
	growth, size := times(l.noise), priors(&l.calibration)
	l.grown.Update(growth > mostGrowth, growth > mostGrowth/2)
	if l.grown.note(p) {
		if growth > times(l.worstNoise) {
			l.worstNoise = l.noise
		}
		all = append(all, m.grown(i, l.noise, "are"))
	}
	l.miscalibrated.Update(size > mostPriors, size > mostPriors-1)
	if l.miscalibrated.note(p) {
		if size > priors(&l.worstCalibration) {
			l.worstCalibration = l.calibration
		}
		all = append(all, m.miscalibration(i, &l.calibration))
	}
	return all
}

func (m *Monitor) reviewLearnt(all []Finding, i int) []Finding {
	l := &m.sensors[i].learnt
	if m.stands(&l.miscalibrated) {
		// The last value is the best one, unless the error has gone.
		c := &l.worstCalibration
		if l.miscalibrated.Alarm {
			c = &l.calibration
		}
		f := m.miscalibration(i, c)
		f.From = l.miscalibrated.from
		all = append(all, f)
	}
	if m.lasted(&l.grown) {
		f := m.grown(i, l.worstNoise, "were up to")
		f.From = l.grown.from
		all = append(all, f)
	}
	return all
}

// grown describes a sensor whose error is far larger than its covariance says.
func (m *Monitor) grown(i int, noise fusion.BlockNoise, verb string) Finding {
	name := m.cfg.Sensors[i].Name
	f := Finding{
		Kind: Radius, Severity: Warning, Sensor: name, Parameter: m.key(i, "covariance"),
		Message: fmt.Sprintf("its errors %s %.0f times the deviation that its covariance gives", verb, times(noise)),
	}
	if noise.Growth >= noise.Allowance {
		f.Message += ", so its radius has grown very large"
		f.Advice = "check the sensor and its units; if it is really this noisy, say so in " + f.Parameter
		return f
	}
	f.Message += ", and they last"
	f.Advice = "check its units, signs, mounting and stamps"
	if m.cfg.Model.Traits().Linear {
		f.Advice += ", and that the model's process noise allows for the real motion"
	}
	f.Advice += m.contradiction(i, m.cfg.Model.States...)
	return f
}

// miscalibration describes a bias or a scale error that is far beyond its prior.
func (m *Monitor) miscalibration(i int, c *fusion.Calibration) Finding {
	s := &m.cfg.Sensors[i]
	kind, value, _ := strings.Cut(strings.TrimPrefix(c.Name, s.Name+"."), ".")
	f := Finding{
		Kind: Calibration, Severity: Warning, Sensor: s.Name, Parameter: m.key(i, "bias.deviation"),
		Message: fmt.Sprintf("its bias in %s is estimated at %.2g, where about ±%.2g was expected", value, c.Value, c.Prior),
	}
	cause := "check its calibration and its mounting"
	if kind == "scale" {
		f.Parameter = m.key(i, "scale_error")
		f.Message = fmt.Sprintf("its %s is estimated to read %.2g times the true value, where about 1 ± %.2g was expected", value, 1+c.Value, c.Prior)
		cause = "check its calibration and its units"
	}
	switch {
	case s.Anchors != nil:
		cause = "check its units, and the places in " + m.key(i, "anchors")
	case s.Inertial && value == "az" && !s.RemoveGravity:
		f.Parameter = m.key(i, "remove_gravitational_acceleration")
		f.Advice = "if it reads gravity, set " + f.Parameter + " to true"
		return f
	}
	f.Advice = cause + m.contradiction(i, value) + "; if the error is real, raise " + f.Parameter
	return f
}

// contradiction names another sensor that measures one of the same states, as the end of a sentence.
func (m *Monitor) contradiction(i int, among ...string) string {
	for other := range m.sensors {
		var shared []string
		for state, name := range m.cfg.Model.States {
			if other != i && m.sources.reads[i][state] && m.sources.reads[other][state] && slices.Contains(among, name) {
				shared = append(shared, name)
			}
		}
		if shared != nil {
			return fmt.Sprintf("; sensor %s also measures %s, and may be the one at fault", m.cfg.Sensors[other].Name, list(shared, "and"))
		}
	}
	return ""
}
