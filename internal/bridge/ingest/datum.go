package ingest

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// HasReceiver reports whether any of a configuration's sensors gives places on the Earth.
func HasReceiver(cfg *config.Config) bool {
	return slices.ContainsFunc(cfg.Sensors, func(s config.Sensor) bool { return NeedsDatum(s.Type) })
}

// SetDatum places all later fixes by a pose that takes Earth-centred coordinates to the world frame.
// It overrides the configured datum. The caller must reset a filter that has fused fixes by another.
func (in *Intake) SetDatum(datum spatial.Pose) {
	in.datum, in.datumLacksAltitude = &datum, false
	for _, s := range in.sensors {
		for i := range s.waiting {
			s.waiting[i].measurement.Geometry.Datum = in.datum
		}
	}
}

// Datum returns that pose, if it has been set, or a linear model has had a fix.
func (in *Intake) Datum() (datum spatial.Pose, known bool) {
	if in.datum == nil {
		return spatial.Pose{}, false
	}
	return *in.datum, true
}

// Altitude returns that of the latest fix.
func (in *Intake) Altitude() (metres float64, known bool) { return in.lastFix.Altitude, in.hasFix }
