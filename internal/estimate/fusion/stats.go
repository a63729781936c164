package fusion

// Fault is something wrong with a sensor's input.
type Fault int

// The faults. Those before ZeroStamp lose the whole measurement.
const (
	Malformed   Fault = iota // the bytes are not a message of the sensor's type
	NoValue                  // no value is usable
	NoFix                    // the receiver has no fix
	NoTransform              // a frame is missing from tf
	NoClock                  // it has no stamp, and came before the first /clock
	Overflow                 // input came faster than the filter could take it
	Late                     // older than the history
	Future                   // far ahead of the other stamps
	Duplicate                // an exact repeat, or one of too many with one stamp
	Rejected                 // the outlier gate passed nothing
	Failed                   // the stage could not be solved

	ZeroStamp        // the time of arrival stood in
	NotFinite        // some values were NaN, Inf or a zero quaternion
	AbsentBlock      // the message marks a used block as absent
	ZeroCovariance   // a default stood in
	BadCovariance    // not positive definite; its diagonal or a default stood in
	StaleTransform   // a moving transform has stopped, and its last value stood in
	OutOfPlane       // the mounting turns a measured axis out of the plane
	Outlier          // shrunk, or rejected in part
	Recovered        // adopted after the gate had shut the sensor out
	PartialTransform // a frame is missing from tf, and what needs no such frame was fused
	ShortMessage     // the messages lack the last fields of their type

	Delayed   // older than history_length, and fused in stamp order all the same
	Restamped // on another clock, and fused at its time of arrival

	// Faults is the number of faults.
	Faults
)

var faultNames = [Faults]string{
	"malformed", "no_value", "no_fix", "no_transform", "no_clock", "overflow", "late", "future", "duplicate", "rejected", "failed",
	"zero_stamp", "not_finite", "absent_block", "zero_covariance", "bad_covariance", "stale_transform", "out_of_plane", "outlier", "recovered",
	"partial_transform", "short_message",
	"delayed", "restamped",
}

// String returns the fault's name in snake case.
func (f Fault) String() string { return faultNames[f] }

// Drops reports whether the fault loses the whole measurement.
func (f Fault) Drops() bool { return f < ZeroStamp }

// NoSensor stands for the sensor in a Notice about the whole filter.
const NoSensor = -1

// Notice tells the user of a fault or an event. Callers should throttle notices by Sensor and Fault.
type Notice struct {
	Sensor int
	// Fault is Faults for an event that is no fault of a sensor, such as a restart.
	Fault Fault
	// Text is a whole sentence without its full stop. It names the sensor.
	Text string
}

// Stats holds running totals. To judge a window, subtract an earlier copy.
type Stats struct {
	Sensors []SensorStats
	StageStats
	// Restarts counts the times that the filter started again, as when time jumped back.
	Restarts int
	// SeekingHeading is set while the heading is yet to be found from the path of GNSS fixes.
	SeekingHeading bool
}

// StageStats counts the filter's steps.
type StageStats struct {
	Stages int
	// OffDesign counts the stages in steady-state mode that the constant or scheduled gain could not serve.
	OffDesign int
	// Uncertified counts the stages that ran out of their budget before the tolerance was met.
	Uncertified int
	// Divergences counts the predictions that were given up, each of which started the filter again.
	Divergences int
	// Evaluations counts the solver's work.
	Evaluations int
}

// SensorStats holds one sensor's totals.
type SensorStats struct {
	// Received counts measurements given to the engine or dropped on the way, and Fused those that it used.
	Received, Fused int
	Faults          [Faults]int
	Innovations     Innovations
	// Wild is the part of Innovations that the outlier rule shut out, and ShutOut counts the fused measurements with such a part.
	Wild    Innovations
	ShutOut int
}

// Dropped returns the number of measurements lost whole.
func (s *SensorStats) Dropped() int {
	var total int
	for f, count := range s.Faults {
		if Fault(f).Drops() {
			total += count
		}
	}
	return total
}

// Sub returns the totals since earlier.
func (s SensorStats) Sub(earlier *SensorStats) SensorStats {
	s.Received -= earlier.Received
	s.Fused -= earlier.Fused
	for f, count := range earlier.Faults {
		s.Faults[f] -= count
	}
	s.Innovations, s.Wild = s.Innovations.Sub(earlier.Innovations), s.Wild.Sub(earlier.Wild)
	s.ShutOut -= earlier.ShutOut
	return s
}

// Innovations sums how far measurements fell from their predictions, against the spread expected
// with every noise at the edge of its ball.
type Innovations struct {
	// Values counts components, and Squared sums their normalised squares, eᵀ S⁻¹ e.
	Values  int
	Squared float64
	// Lagged sums each normalised component's product with the one before, and Power the mean of their squares.
	Power, Lagged float64
}

// Add returns the sums of both.
func (in Innovations) Add(more Innovations) Innovations {
	return Innovations{in.Values + more.Values, in.Squared + more.Squared, in.Power + more.Power, in.Lagged + more.Lagged}
}

// Sub returns the sums without a part of them.
func (in Innovations) Sub(part Innovations) Innovations {
	return Innovations{in.Values - part.Values, in.Squared - part.Squared, in.Power - part.Power, in.Lagged - part.Lagged}
}

// Consistency returns the mean normalised square: near 1 for noise at the edge of the balls,
// below for noise within them, and above for noise outside. It is zero without data.
func (in Innovations) Consistency() float64 {
	if in.Values <= 0 {
		return 0
	}
	return in.Squared / float64(in.Values)
}

// Correlation returns the correlation of successive innovations. It is positive when the filter
// trusts its model too much, and zero or negative when it trusts the sensor too much.
func (in Innovations) Correlation() float64 {
	if in.Power <= 0 {
		return 0
	}
	return in.Lagged / in.Power
}
