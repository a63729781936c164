// Package rosmsg holds the standard ROS 2 types that drkf speaks, a file for each ROS package.
//
// A struct is the only statement of its type: the codec, the definition written into bags and the type hash all
// derive from it. Fields stand in wire order and take their ROS names from their Go names. Where Go cannot
// express a field's type (a bound, or byte as against uint8), a `ros` tag gives it as a .msg file would.
package rosmsg

import (
	"fmt"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
	"github.com/drkf-ros/drkf/msgs"
)

// A Message is a pointer to a struct that lays out a ROS type.
type Message interface {
	// TypeName returns a name such as nav_msgs/msg/Odometry or std_srvs/srv/Trigger_Request.
	TypeName() string
}

// The names of the types that a sensor or a known input may have.
const (
	TypeAccel                      = "geometry_msgs/msg/Accel"
	TypeAccelStamped               = "geometry_msgs/msg/AccelStamped"
	TypeAccelWithCovarianceStamped = "geometry_msgs/msg/AccelWithCovarianceStamped"
	TypePointStamped               = "geometry_msgs/msg/PointStamped"
	TypePose                       = "geometry_msgs/msg/Pose"
	TypePoseStamped                = "geometry_msgs/msg/PoseStamped"
	TypePoseWithCovarianceStamped  = "geometry_msgs/msg/PoseWithCovarianceStamped"
	TypeTwist                      = "geometry_msgs/msg/Twist"
	TypeTwistStamped               = "geometry_msgs/msg/TwistStamped"
	TypeTwistWithCovarianceStamped = "geometry_msgs/msg/TwistWithCovarianceStamped"
	TypeOdometry                   = "nav_msgs/msg/Odometry"
	TypeImu                        = "sensor_msgs/msg/Imu"
	TypeNavSatFix                  = "sensor_msgs/msg/NavSatFix"
	TypeRange                      = "sensor_msgs/msg/Range"
	TypeFloat64MultiArray          = "std_msgs/msg/Float64MultiArray"
)

// Marshal appends m in CDR, with the encapsulation header, to dst.
func Marshal(dst []byte, m Message) []byte { return cdr.Marshal(dst, m) }

// Unmarshal decodes CDR of either byte order into m, reusing its slices. m keeps no reference to data.
// After an error, which names the field, m is partly overwritten.
func Unmarshal(data []byte, m Message) error {
	if err := cdr.Unmarshal(data, m); err != nil {
		return fmt.Errorf("malformed %s: %w", m.TypeName(), err)
	}
	return nil
}

// All returns an empty message of each type that is sent on its own. The rest are nested in these.
func All() []Message {
	return []Message{
		new(msgs.StateEstimate), new(Clock), new(Float64MultiArray), new(DiagnosticArray),
		new(PointStamped), new(PoseStamped), new(PoseWithCovarianceStamped),
		new(TwistStamped), new(TwistWithCovarianceStamped), new(AccelStamped), new(AccelWithCovarianceStamped),
		new(Odometry), new(Path), new(Imu), new(NavSatFix), new(Range), new(TFMessage),
		new(Log), new(ParameterEvent), new(ParticipantEntitiesInfo),
		new(DescribeParametersRequest), new(DescribeParametersResponse),
		new(GetParameterTypesRequest), new(GetParameterTypesResponse),
		new(GetParametersRequest), new(GetParametersResponse),
		new(ListParametersRequest), new(ListParametersResponse),
		new(SetParametersRequest), new(SetParametersResponse),
		new(SetParametersAtomicallyRequest), new(SetParametersAtomicallyResponse),
		new(EmptyRequest), new(EmptyResponse), new(TriggerRequest), new(TriggerResponse),
		new(SetPoseRequest), new(SetPoseResponse),
		new(FromLLRequest), new(FromLLResponse), new(FromLLArrayRequest), new(FromLLArrayResponse),
		new(ToLLRequest), new(ToLLResponse), new(SetDatumRequest), new(SetDatumResponse),
		new(ToggleFilterProcessingRequest), new(ToggleFilterProcessingResponse),
	}
}
