// Package msgs holds the messages that drkf defines, for Go programs that receive them from a ROS 2 topic or
// a bag. The definitions for ROS's own generators are in the folder msg.
package msgs

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
)

// Time is builtin_interfaces/msg/Time.
type Time struct {
	Sec     int32
	Nanosec uint32
}

// TypeName returns the name of the ROS type.
func (*Time) TypeName() string { return "builtin_interfaces/msg/Time" }

// Nanos returns t in nanoseconds.
func (t Time) Nanos() int64 { return int64(t.Sec)*1e9 + int64(t.Nanosec) }

// Header is std_msgs/msg/Header.
type Header struct {
	Stamp   Time
	FrameID string
}

// TypeName returns the name of the ROS type.
func (*Header) TypeName() string { return "std_msgs/msg/Header" }

// StateEstimate is drkf/msg/StateEstimate, which the node publishes on ~/estimate.
type StateEstimate struct {
	Header       Header
	StateNames   []string
	State        []float64
	Covariance   []float64 // under the least-favourable noise; row-major
	Mode         string    // "time_varying" or "steady_state"
	ThetaW       float64   // radius of the process noise
	ThetaX0      float64   // radius of the initial state
	SensorNames  []string
	ThetaV       []float64 // radius of each sensor's noise
	WorstCaseMSE float64
	Gap          float64 // the solver's certified gap on WorstCaseMSE
}

// TypeName returns the name of the ROS type.
func (*StateEstimate) TypeName() string { return "drkf/msg/StateEstimate" }

// MarshalBinary returns m in CDR, as ROS 2 sends and records it. The error is always nil.
func (m *StateEstimate) MarshalBinary() ([]byte, error) { return cdr.Marshal(nil, m), nil }

// UnmarshalBinary decodes CDR of either byte order into m, reusing its slices.
func (m *StateEstimate) UnmarshalBinary(data []byte) error {
	if err := cdr.Unmarshal(data, m); err != nil {
		return fmt.Errorf("malformed %s: %w", m.TypeName(), err)
	}
	return nil
}
