package output

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
)

// rateSample is the three angular rates at one instant, with their covariance.
type rateSample struct {
	stamp      int64
	rates      [3]float64
	covariance [36]float64
}

// samplesPerPeriod bounds the samples that are kept, whatever the rate of estimates.
const samplesPerPeriod = 8

// angularAcceleration returns the angular acceleration, and stores its covariance in the lower right of a 6×6 matrix.
// A model that has it as a state gives that. For any other it is the change of the rates over the last model.dt:
// estimates can be microseconds apart, and the difference of two such is only noise.
func (m *Messages) angularAcceleration(e *fusion.Estimate, covariance *[36]float64) (angular [3]float64) {
	if slices.Max(m.angularIndex[:]) >= 0 {
		for row, i := range m.angularIndex {
			for col, j := range m.angularIndex {
				if i >= 0 && j >= 0 {
					angular[row], covariance[(row+3)*6+col+3] = e.State[i], e.Covariance[i*len(e.State)+j]
				}
			}
		}
		return angular
	}
	s := m.kinematics(e)
	now := rateSample{stamp: e.Stamp, rates: [3]float64(s[rigid.Vroll:])}
	m.block(&now.covariance, e, rigid.Vroll, 3)
	before := m.earlierRates(&now, int64(e.Config.Model.Dt*(1-e.Config.Model.DtTolerance)*1e9))
	h := float64(now.stamp-before.stamp) / 1e9
	for row := range angular {
		if h == 0 {
			if m.index[rigid.Vroll+row] >= 0 {
				covariance[(row+3)*7] = layout.UnknownVariance
			}
			continue
		}
		angular[row] = (now.rates[row] - before.rates[row]) / h
		for col := range angular {
			// The two errors are taken as independent, as robot_localization does. That errs on the large side.
			covariance[(row+3)*6+col+3] = (now.covariance[row*6+col] + before.covariance[row*6+col]) / (h * h)
		}
	}
	return angular
}

// earlierRates keeps a sample, and returns the latest that is at least a period older, or else the oldest.
func (m *Messages) earlierRates(now *rateSample, period int64) *rateSample {
	if n := len(m.rates); n > 0 && now.stamp < m.rates[n-1].stamp {
		m.rates = m.rates[:0] // Time has jumped back.
	}
	if n := len(m.rates); n == 0 || now.stamp-m.rates[n-1].stamp > period/samplesPerPeriod {
		m.rates = append(m.rates, *now)
	}
	for len(m.rates) > 1 && now.stamp-m.rates[1].stamp >= period {
		m.rates = slices.Delete(m.rates, 0, 1)
	}
	return &m.rates[0]
}
