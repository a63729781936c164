package output

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// Earth converts between the world frame and places on the Earth.
type Earth struct {
	// Datum takes Earth-centred coordinates to the world frame.
	Datum spatial.Pose
	// Ground is the altitude of a place that has none.
	Ground float64
	// Flat is set where the filter has no z. Every place is then at the Ground, whatever altitude it gives:
	// waypoints often give zero, and each 100 m of error there would move them by 16 mm for each kilometre from the datum.
	Flat bool
}

// Point returns where a place lies in the world frame.
func (e Earth) Point(place rosmsg.GeoPoint) (point rosmsg.Point, valid bool) {
	fix := spatial.Fix(place)
	if e.Flat || math.IsNaN(fix.Altitude) {
		fix.Altitude = e.Ground
	}
	point = rosmsg.Point(e.Datum.Apply(fix.ECEF()))
	if e.Flat {
		point.Z = 0
	}
	return point, fix.Valid()
}

// Place undoes Point.
func (e Earth) Place(point rosmsg.Point) rosmsg.GeoPoint {
	toEarth, p := e.Datum.Inverse(), r3.Vec(point)
	if !e.Flat {
		return rosmsg.GeoPoint(spatial.FixAt(toEarth.Apply(p)))
	}
	// Go along the world's z to the ground. That is so nearly vertical that two rounds leave a micrometre at 50 km.
	p.Z = 0
	for range 2 {
		p.Z -= spatial.FixAt(toEarth.Apply(p)).Altitude - e.Ground
	}
	fix := spatial.FixAt(toEarth.Apply(p))
	fix.Altitude = e.Ground
	return rosmsg.GeoPoint(fix)
}

// HasPosition reports whether the model has the states x and y.
func (m *Messages) HasPosition() bool { return m.index[rigid.X] >= 0 && m.index[rigid.Y] >= 0 }

// Fix stores in dst the estimate's place on the Earth, with its covariance to the east, north and up there.
func (m *Messages) Fix(dst *rosmsg.NavSatFix, e *fusion.Estimate, earth Earth) {
	// navsat_transform_node gives its filtered fixes this status too.
	const augmentedFix, covarianceKnown = 2, 3
	place := earth.Place(rosmsg.Point(m.Pose(e).Position))
	*dst = rosmsg.NavSatFix{
		Header: rosmsg.Header{Stamp: rosmsg.TimeOf(e.Stamp), FrameID: e.Config.Frames.BaseOutput},
		Status: rosmsg.NavSatStatus{Status: augmentedFix}, PositionCovarianceType: covarianceKnown,
		Latitude: place.Latitude, Longitude: place.Longitude, Altitude: place.Altitude,
	}
	var block [36]float64
	m.block(&block, e, rigid.X, 3)
	if earth.Flat {
		block[2*6+2] = layout.UnknownVariance // The altitude is the receiver's, and unfiltered.
	}
	for row := range 3 {
		copy(dst.PositionCovariance[3*row:3*row+3], block[6*row:])
	}
	spatial.Fix(place).ENU().Rotation.Mul(earth.Datum.Rotation.Inverse()).RotateCovariance(dst.PositionCovariance[:], 3)
}
