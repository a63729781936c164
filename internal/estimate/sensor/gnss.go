package sensor

import (
	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Datum returns the pose that takes Earth-centred coordinates to the world frame,
// whose origin is the configured datum or else the first fix.
func Datum(cfg *config.Config, first spatial.Fix) spatial.Pose {
	if d := cfg.GNSS.Datum; d != nil {
		first = spatial.Fix{Latitude: d[0], Longitude: d[1], Altitude: d[2]}
	}
	return first.ENU()
}

func (b *body) observeFix(o *Observation, s *rigid.State) {
	world, geometry := b.World, &o.Measurement.Geometry
	if geometry.Datum != nil {
		world.datum, world.hasDatum = *geometry.Datum, true
	}
	if !world.hasDatum {
		world.datum, world.hasDatum = Datum(b.Config, geometry.Fix), true
	}
	b.reading.Position(s, geometry.PoseMount.Position, spatial.Pose{})
	b.addRows(o, rigid.X, rigid.X, world.datum.Apply(geometry.Fix.ECEF()))
}
