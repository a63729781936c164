package report

import (
	"cmp"
	"math"
	"slices"
)

// sample is a value at a time in seconds. On a path, other is the second coordinate.
type sample struct{ time, value, other float64 }

// bucket sums up the samples in one span of time.
type bucket struct {
	least, most sample
	sum, weight float64
}

func (b *bucket) merge(with bucket) {
	if with.weight == 0 {
		return
	}
	if b.weight == 0 || with.least.value < b.least.value {
		b.least = with.least
	}
	if b.weight == 0 || with.most.value > b.most.value {
		b.most = with.most
	}
	b.sum, b.weight = b.sum+with.sum, b.weight+with.weight
}

// series holds any number of samples in a fixed number of buckets, whose width doubles as time goes on.
// Each keeps its extremes, so that no spike is lost.
type series struct {
	buckets []bucket
	width   float64
}

func newSeries(buckets int) *series {
	const finest = 1e-6
	return &series{buckets: make([]bucket, buckets), width: finest}
}

func (s *series) add(time, value float64) { s.addWeighted(sample{time: time, value: value}, 1) }

func (s *series) addWeighted(p sample, weight float64) {
	if math.IsNaN(p.value) || math.IsInf(p.value, 0) {
		return
	}
	for p.time >= s.width*float64(len(s.buckets)) {
		s.widen()
	}
	at := min(max(int(p.time/s.width), 0), len(s.buckets)-1)
	s.buckets[at].merge(bucket{p, p, weight * p.value, weight})
}

func (s *series) widen() {
	for i, b := range s.buckets {
		s.buckets[i] = bucket{}
		s.buckets[i/2].merge(b)
	}
	s.width *= 2
}

// collect returns a point for each bucket that has samples.
func (s *series) collect(value func(*bucket) float64) []point {
	var points []point
	for i := range s.buckets {
		if b := &s.buckets[i]; b.weight > 0 {
			points = append(points, point{(b.least.time + b.most.time) / 2, value(b)})
		}
	}
	return points
}

func (s *series) lows() []point   { return s.collect(func(b *bucket) float64 { return b.least.value }) }
func (s *series) highs() []point  { return s.collect(func(b *bucket) float64 { return b.most.value }) }
func (s *series) totals() []point { return s.collect(func(b *bucket) float64 { return b.sum }) }
func (s *series) means() []point {
	return s.collect(func(b *bucket) float64 { return b.sum / b.weight })
}

func (s *series) extremes() []sample {
	var samples []sample
	for _, b := range s.buckets {
		if b.weight > 0 {
			samples = append(samples, b.least, b.most)
		}
	}
	return samples
}

// line returns the extremes in time order.
func (s *series) line() []point {
	var points []point
	for _, p := range inTimeOrder(s.extremes()) {
		points = append(points, point{p.time, p.value})
	}
	return points
}

func inTimeOrder(samples []sample) []sample {
	slices.SortStableFunc(samples, func(a, b sample) int { return cmp.Compare(a.time, b.time) })
	return slices.Compact(samples)
}

// path is a course in the plane. It keeps the points that lie furthest out along each axis.
type path struct{ x, y *series }

func newPath() path {
	const buckets = 1024
	return path{newSeries(buckets), newSeries(buckets)}
}

func (p path) add(time, x, y float64) {
	if !math.IsNaN(x + y) {
		p.x.addWeighted(sample{time, x, y}, 1)
		p.y.addWeighted(sample{time, y, x}, 1)
	}
}

func (p path) points() (points []point, times []float64) {
	samples := p.x.extremes()
	for _, s := range p.y.extremes() {
		samples = append(samples, sample{s.time, s.other, s.value})
	}
	for _, s := range inTimeOrder(samples) {
		points, times = append(points, point{s.value, s.other}), append(times, s.time)
	}
	return points, times
}

// ellipse is a position with its covariance.
type ellipse struct{ x, y, xx, xy, yy float64 }

// ellipses keeps a few that are spread evenly over all that it is given.
type ellipses struct {
	kept          []ellipse
	seen, skipped int
}

func (e *ellipses) add(next ellipse) {
	const most = 64
	if e.seen++; e.seen%(e.skipped+1) != 0 {
		return
	}
	if e.kept = append(e.kept, next); len(e.kept) == most {
		for i := range most / 2 {
			e.kept[i] = e.kept[2*i+1]
		}
		e.kept, e.skipped = e.kept[:most/2], 2*e.skipped+1
	}
}

// outline returns the curve that holds 95% of a Gaussian.
func (e ellipse) outline() []point {
	const corners, deviations = 32, 2.448
	a := math.Sqrt(max(e.xx, math.SmallestNonzeroFloat64)) // [a 0; b c] is the Cholesky factor.
	b := e.xy / a
	c := math.Sqrt(max(e.yy-b*b, 0))
	points := make([]point, corners+1)
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / corners)
		points[i] = point{e.x + deviations*a*cos, e.y + deviations*(b*cos+c*sin)}
	}
	return points
}
