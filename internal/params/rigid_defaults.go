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

var rigidScale = []float64{
	1, 1, 1, 1, 1, 1,
	1, 1, 1, 1, 1, 1,
	1, 1, 1,
}

// The radii under `radii: default`.
const (
	rigidThetaW  = 0.0
	rigidThetaX0 = 0.0
)

// rigidThetaV is each message type's radius under `radii: default`. Any other type's is zero.
var rigidThetaV = map[string]float64{
	typeOdometry:  0,
	typeImu:       0,
	typePose:      0,
	typeTwist:     0,
	typeNavSatFix: 0,
}

// rigidSensorScale gives each measured value the default scale of its state.
func rigidSensorScale(measures []string) []float64 {
	scale := make([]float64, len(measures))
	for i, state := range measures {
		scale[i] = rigidScale[slices.Index(rigidStates, state)]
	}
	return scale
}
