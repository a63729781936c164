package fusion

import (
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// gnssState ties the world frame to the Earth: east, north and up at a datum.
type gnssState struct {
	hasDatum bool
	// datum takes Earth-centred coordinates to the world frame.
	datum   spatial.Pose
	heading alignment
}

// Datum returns the pose that takes Earth-centred coordinates to the world frame,
// whose origin is the configured datum or else the first fix.
func Datum(cfg *config.Config, first spatial.Fix) spatial.Pose {
	if d := cfg.GNSS.Datum; d != nil {
		first = spatial.Fix{Latitude: d[0], Longitude: d[1], Altitude: d[2]}
	}
	return first.ENU()
}

func (b *rigidBody) observeFix(r *runner, o *observation, s *rigid.State) {
	gnss, geometry := &r.now.gnss, &o.measurement.Geometry
	if !gnss.hasDatum {
		gnss.datum, gnss.hasDatum = Datum(b.cfg, geometry.Fix), true
	}
	b.reading.Position(s, geometry.PoseMount.Position, spatial.Pose{})
	b.addRows(o, rigid.X, rigid.X, gnss.datum.Apply(geometry.Fix.ECEF()))
	gnss.heading.predicted = s.Pose()
}
