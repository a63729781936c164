package findings

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// The heading, the speed and the turn rate are checked by dead reckoning. Over each leg of the path, the estimates say
// which way the robot went and how far, and two raw fixes say where it really went.

// fix is a measured position of a point on the body, and reckoned the same by dead reckoning.
type fix struct {
	stamp    int64
	position complex128
	reckoned reckoned
	arm      r3.Vec
	variance float64
}

const (
	// A leg spans so many deviations of a fix, and at least so many metres and seconds.
	legDeviations, legMetres, legSeconds = 8, 1, 2
	// longestLeg, in seconds, gives up on a robot that stays in one place.
	longestLeg = 300
	// Fixes that go this many times as far as a leg needs end it too, or wheels that read zero would never be checked.
	outrun = 2
)

// leg is the way between two fixes. variance is that which the fixes give its direction, and the logarithm of its length.
type leg struct {
	measured complex128
	reckoned reckoned
	variance float64
	// longestStep is the longest way from one of its fixes to the next.
	longestStep float64
}

// ratio is the measured way as a multiple of the reckoned one.
func (l *leg) ratio() complex128 { return l.measured / l.reckoned.byHeading }

// showsCourse reports whether the lengths agree. If not, a fix was wild or the wheels spun, and the direction means nothing.
func (l *leg) showsCourse() bool {
	size := cmplx.Abs(l.ratio())
	return size > 1.0/outrun && size < outrun
}

// track compares one sensor's fixes with the reckoning.
type track struct {
	// pending waits for the estimate at its stamp, and start is where the present leg began.
	pending, start       fix
	hasPending, hasStart bool
	// ranged is set from a range until the next estimate.
	ranged bool
	// datum only turns fixes to east and north, so the first will do.
	datum    spatial.Pose
	hasDatum bool
	// seeking is set while the filter seeks its heading.
	seeking bool
	// previous is the leg that ended where the present one began. It is zero where there is none.
	previous leg
	// latest is the latest fix's position, and longestStep that of the present leg.
	latest      complex128
	longestStep float64

	offsets, stretches, turns samples

	repeats repetition
}

// measured takes a fix. One sensor's fixes need not all be used, so it passes over those that come while one waits.
func (t *track) measured(cfg *config.Config, m *sensor.Measurement) {
	s, g := &cfg.Sensors[m.Sensor], &m.Geometry
	if s.Anchors != nil {
		t.ranged = true
		return
	}
	if s.Relative || t.hasPending && m.Stamp > t.pending.stamp {
		return
	}
	position := g.Origin.Apply(g.Pose.Position)
	if g.IsFix {
		if g.Datum != nil && *g.Datum != t.datum {
			*t = track{datum: *g.Datum, hasDatum: true, repeats: t.repeats}
		}
		if !t.hasDatum {
			t.datum, t.hasDatum = g.Fix.ENU(), true
		}
		position = t.datum.Apply(g.Fix.ECEF())
	}
	var variance float64
	for row, name := range s.Measures {
		if name != "x" && name != "y" {
			continue
		}
		if !sensor.Usable(m.Values[row]) {
			return
		}
		variance = max(variance, varianceOf(s, m, row))
	}
	t.pending, t.hasPending = fix{stamp: m.Stamp, position: inPlane(position), arm: g.PoseMount.Position, variance: variance}, true
}

// varianceOf returns the variance that is claimed for one of a measurement's values.
func varianceOf(s *config.Sensor, m *sensor.Measurement, row int) float64 {
	switch {
	case s.Covariance != nil:
		return s.Covariance.At(row, row)
	case len(m.Covariance) > 0:
		return m.Covariance[row*len(m.Values)+row]
	}
	return sensor.DefaultVariance
}

// estimated takes the estimate that follows a range for a fix, since one range is none.
// It leans towards the reckoning, so it can hide some of an offset, but makes none up.
func (t *track) estimated(e *fusion.Estimate) {
	if !t.ranged {
		return
	}
	variance := max(e.Covariance[rigid.X*rigid.States+rigid.X], e.Covariance[rigid.Y*rigid.States+rigid.Y])
	t.pending = fix{stamp: e.Stamp, position: complex(e.State[rigid.X], e.State[rigid.Y]), variance: variance}
	t.hasPending, t.ranged = true, false
}

// follow ends a leg at the pending fix, if the reckoning has reached that and the leg is long enough.
func (t *track) follow(r *reckoning, seeking bool) {
	end := t.pending
	t.hasStart, t.seeking = t.hasStart && seeking == t.seeking, seeking
	if !t.hasPending || end.stamp > r.now.stamp {
		return
	}
	t.hasPending = false
	var known bool
	end.reckoned, known = r.at(end.stamp, end.arm)
	if !known {
		return
	}
	t.repeats.add(end)
	t.latest, t.longestStep = end.position, max(t.longestStep, cmplx.Abs(end.position-t.latest))
	seconds := stamps.Seconds(end.stamp - t.start.stamp)
	if !t.hasStart || seconds < 0 || seconds > longestLeg || end.variance < t.start.variance/4 {
		t.start, t.hasStart, t.previous, t.longestStep = end, true, leg{}, 0
		return
	}
	l, variance := leg{measured: end.position - t.start.position, reckoned: end.reckoned.sub(t.start.reckoned)}, end.variance+t.start.variance
	length := max(cmplx.Abs(l.reckoned.byHeading), cmplx.Abs(l.measured)/outrun)
	if seconds < legSeconds || length < max(legMetres, legDeviations*math.Sqrt(variance/2)) {
		return
	}
	l.variance, l.longestStep = variance/(length*length), t.longestStep
	t.add(&l)
	t.start, t.previous, t.longestStep = end, l, 0
}

func (t *track) add(l *leg) {
	if !t.repeats.frozen.Alarm {
		t.stretches.add(sample{value: l.stretch(), variance: l.variance})
	}
	if l.showsCourse() && t.previous.showsCourse() {
		t.turns.add(l.turn(&t.previous))
	}
	if l.showsCourse() && !t.seeking {
		t.offsets.add(sample{value: cmplx.Phase(l.ratio()), variance: l.variance})
	}
}
