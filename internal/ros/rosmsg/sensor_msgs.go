package rosmsg

// NavSatNoFix is the NavSatStatus.Status of a receiver without a fix. Fixes are 0 and above; -2 is "not set".
const NavSatNoFix int8 = -1

// Imu is an inertial reading. A covariance that starts with -1 marks its block as absent.
type Imu struct {
	Header                       Header
	Orientation                  Quaternion
	OrientationCovariance        [9]float64
	AngularVelocity              Vector3
	AngularVelocityCovariance    [9]float64
	LinearAcceleration           Vector3
	LinearAccelerationCovariance [9]float64
}

func (*Imu) TypeName() string { return TypeImu }

// NavSatStatus tells whether a receiver has a fix, and from which constellations.
type NavSatStatus struct {
	Status  int8
	Service uint16
}

func (*NavSatStatus) TypeName() string { return "sensor_msgs/msg/NavSatStatus" }

// NavSatFix is a position on the WGS 84 ellipsoid.
type NavSatFix struct {
	Header                 Header
	Status                 NavSatStatus
	Latitude               float64    // degrees
	Longitude              float64    // degrees
	Altitude               float64    // metres
	PositionCovariance     [9]float64 // east, north, up
	PositionCovarianceType uint8
}

func (*NavSatFix) TypeName() string { return TypeNavSatFix }

// Range is a distance. This is Humble's layout; later distros append a variance, which a reader may leave.
type Range struct {
	Header             Header
	RadiationType      uint8
	FieldOfView        float32
	MinRange, MaxRange float32
	Range              float32
}

func (*Range) TypeName() string { return TypeRange }
