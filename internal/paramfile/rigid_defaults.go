package paramfile

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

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
	rosmsg.TypeNavSatFix: 0.3,
	rosmsg.TypeImu:       0.03,

	rosmsg.TypeAccel:                      0.03,
	rosmsg.TypeAccelStamped:               0.03,
	rosmsg.TypeAccelWithCovarianceStamped: 0.03,

	rosmsg.TypeOdometry:                   0.02,
	rosmsg.TypeTwistWithCovarianceStamped: 0.02,
	rosmsg.TypeTwist:                      0.02,
	rosmsg.TypeTwistStamped:               0.02,

	rosmsg.TypePoseWithCovarianceStamped: 0.02,
	rosmsg.TypePose:                      0.02,
	rosmsg.TypePoseStamped:               0.02,
	rosmsg.TypePointStamped:              0.02,
}

// gyroScale keeps an IMU's one radius from swamping its rates, which are far quieter than its other values.
const gyroScale = 0.05

// rigidSensorScale returns a sensor's default scale: ones, but for a gyro's rates.
func rigidSensorScale(s *config.Sensor) []float64 {
	scale := slices.Repeat([]float64{1}, len(s.Measures))
	for i, state := range s.Measures {
		if s.Type == rosmsg.TypeImu && slices.Contains(rigidStates[rigid.Vroll:rigid.Ax], state) {
			scale[i] = gyroScale
		}
	}
	return scale
}
