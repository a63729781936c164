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

// RaiseDatum moves a datum up or down to the height of a fix, for one that was set by a fix with no altitude.
func RaiseDatum(datum spatial.Pose, fix spatial.Fix) spatial.Pose {
	datum.Position.Z -= datum.Apply(fix.ECEF()).Z
	return datum
}

func (b *body) observeFix(o *Observation, s *rigid.State) {
	world, geometry := b.World, &o.Measurement.Geometry
	if geometry.Datum != nil {
		world.datum, world.hasDatum, world.datumLacksAltitude = *geometry.Datum, true, false
	}
	if !world.hasDatum {
		world.datum, world.hasDatum = Datum(b.Config, geometry.Fix), true
		world.datumLacksAltitude = geometry.NoAltitude && b.Config.GNSS.Datum == nil
	}
	if world.datumLacksAltitude && !geometry.NoAltitude {
		world.datum, world.datumLacksAltitude = RaiseDatum(world.datum, geometry.Fix), false
	}
	b.reading.Position(s, geometry.PoseMount.Position, spatial.Pose{})
	b.addRows(o, rigid.X, rigid.X, world.datum.Apply(geometry.Fix.ECEF()))
}
