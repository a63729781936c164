package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/params"
	"github.com/drkf-ros/drkf/internal/rigid"
	"github.com/drkf-ros/drkf/internal/spatial"
)

// gnssState ties the world frame to the Earth: east, north and up at a datum.
//
// Without a compass the body's heading in that frame is unknown at first, and a linearised filter
// cannot recover from a heading that is far out. Until it is aligned, the position follows the fixes,
// and the heading is turned so that the path by dead reckoning points the way that the fixes went.
type gnssState struct {
	hasDatum bool
	// datum takes Earth-centred coordinates to the world frame.
	datum spatial.Pose

	aligned, tracking bool
	// first and last are fixes, and reckoned is the way between them by dead reckoning.
	first, last, reckoned r3.Vec
	// fix and predicted are the antenna's place in the stage in hand.
	fix, predicted r3.Vec
	predictedAt    int64
}

// alignedBaseline is the distance, in deviations of a fix, that gives the heading to about 8°.
const alignedBaseline = 10

// Datum returns the pose that takes Earth-centred coordinates to the world frame,
// whose origin is the configured datum or else the first fix.
func Datum(cfg *params.Config, first spatial.Fix) spatial.Pose {
	if d := cfg.GNSS.Datum; d != nil {
		first = spatial.Fix{Latitude: d[0], Longitude: d[1], Altitude: d[2]}
	}
	return first.ENU()
}

// headingFromPathAlone reports whether some sensor gives the body's forward motion and none its heading.
func (b *rigidBody) headingFromPathAlone() bool {
	var moves, heading bool
	for i, states := range b.measured {
		differential := b.cfg.Sensors[i].Differential
		moves = moves || slices.Contains(states, rigid.Vx) || (differential && slices.Contains(states, rigid.X))
		heading = heading || (!differential && slices.Contains(states, rigid.Yaw))
	}
	return moves && !heading
}

func (b *rigidBody) observeFix(r *runner, o *observation, s *rigid.State) {
	gnss, geometry := &r.now.gnss, &o.measurement.Geometry
	if !gnss.hasDatum {
		gnss.datum, gnss.hasDatum = Datum(b.cfg, geometry.Fix), true
	}
	fix := gnss.datum.Apply(geometry.Fix.ECEF())
	b.reading.Position(s, geometry.PoseMount.Position, spatial.Pose{})
	b.addRows(o, rigid.X, rigid.X, fix)
	if !b.needsAlignment || gnss.aligned || len(o.rows) == 0 {
		return
	}
	if !gnss.tracking || gnss.predictedAt != r.now.stamp { // Adoption observes again, after moving the body.
		gnss.fix, gnss.predicted, gnss.predictedAt = fix, b.reading.Value, r.now.stamp
	}
	for i := range o.rows {
		for state := o.rows[i].first; state < o.rows[i].last; state++ {
			o.doubt(state)
		}
	}
}

// align turns the heading of s after a fix, and sets its variance by the length of the path so far.
func (b *rigidBody) align(r *runner, o *observation, s *rigid.State) error {
	gnss := &r.now.gnss
	if !b.needsAlignment || gnss.aligned {
		return nil
	}
	if !gnss.tracking {
		gnss.tracking, gnss.first, gnss.last, gnss.predicted = true, gnss.fix, gnss.fix, gnss.fix
	}
	gnss.reckoned = r3.Add(gnss.reckoned, r3.Sub(gnss.predicted, gnss.last))
	gnss.last, gnss.predicted = gnss.fix, gnss.fix // A second receiver in this stage adds no way of its own.
	went := r3.Sub(gnss.fix, gnss.first)
	baseline := min(math.Hypot(went.X, went.Y), math.Hypot(gnss.reckoned.X, gnss.reckoned.Y))
	deviation := math.Sqrt(o.inflated.At(0, 0))

	const unknownHeading = math.Pi * math.Pi / 3 // the variance of an angle drawn evenly
	variance := min(2*deviation*deviation/(baseline*baseline), unknownHeading)
	if baseline > deviation/2 {
		turn := spatial.FromEuler(0, 0, math.Atan2(went.Y, went.X)-math.Atan2(gnss.reckoned.Y, gnss.reckoned.X))
		// The antenna stays at its fix while the body turns about it.
		arm := s.Pose().Rotation.Rotate(o.measurement.Geometry.PoseMount.Position)
		shift := r3.Sub(arm, turn.Rotate(arm))
		s[rigid.X], s[rigid.Y], s[rigid.Yaw] = s[rigid.X]+shift.X, s[rigid.Y]+shift.Y, s[rigid.Yaw]+turn.Vector().Z
		gnss.reckoned = turn.Rotate(gnss.reckoned)
	}
	if baseline > alignedBaseline*deviation {
		gnss.aligned = true
		r.announce("heading aligned with GNSS after %.3g m", baseline)
	}

	yaw := slices.Index(b.carried, rigid.Yaw)
	r.filter.Covariance(&r.covariance)
	for i := range b.carried {
		r.covariance.SetSym(yaw, i, 0)
	}
	r.covariance.SetSym(yaw, yaw, variance)
	return r.filter.SetCovariance(&r.covariance)
}
