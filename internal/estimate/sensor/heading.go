package sensor

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// alignment finds the heading of a body with no compass, since a linearised filter cannot recover from one that
// is far out. It fits the turn that lays the path by dead reckoning onto the fixes, by weighted least squares.
// Until that is good enough, the fit alone sets the heading. Points in the plane are complex numbers.
type alignment struct {
	seeking, done bool
	// predicted is the body's pose before the update of the stage in hand, and settled that after the latest fix.
	predicted, settled spatial.Pose
	// way is the distance since that fix, and deviation that of the fix.
	way, deviation float64
	// variance is that of the heading in force.
	variance float64

	// reckoned is the body's place by dead reckoning, in a frame that the turns so far have left alone.
	reckoned complex128
	turned   float64
	fit      pathFit
}

const (
	// alignedVariance ends the search at about 8°, which takes a straight run of about ten deviations of a fix.
	alignedVariance = 0.02
	// roughlyKnown, about 30°, is near enough for a filter that trusts its dead reckoning. It makes better use of the fixes than the fit.
	roughlyKnown = 0.25
	// unknownHeading is the variance of an angle drawn evenly.
	unknownHeading = math.Pi * math.Pi / 3
	// significantTurn, in deviations of the fit, is the least that overrules the heading before the search ends.
	significantTurn = 2
)

// pathFit holds the running moments of pairs of points.
type pathFit struct {
	weight           float64
	meanFrom, meanTo complex128
	// spread is Σ w |from − meanFrom|², and cross is Σ w conj(from − meanFrom) (to − meanTo).
	spread float64
	cross  complex128
}

func (f *pathFit) add(from, to complex128, weight float64) {
	share := weight / (f.weight + weight)
	from, to = from-f.meanFrom, to-f.meanTo
	f.spread += f.weight * share * real(cmplx.Conj(from)*from)
	f.cross += complex(f.weight*share, 0) * cmplx.Conj(from) * to
	f.meanFrom += complex(share, 0) * from
	f.meanTo += complex(share, 0) * to
	f.weight += weight
}

// turn returns the best angle and its variance. Wheels that spin where the fixes stay put tell nothing.
func (f *pathFit) turn() (angle, variance float64) {
	if f.spread == 0 {
		return 0, math.Inf(1)
	}
	size := cmplx.Abs(f.cross)
	return cmplx.Phase(f.cross), 1 / min(f.spread, size*size/f.spread)
}

// HeadingGiven reports whether the file gives a heading that noise: auto keeps.
func (c *Context) HeadingGiven() bool {
	return c.Config.Auto.NoiseFromSensors && c.Config.InitialState != nil && c.Layout.States[c.Layout.Index("yaw")].Variance < roughlyKnown
}

// HeadingFromWheels reports whether some sensor gives the body's forward motion and none its heading.
func (c *Context) HeadingFromWheels() bool {
	cfg := c.Config
	var moves, heading bool
	for i := range cfg.Sensors {
		states, differential := measuredStates(&cfg.Sensors[i]), cfg.Sensors[i].Differential
		moves = moves || slices.Contains(states, rigid.Vx) || (differential && slices.Contains(states, rigid.X))
		heading = heading || (!differential && slices.Contains(states, rigid.Yaw))
	}
	return moves && !heading
}

// Drift returns the variance that a doubtful heading adds to each horizontal position over a distance.
// Its errors add up in one direction, until about a deviation further on a fix has undone them.
func (w *World) Drift(distance float64) float64 {
	a := &w.heading
	if !a.seeking {
		return 0
	}
	before := a.way
	a.way += distance
	return min(a.variance, 2) * distance * (before + a.way + a.deviation) // no step misses by more than its length times √2, on average
}

func inPlane(v r3.Vec) complex128 { return complex(v.X, v.Y) }

// add takes a fix of an antenna mounted at arm, and returns the turn that the predicted heading needs.
func (a *alignment) add(fix, arm r3.Vec, deviation, enough float64) float64 {
	toReckoned, weight := cmplx.Rect(1, -a.turned), 1/(deviation*deviation)
	if a.seeking {
		a.reckoned += toReckoned * inPlane(r3.Sub(a.predicted.Position, a.settled.Position))
		// Errors of fixes last, so those within a deviation's travel count as one.
		weight *= min(cmplx.Abs(inPlane(r3.Sub(a.predicted.Apply(arm), a.settled.Apply(arm))))/deviation, 1)
	}
	a.fit.add(a.reckoned+toReckoned*inPlane(a.predicted.Rotation.Rotate(arm)), inPlane(fix), weight)

	angle, variance := a.fit.turn()
	turn := spatial.Wrap(angle - a.turned)
	a.done = variance < enough
	if !a.done && turn*turn < significantTurn*significantTurn*variance {
		turn, variance = 0, variance+turn*turn
	}
	a.seeking, a.way, a.deviation, a.variance = !a.done, 0, deviation, min(variance, unknownHeading)
	a.turned += turn
	return turn
}

// aligner runs the world's alignment for one sensor.
type aligner struct {
	*Context
	// needed is set where only the path of the fixes can tell the heading.
	needed bool
	// enough is the variance at which the search ends.
	enough float64
}

func newAligner(c *Context) aligner {
	cfg := c.Config
	if !cfg.Model.Traits().Framed {
		return aligner{Context: c}
	}
	a := aligner{c, !c.HeadingGiven() && c.HeadingFromWheels(), alignedVariance}
	if cfg.Auto.NoiseFromSensors {
		a.enough = roughlyKnown
	}
	return a
}

// predicted notes the estimate before a fix is fused.
func (b aligner) predicted(x []float64) {
	if b.needed && !b.World.heading.done {
		s := b.Layout.Body(x)
		b.World.heading.predicted = s.Pose()
	}
}

// align sets the heading, and its variance, after the fix of an antenna mounted at arm has been fused.
func (b aligner) align(u *Update, fix, arm r3.Vec, deviation float64) error {
	a := &b.World.heading
	if !b.needed || a.done || u.Wild {
		return nil
	}
	if !a.seeking {
		b.Announce(HeadingSought)
	}
	s := b.Layout.Body(u.X)
	turn := a.add(fix, arm, deviation, b.enough)
	if a.done {
		b.Announce(HeadingFound)
	}

	// The antenna stays where the update put it, while the body turns about it.
	antenna := s.Pose().Apply(arm)
	_, _, heading := a.predicted.Rotation.Euler()
	s[rigid.Yaw] = heading + turn
	shift := r3.Sub(antenna, s.Pose().Apply(arm))
	s[rigid.X], s[rigid.Y] = s[rigid.X]+shift.X, s[rigid.Y]+shift.Y
	a.settled, a.predicted = s.Pose(), s.Pose() // A second receiver in this stage adds no way of its own.

	b.Layout.SetBody(u.X, &s)
	return u.Isolate(slices.Index(b.Layout.Carried, rigid.Yaw), a.variance)
}
