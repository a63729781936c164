package spatial

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// FixAt undoes [Fix.ECEF].
func FixAt(p r3.Vec) Fix {
	// Each round cuts the latitude's error by about the eccentricity squared, so six reach rounding error.
	const rounds = 6
	fromAxis := math.Hypot(p.X, p.Y)
	latitude := math.Atan2(p.Z, fromAxis*(1-eccentricity2))
	for range rounds {
		sin := math.Sin(latitude)
		normal := equatorRadius / math.Sqrt(1-eccentricity2*sin*sin)
		latitude = math.Atan2(p.Z+eccentricity2*normal*sin, fromAxis)
	}
	sin, cos := math.Sincos(latitude)
	return Fix{
		Latitude: latitude * 180 / math.Pi, Longitude: math.Atan2(p.Y, p.X) * 180 / math.Pi,
		Altitude: fromAxis*cos + p.Z*sin - equatorRadius*math.Sqrt(1-eccentricity2*sin*sin),
	}
}
