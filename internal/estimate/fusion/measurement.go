package fusion

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Measurement is one reading of a sensor. Times are in nanoseconds.
type Measurement struct {
	// Sensor indexes the configuration's sensors.
	Sensor int
	Stamp  int64
	// Received is the time of arrival on any steady clock, or zero if unknown.
	Received int64
	// Unstamped marks a Stamp that is only the time of arrival.
	Unstamped bool
	// Values has one entry for each row of the sensor's C. NaN marks a missing one.
	Values []float64
	// Covariance is the message's own, row-major, or empty.
	Covariance []float64
	// Geometry is read by the rigid-body model alone.
	Geometry Geometry
}

// Geometry places a measurement on a rigid body. Values stay in the sensor's own frames.
type Geometry struct {
	// Pose is the whole pose in the message, of which Values may use a part.
	Pose spatial.Pose
	// HasAttitude tells whether Pose.Rotation was measured, and YawOnly that its roll and pitch were not.
	HasAttitude, YawOnly bool
	// Fix replaces Pose.Position where IsFix is set.
	Fix   spatial.Fix
	IsFix bool
	// Origin is the frame that Pose is given in, seen from the world.
	Origin spatial.Pose
	// PoseMount is the frame that Pose describes, and Mount is the frame of rates and
	// accelerations, both seen from the base.
	PoseMount, Mount spatial.Pose
}

func (m *Measurement) copyFrom(src *Measurement) {
	values, covariance := append(m.Values[:0], src.Values...), append(m.Covariance[:0], src.Covariance...)
	*m = *src
	m.Values, m.Covariance = values, covariance
}

// MaxMagnitude is the largest value that counts as a measurement. Larger ones are treated as missing,
// since their squares would overflow the filter.
const MaxMagnitude = 1e100

// Usable reports whether v can be fused.
func Usable(v float64) bool { return math.Abs(v) <= MaxMagnitude }

// largestReading bounds a rigid body's values. Its linearisation never recovers from one such as a float32's largest.
const largestReading = 1e10

func beyondAnyBody(v float64) bool { return Usable(v) && math.Abs(v) > largestReading }

func (m *Measurement) hasValue() bool { return slices.ContainsFunc(m.Values, Usable) }

// Estimate is the filter's output at one instant.
type Estimate struct {
	Stamp int64
	// State and its row-major Covariance follow the configuration's state names.
	State, Covariance []float64
	// WorstCaseMSE and Gap are those of the gain last used.
	WorstCaseMSE, Gap float64
	// Held is set while [Engine.Hold] keeps the state still, so that it no longer follows the plant.
	Held bool
	// Config holds the mode and radii in force.
	Config *config.Config
}

const (
	second = int64(1e9)
	// never is the stamp of something that has not happened. Stamps lie between half of it and maxStamp,
	// from 1933 to 2116, so that their differences do not overflow.
	never    = math.MinInt64 / 4
	maxStamp = math.MaxInt64 / 2
)

func seconds(nanos int64) float64 { return float64(nanos) / 1e9 }

func nanos(seconds float64) int64 { return int64(min(math.Round(seconds*1e9), maxStamp/16)) }
