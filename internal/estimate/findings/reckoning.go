package findings

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// inPlane returns a point in the plane as a complex number.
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
	position reckoned
	attitude spatial.Rotation
	// turned sums the turn rates.
	turned float64
}

// reckoned is a place, or a way, by dead reckoning. byHeading follows the estimates' headings, and byTurns only their turn rates.
type reckoned struct{ byHeading, byTurns complex128 }

func (a reckoned) sub(b reckoned) reckoned {
	return reckoned{a.byHeading - b.byHeading, a.byTurns - b.byTurns}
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
		turn := seconds * attitude.Rotate(spatial.Vec(e.State[rigid.Vroll:])).Z
		r.now.position.byHeading += inPlane(r3.Scale(seconds/2, r3.Add(r.now.attitude.Rotate(velocity), attitude.Rotate(velocity))))
		r.now.position.byTurns += inPlane(velocity) * cmplx.Rect(seconds, r.now.turned+turn/2)
		r.now.turned += turn
	}
	r.now.stamp, r.now.attitude = e.Stamp, attitude
	if r.count == 0 || e.Stamp-r.past[(r.count-1)%len(r.past)].stamp >= pastStep {
		r.past[r.count%len(r.past)] = r.now
		r.count++
	}
	return seconds
}

// at returns where a point on the body was at a stamp that is no later than the latest estimate's.
func (r *reckoning) at(stamp int64, arm r3.Vec) (position reckoned, known bool) {
	after := r.now
	for k := r.count - 1; k >= max(r.count-len(r.past), 0); k-- {
		before := r.past[k%len(r.past)]
		if before.stamp <= stamp {
			share, way := complex(float64(stamp-before.stamp)/float64(max(after.stamp-before.stamp, 1)), 0), after.position.sub(before.position)
			return reckoned{
				before.position.byHeading + share*way.byHeading + inPlane(after.attitude.Rotate(arm)),
				before.position.byTurns + share*way.byTurns + inPlane(arm)*cmplx.Rect(1, after.turned),
			}, true
		}
		after = before
	}
	return reckoned{}, false
}
