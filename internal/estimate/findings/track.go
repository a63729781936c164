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

// The heading is checked by dead reckoning. Over each leg of the path, the estimate's heading and speed say which way
// the robot went, and two raw fixes say which way it really went. Points in the plane are complex numbers.

func inPlane(v r3.Vec) complex128 { return complex(v.X, v.Y) }

// reckoning is the path that the estimates' headings and speeds give, with no help from any fix.
type reckoning struct {
	now place
	// past is a ring of places, for fixes that come late. count is how many it has been given.
	past  [256]place
	count int
}

type place struct {
	stamp    int64
	position complex128
	attitude spatial.Rotation
}

// pastStep spaces the ring's places, so that it spans at least 12 s.
const pastStep = stamps.Second / 20

// advance follows an estimate, and returns how many seconds that took. After a gap it starts again, and returns NaN.
func (r *reckoning) advance(e *fusion.Estimate, sideways bool) (seconds float64) {
	const longestStep = 2
	velocity := r3.Vec{X: e.State[rigid.Vx]}
	if sideways { // An unmeasured vy would take up the very error that is sought.
		velocity.Y = e.State[rigid.Vy]
	}
	attitude := spatial.FromEuler(e.State[rigid.Roll], e.State[rigid.Pitch], e.State[rigid.Yaw])
	seconds = stamps.Seconds(e.Stamp - r.now.stamp)
	if r.count == 0 || seconds <= 0 || seconds > longestStep {
		r.count, seconds = 0, math.NaN()
	} else {
		r.now.position += inPlane(r3.Scale(seconds/2, r3.Add(r.now.attitude.Rotate(velocity), attitude.Rotate(velocity))))
	}
	r.now.stamp, r.now.attitude = e.Stamp, attitude
	if r.count == 0 || e.Stamp-r.past[(r.count-1)%len(r.past)].stamp >= pastStep {
		r.past[r.count%len(r.past)] = r.now
		r.count++
	}
	return seconds
}

// at returns where a point on the body was at a stamp that is no later than the latest estimate's.
func (r *reckoning) at(stamp int64, arm r3.Vec) (position complex128, known bool) {
	after := r.now
	for k := r.count - 1; k >= max(r.count-len(r.past), 0); k-- {
		before := r.past[k%len(r.past)]
		if before.stamp <= stamp {
			share := float64(stamp-before.stamp) / float64(max(after.stamp-before.stamp, 1))
			return before.position + complex(share, 0)*(after.position-before.position) + inPlane(after.attitude.Rotate(arm)), true
		}
		after = before
	}
	return 0, false
}

// fix is a measured position of a point on the body, and reckoned the same by dead reckoning.
type fix struct {
	stamp              int64
	position, reckoned complex128
	arm                r3.Vec
	variance           float64
}

// leg is the angle from the reckoned way to the measured one, and the variance that the fixes give it.
type leg struct{ angle, variance float64 }

const (
	// A leg spans so many deviations of a fix, and at least so many metres and seconds.
	legDeviations, legMetres, legSeconds = 8, 1, 2
	// longestLeg, in seconds, gives up on a robot that stays in one place.
	longestLeg = 300
	mostLegs   = 32
)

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
	// legs holds the latest, oldest first.
	legs  [mostLegs]leg
	count int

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
		switch {
		case name != "x" && name != "y":
		case !sensor.Usable(m.Values[row]):
			return
		case s.Covariance != nil:
			variance = max(variance, s.Covariance.At(row, row))
		case len(m.Covariance) > 0:
			variance = max(variance, m.Covariance[row*len(m.Values)+row])
		default:
			variance = sensor.DefaultVariance
		}
	}
	t.pending, t.hasPending = fix{stamp: m.Stamp, position: inPlane(position), arm: g.PoseMount.Position, variance: variance}, true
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
// There are no legs while the filter is seeking its heading.
func (t *track) follow(r *reckoning, seeking bool) {
	end := t.pending
	t.hasStart = t.hasStart && !seeking
	if !t.hasPending || end.stamp > r.now.stamp {
		return
	}
	t.hasPending = false
	var known bool
	if end.reckoned, known = r.at(end.stamp, end.arm); !known {
		return
	}
	t.repeats.add(end)
	seconds := stamps.Seconds(end.stamp - t.start.stamp)
	if !t.hasStart || seconds < 0 || seconds > longestLeg || end.variance < t.start.variance/4 {
		t.start, t.hasStart = end, !seeking
		return
	}
	reckoned, variance := end.reckoned-t.start.reckoned, end.variance+t.start.variance
	length := cmplx.Abs(reckoned)
	if seconds < legSeconds || length < max(legMetres, legDeviations*math.Sqrt(variance/2)) {
		return
	}
	// Lengths that disagree show a wild fix or spinning wheels, and say nothing of the heading.
	if ratio := (end.position - t.start.position) / reckoned; cmplx.Abs(ratio) > 0.5 && cmplx.Abs(ratio) < 2 {
		copy(t.legs[:], t.legs[1:])
		t.legs[mostLegs-1] = leg{cmplx.Phase(ratio), variance / (length * length)}
		t.count = min(t.count+1, mostLegs)
	}
	t.start = end
}

// offset returns the mean angle of the latest legs, and its standard error. Few legs show a large angle soon,
// and many a small one, so it takes the number that shows it best. With too few, the error is infinite.
func (t *track) offset() (angle, standardError float64) {
	const fewest = 3
	standardError = math.Inf(1)
	for n := t.count; n >= fewest; n /= 2 {
		legs := t.legs[mostLegs-n:]
		var sum complex128
		for _, l := range legs {
			sum += cmplx.Rect(1, l.angle)
		}
		mean := cmplx.Phase(sum)
		var stated, scatter float64
		for _, l := range legs {
			off := spatial.Wrap(l.angle - mean)
			stated += l.variance / float64(n)
			scatter += off * off / float64(n-1)
		}
		if doubt := math.Sqrt(max(stated, scatter) / float64(n)); math.Abs(mean)/doubt >= math.Abs(angle)/standardError {
			angle, standardError = mean, doubt
		}
	}
	return angle, standardError
}

// agrees reports whether the latest two legs lie nearer to no offset than to the given one, as they do once it is mended.
func (t *track) agrees(offset float64) bool {
	nearZero := func(l leg) bool {
		return math.Abs(l.angle) < min(math.Abs(offset)/2, math.Abs(offset)-3*math.Sqrt(l.variance))
	}
	return nearZero(t.legs[mostLegs-1]) && nearZero(t.legs[mostLegs-2])
}
