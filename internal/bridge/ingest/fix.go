package ingest

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// reportNoFix counts a message whose status is negative.
func (s *Sensor) reportNoFix(status float64) {
	if status == float64(rosmsg.NavSatNoFix) {
		s.report(fusion.NoFix, "dropped a message, as the receiver has no fix")
		return
	}
	// Since Jazzy, a new message has the status −2, "unknown".
	s.report(fusion.NoFix, "dropped a message, as its status of %g means no fix; a driver that has one must set status.status to 0 or more", status)
}

// takeFix returns the fix in the content, or reports why there is none.
func (s *Sensor) takeFix() (spatial.Fix, bool) {
	r, in := s.reader, s.in
	fix := spatial.Fix{Latitude: r.content.values[rigid.X], Longitude: r.content.values[rigid.Y], Altitude: r.content.values[rigid.Z]}
	if !r.content.hasAltitude() {
		known, _ := in.lastPlace()
		fix.Altitude = known.Altitude
	}
	valid := fix.Valid()
	for i, state := range r.states {
		valid = valid && (state == rigid.Z || sensor.Usable(r.values[i]))
	}
	switch {
	case !valid:
		s.report(fusion.NoValue, "dropped a fix whose latitude or longitude is not finite or is out of range")
		return fix, false
	case s.isZeroFix():
		s.report(fusion.NoFix, "dropped a fix at latitude 0 and longitude 0, which receivers send before they have one; if the robot is really there, set datum")
		return fix, false
	}
	in.lastFix, in.hasFix = fix, true
	return fix, true
}

// isZeroFix reports whether the content is what a receiver sends before its first fix.
func (s *Sensor) isZeroFix() bool {
	values := &s.reader.content.values
	return s.reader.givesFix && values[rigid.X] == 0 && values[rigid.Y] == 0 && !s.in.nearZero()
}

func (c *content) hasAltitude() bool { return sensor.Usable(c.values[rigid.Z]) }

// lastPlace returns the latest fix of any receiver, or else the configured datum.
func (in *Intake) lastPlace() (spatial.Fix, bool) {
	if d := in.sink.Config().GNSS.Datum; d != nil && !in.hasFix {
		return spatial.Fix{Latitude: d[0], Longitude: d[1], Altitude: d[2]}, true
	}
	return in.lastFix, in.hasFix
}

// nearZero reports whether the robot is known to be near latitude 0 and longitude 0, where many simulated worlds lie.
func (in *Intake) nearZero() bool {
	const near = 10e3 // metres
	zero := spatial.Fix{}.ECEF()
	if in.datum != nil && r3.Norm(in.datum.Apply(zero)) < near {
		return true
	}
	place, known := in.lastPlace()
	return known && r3.Norm(r3.Sub(place.ECEF(), zero)) < near
}

// localise replaces a fix's values with east, north and up from the datum.
func (s *Sensor) localise(fix spatial.Fix) {
	in := s.in
	if in.datum == nil {
		datum := sensor.Datum(in.sink.Config(), fix)
		in.datum, in.datumLacksAltitude = &datum, in.sink.Config().GNSS.Datum == nil && !s.reader.content.hasAltitude()
	}
	if in.datumLacksAltitude && s.reader.content.hasAltitude() {
		*in.datum, in.datumLacksAltitude = sensor.RaiseDatum(*in.datum, fix), false
	}
	local := spatial.Array(in.datum.Apply(fix.ECEF()))
	for i, state := range s.reader.states {
		if state <= rigid.Z && sensor.Usable(s.measurement.Values[i]) {
			s.measurement.Values[i] = local[state]
		}
	}
}
