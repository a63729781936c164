package draft

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
)

// spread holds the moments and the range of some values.
type spread struct {
	count                      int
	mean, squares, least, most float64
}

func (s *spread) add(v float64) {
	if !sensor.Usable(v) {
		return
	}
	if s.count == 0 {
		s.least, s.most = v, v
	}
	s.count++
	change := v - s.mean
	s.mean += change / float64(s.count)
	s.squares += change * (v - s.mean)
	s.least, s.most = min(s.least, v), max(s.most, v)
}

func (s *spread) deviation() float64 { return math.Sqrt(s.squares / float64(max(s.count, 1))) }
func (s *spread) rms() float64       { return math.Hypot(s.mean, s.deviation()) }
func (s *spread) varies() bool       { return s.least < s.most }

// filled reports whether the driver writes the value at all.
func (s *spread) filled() bool { return s.least != 0 || s.most != 0 }

// roughness measures a value's white noise by the median of its second differences, which smooth motion and rare
// spikes hardly change. It passes over those that are zero, since wheels at rest show no noise.
type roughness struct {
	last   [2]float64
	seen   int
	counts [2 * roughnessSteps * roughnessOctaves]int
}

// The second differences are counted in so many steps for each factor of two, for so many of those on either side of 1.
const roughnessSteps, roughnessOctaves = 3, 12

func (r *roughness) add(v float64) {
	if !sensor.Usable(v) {
		return
	}
	if size := math.Abs(v - 2*r.last[1] + r.last[0]); r.seen >= 2 && size > 0 {
		step := int(roughnessSteps * (math.Log2(size) + roughnessOctaves))
		r.counts[min(max(step, 0), len(r.counts)-1)]++
	}
	r.last, r.seen = [2]float64{r.last[1], v}, r.seen+1
}

// deviation is zero where too few values differ to tell.
func (r *roughness) deviation() float64 {
	const fewest = 30
	// A second difference has six times the variance, and its median size is 0.6745 deviations.
	const medianOfUnitNoise = 0.6745 * 2.449
	var all, below int
	for _, count := range r.counts {
		all += count
	}
	for step, count := range r.counts {
		below += count
		if all >= fewest && 2*below >= all {
			return math.Exp2((float64(step)+0.5)/roughnessSteps-roughnessOctaves) / medianOfUnitNoise
		}
	}
	return 0
}

// median is NaN for fewer than three values, so that every comparison with it is false.
func median(values []float64) float64 {
	values = slices.DeleteFunc(values, math.IsNaN)
	if len(values) < 3 {
		return math.NaN()
	}
	slices.Sort(values)
	return values[len(values)/2]
}
