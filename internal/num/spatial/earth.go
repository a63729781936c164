package spatial

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// The WGS 84 ellipsoid.
const (
	equatorRadius = 6378137.0
	flattening    = 1 / 298.257223563
	eccentricity2 = flattening * (2 - flattening)
)

// Fix is a place on the Earth, in degrees and metres above the WGS 84 ellipsoid.
type Fix struct {
	Latitude, Longitude, Altitude float64
}

// Valid reports whether the fix is finite and within range.
func (f Fix) Valid() bool {
	return math.Abs(f.Latitude) <= 90 && math.Abs(f.Longitude) <= 360 && math.Abs(f.Altitude) < 1e8
}

// ECEF returns the fix in Earth-centred, Earth-fixed coordinates.
func (f Fix) ECEF() r3.Vec {
	sinLat, cosLat := math.Sincos(f.Latitude * math.Pi / 180)
	sinLon, cosLon := math.Sincos(f.Longitude * math.Pi / 180)
	normal := equatorRadius / math.Sqrt(1-eccentricity2*sinLat*sinLat)
	return r3.Vec{
		X: (normal + f.Altitude) * cosLat * cosLon,
		Y: (normal + f.Altitude) * cosLat * sinLon,
		Z: (normal*(1-eccentricity2) + f.Altitude) * sinLat,
	}
}

// ENU returns the pose of the Earth in the east-north-up frame at f.
// Applied to ECEF coordinates, it gives local ones.
func (f Fix) ENU() Pose {
	axes := FromEuler((90-f.Latitude)*math.Pi/180, 0, (90+f.Longitude)*math.Pi/180)
	return Pose{Position: f.ECEF(), Rotation: axes}.Inverse()
}
