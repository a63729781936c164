package draft

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/bridge/ingest"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// trace holds a topic second by second, for the first hour of the bag, so that topics can be held against each other.
// The seconds are those of arrival, since the stamps may be on different clocks.
type trace []second

// second holds the means of the messages that came in one second.
type second struct {
	count float64
	// arrival counts from the bag's start, and lag is from the stamp to the arrival. Both are in seconds.
	arrival, lag           float64
	place, velocity, rates average
	// attitude is the first one, which lies midway between this second's mean place and the last one's.
	attitude spatial.Rotation
}

type average struct {
	sum   r3.Vec
	count float64
}

func (a *average) add(v r3.Vec) {
	if sensor.Usable(v.X) && sensor.Usable(v.Y) {
		if !sensor.Usable(v.Z) {
			v.Z = 0
		}
		a.sum, a.count = r3.Add(a.sum, v), a.count+1
	}
}

// mean is NaN where there was no value.
func (a *average) mean() r3.Vec { return r3.Scale(1/a.count, a.sum) }

// at counts a message, and returns its second. The times are in nanoseconds.
func (t *trace) at(arrival, lag int64) *second {
	const longest = 3600
	index := arrival / stamps.Second
	if index < 0 || index >= longest {
		return new(second)
	}
	*t = append(*t, make(trace, max(int(index)+1-len(*t), 0))...)
	s := &(*t)[index]
	s.count++
	s.arrival += (stamps.Seconds(arrival) - s.arrival) / s.count
	s.lag += (stamps.Seconds(lag) - s.lag) / s.count
	return s
}

func (s *second) add(in *ingest.Inspector) {
	if s.count == 1 {
		s.attitude = in.Attitude
	}
	if in.Variances[rigid.X] < disowned { // A tracker that is lost may send the origin.
		s.place.add(spatial.Vec(in.Values[rigid.X:]))
	}
	s.velocity.add(spatial.Vec(in.Values[rigid.Vx:]))
	s.rates.add(spatial.Vec(in.Values[rigid.Vroll:]))
}

// step is two seconds in a row.
type step struct{ before, now *second }

// moved is the way from one mean place to the next, in the plane.
func (s step) moved() r3.Vec { return flat(r3.Sub(s.now.place.mean(), s.before.place.mean())) }

// turned is the rotation during the first second, about the sensor's own axes.
func (s step) turned() r3.Vec { return s.before.attitude.Inverse().Mul(s.now.attitude).Vector() }

// duration is the time between them by the stamps.
func (s step) duration() float64 {
	return s.now.arrival - s.now.lag - (s.before.arrival - s.before.lag)
}

func flat(v r3.Vec) r3.Vec { return r3.Vec{X: v.X, Y: v.Y} }

// together returns what measure gives for each step that both traces have. It gives NaN to pass one over.
func together(a, b trace, measure func(a, b step) float64) (values []float64) {
	for i := 1; i < min(len(a), len(b)); i++ {
		if a[i-1].count*a[i].count*b[i-1].count*b[i].count == 0 {
			continue
		}
		if v := measure(step{&a[i-1], &a[i]}, step{&b[i-1], &b[i]}); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values
}

// pace is how fast the stamps run beside the recorder's clock. It is 1 where that cannot be told.
func (t trace) pace() float64 {
	pace := median(together(t, t, func(s, _ step) float64 { return s.duration() / (s.now.arrival - s.before.arrival) }))
	if pace > 0.01 {
		return pace
	}
	return 1
}

// lag is the usual time from a stamp to its arrival, in seconds.
func (t trace) lag() float64 {
	return median(together(t, t, func(s, _ step) float64 { return s.now.lag }))
}

// laterThan is how many seconds later than another's a topic's messages usually come, for the same stamp.
func (t trace) laterThan(other trace) float64 {
	return median(together(t, other, func(a, b step) float64 { return a.now.lag - b.now.lag }))
}

// seconds counts those that have a message.
func (t trace) seconds() (count int) {
	for i := range t {
		count += int(min(t[i].count, 1))
	}
	return count
}

// speedRatio is how many times as fast as the places of another trace a trace's velocity says that the robot goes.
// It passes over steps shorter than least, in metres, which the noise of the places would lengthen.
func (t trace) speedRatio(places trace, least float64) float64 {
	return median(together(t, places, func(own, other step) float64 {
		speed := r3.Norm(flat(r3.Add(own.before.velocity.mean(), own.now.velocity.mean()))) / 2
		claimed, moved := speed*other.duration(), r3.Norm(other.moved())
		if !(claimed > least || moved > 4*least) {
			return math.NaN()
		}
		return claimed / moved
	}))
}

// turnsApart reports whether the attitude and the rates disagree on the turn about z in a fair share of the seconds.
func (t trace) turnsApart() bool {
	const least, tolerance, share = 0.1, 0.3, 0.25 // rad/s, of the rate, and of the seconds
	var apart float64
	steps := together(t, t, func(s, _ step) float64 {
		rate := s.before.rates.mean().Z
		miss := spatial.Wrap(s.turned().Z - rate*s.duration())
		if math.Abs(miss) > (least+tolerance*math.Abs(rate))*s.duration() {
			apart++
		}
		return miss
	})
	return len(steps) >= 3 && apart > share*float64(len(steps))
}
