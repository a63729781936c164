package sensor

import (
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Measurement is one reading of a sensor. Times are in nanoseconds.
type Measurement struct {
	// Sensor indexes the configuration's sensors.
	Sensor int
	Stamp  int64
	// Received is the time of arrival on any steady clock, or zero if unknown.
	Received int64
	// Shift is what the engine has added to the sensor's own stamp, to put it on the timeline.
	Shift int64
	// Unstamped marks a Stamp that is only the time of arrival.
	Unstamped bool
	// Values has one entry for each row of the sensor's C. NaN marks a missing one.
	Values []float64
	// Covariance is the message's own, row-major, or empty.
	Covariance []float64
	// Anchor indexes the sensor's anchors, for a range.
	Anchor int
	// Moving is set where the message shows motion in a value that the sensor does not measure.
	Moving bool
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
	// Datum, unless it is nil, overrides the configured datum. What it points to never changes.
	Datum *spatial.Pose
	// NoAltitude marks a fix whose altitude is only a stand-in.
	NoAltitude bool
	// Origin is the frame that Pose is given in, seen from the world.
	Origin spatial.Pose
	// PoseMount is the frame that Pose describes, and Mount is the frame of rates and
	// accelerations, both seen from the base.
	PoseMount, Mount spatial.Pose
}

// CopyFrom makes m a copy of src, reusing its storage.
func (m *Measurement) CopyFrom(src *Measurement) {
	values, covariance := append(m.Values[:0], src.Values...), append(m.Covariance[:0], src.Covariance...)
	*m = *src
	m.Values, m.Covariance = values, covariance
}

// MaxMagnitude is the largest value that counts as a measurement. Larger ones are treated as missing,
// since their squares would overflow the filter.
const MaxMagnitude = 1e100

// AtRest, in m/s or rad/s, is below one tick of any encoder.
const AtRest = 1e-4

// Usable reports whether v can be fused.
func Usable(v float64) bool { return math.Abs(v) <= MaxMagnitude }

// HasValue reports whether any value can be fused.
func (m *Measurement) HasValue() bool { return slices.ContainsFunc(m.Values, Usable) }
