package params

import "slices"

// The rigid body's defaults. Lists follow rigidStates.

// rigidProcessNoise and rigidInitialVariance are robot_localization's.
var rigidProcessNoise = []float64{
	0.05, 0.05, 0.06, 0.03, 0.03, 0.06,
	0.025, 0.025, 0.04, 0.01, 0.01, 0.02,
	0.01, 0.01, 0.015,
}

const rigidInitialVariance = 1e-9

// The evidence for the scales and radii is in docs/radii.md.

// rigidScale counts 0.1 rad as a metre, which is what that error of heading costs over 10 m.
var rigidScale = []float64{
	1, 1, 1, 0.1, 0.1, 0.1,
	1, 1, 1, 1, 1, 1,
	1, 1, 1,
}

// The radii under `radii: default`. Measurements start the filter, so its prior needs none.
const (
	rigidThetaW  = 0.03
	rigidThetaX0 = 0.0
)

// rigidThetaV is each kind of sensor's radius under `radii: default`. That of any other type is zero,
// since nothing is known of its units.
var rigidThetaV = map[string]float64{
	typeNavSatFix: 0.3,
	typeImu:       0.03,

	"geometry_msgs/msg/Accel":                      0.03,
	"geometry_msgs/msg/AccelStamped":               0.03,
	"geometry_msgs/msg/AccelWithCovarianceStamped": 0.03,

	typeOdometry:     0.02,
	typeTwist:        0.02,
	typeCommand:      0.02,
	typeStampCommand: 0.02,

	typePose:                         0.02,
	"geometry_msgs/msg/Pose":         0.02,
	"geometry_msgs/msg/PoseStamped":  0.02,
	"geometry_msgs/msg/PointStamped": 0.02,
}

// gyroScale keeps an IMU's one radius from swamping its rates, which are far quieter than its other values.
const gyroScale = 0.05

// rigidSensorScale returns a sensor's default scale: ones, but for a gyro's rates.
func rigidSensorScale(s *Sensor) []float64 {
	scale := slices.Repeat([]float64{1}, len(s.Measures))
	for i, state := range s.Measures {
		if s.Type == typeImu && slices.Contains([]string{"vroll", "vpitch", "vyaw"}, state) {
			scale[i] = gyroScale
		}
	}
	return scale
}
