package estimator

import (
	"slices"
	"time"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/ros"
)

// Diagnostics go out once a period of wall time, and judge the last windowLength of it.
const (
	reportPeriod = time.Second
	windowLength = 10 * reportPeriod
)

// sample holds the node's totals at one report, and what was measured since the report before.
type sample struct {
	wall      time.Time
	now       int64
	clock     ros.ClockStatus
	stats     fusion.Stats
	published int
	// controls counts the messages of the known input, and droppedControls those that were not used.
	controls, droppedControls int

	// delays holds each sensor's, in seconds.
	delays []mean
	work   work
}

// work is the time spent in the engine, and the worst gap of the gains that it used.
type work struct {
	total, longest time.Duration
	gap            float64
}

func (w *work) add(other work) {
	*w = work{w.total + other.total, max(w.longest, other.longest), max(w.gap, other.gap)}
}

type mean struct {
	sum   float64
	count int
}

func (m *mean) add(v float64) { m.sum, m.count = m.sum+v, m.count+1 }

// window is the recent samples, oldest first. The oldest only marks where the window starts.
type window []*sample

func (w window) with(s *sample) window {
	w = append(w, s)
	return w[max(len(w)-1-int(windowLength/reportPeriod), 0):]
}

func (w window) newest() *sample { return w[len(w)-1] }

func (w window) wallSeconds() float64 { return w.newest().wall.Sub(w[0].wall).Seconds() }

// onClock returns the part of the window since the node's clock started or last jumped, and its length on that clock.
func (w window) onClock() (part window, span float64) {
	last := w.newest()
	first := slices.IndexFunc(w, func(s *sample) bool { return s.now != 0 && s.clock.Jumps == last.clock.Jumps })
	if first < 0 {
		return nil, 0
	}
	return w[first:], seconds(last.now - w[first].now)
}

// rate returns how fast a total grows in each second of the node's clock, or of wall time if that stands still.
func (w window) rate(total func(*sample) int) float64 {
	part, span := w.onClock()
	if span <= 0 {
		part, span = w, w.wallSeconds()
	}
	return float64(total(w.newest())-total(part[0])) / span
}

// sensor returns one sensor's counts within the window.
func (w window) sensor(i int) fusion.SensorStats {
	return w.newest().stats.Sensors[i].Sub(&w[0].stats.Sensors[i])
}

// stages returns the number of stages within the window.
func (w window) stages() int { return w.newest().stats.Stages - w[0].stats.Stages }

func (w window) work() (total work) {
	for _, s := range w[1:] {
		total.add(s.work)
	}
	return total
}

// delay returns the median of a sensor's mean delays in each period, which one bad stamp cannot move.
func (w window) delay(i int) (delay float64, known bool) {
	var means []float64
	for _, s := range w[1:] {
		if d := s.delays[i]; d.count > 0 {
			means = append(means, d.sum/float64(d.count))
		}
	}
	if means == nil {
		return 0, false
	}
	slices.Sort(means)
	return means[len(means)/2], true
}
