package draft

import (
	"math"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// This file gives a sensor a covariance where its messages have none that can be used.

// typicalDeviation is that of a modest sensor. It errs low, since adaptive radii can widen a noise but not narrow it.
func (s *Sensor) typicalDeviation(state int) float64 {
	switch {
	case s.Type == rosmsg.TypeNavSatFix:
		return [...]float64{1.5, 1.5, 3}[state]
	case isMotionCapture(s.source) && isPose(state) && !s.differential:
		return 0.005
	case s.Type == rosmsg.TypeImu && isRate(state):
		return 0.01
	}
	return [...]float64{0.05, 0.03, 0.03, 0.05, 0.1}[state/3]
}

// shownDeviation is that of the noise in the readings, or zero. Below some hertz, motion would pass for noise.
func (s *Sensor) shownDeviation(state int) float64 {
	const leastRate = 4
	if s.Rate < leastRate {
		return 0
	}
	return s.source.noise[state].deviation()
}

// givesVariance reports whether the messages have a variance that the readings bear out. Some drivers send a placeholder, such as 1e-9.
func (s *Sensor) givesVariance(state int) bool {
	const farNoisier = 30
	given := &s.source.variances[state]
	return given.count > s.source.read/2 && given.least < disowned && s.shownDeviation(state) <= farNoisier*math.Sqrt(given.most)
}

// deviation is that which the messages usually give, or else a guess.
func (s *Sensor) deviation(state int) float64 {
	switch given := &s.source.variances[state]; {
	case !s.givesVariance(state):
		return max(s.typicalDeviation(state), s.shownDeviation(state))
	case given.most >= disowned:
		return math.Sqrt(given.least)
	default:
		return math.Sqrt(given.mean)
	}
}

// guessCovariance gives the sensor a covariance, unless its messages have a variance for each value.
func (s *Sensor) guessCovariance() {
	var guessed []string
	covariance := make([]float64, len(s.states))
	for i, state := range s.states {
		covariance[i] = math.Pow(s.deviation(state), 2)
		if !s.givesVariance(state) {
			guessed = append(guessed, rigid.Names[state])
		}
		if s.differential && isPose(state) { // The variance is then that of a rate, from two poses.
			covariance[i] = max(math.Pow(s.typicalDeviation(state), 2), 2*math.Pow(s.source.noise[state].deviation()*s.Rate, 2))
		}
	}
	if s.differential {
		s.covariance = covariance
		s.note("The covariance is that of the speeds between two messages, and is a guess. drkf tune can fit it.")
	} else if guessed != nil {
		s.covariance = covariance
		s.note("The messages give no usable variance for %s, so that is a guess. drkf tune can fit it.", strings.Join(guessed, ", "))
	}
}
