package rosmsg

// GeoPoint is a position on the WGS 84 ellipsoid.
type GeoPoint struct {
	Latitude  float64 // degrees
	Longitude float64 // degrees
	Altitude  float64 // metres, or NaN where there is none
}

func (*GeoPoint) TypeName() string { return "geographic_msgs/msg/GeoPoint" }

// GeoPose is a position on the Earth, and an orientation from east, north and up.
type GeoPose struct {
	Position    GeoPoint
	Orientation Quaternion
}

func (*GeoPose) TypeName() string { return "geographic_msgs/msg/GeoPose" }
