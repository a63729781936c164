package rosmsg

// Vector3 is a direction with a length.
type Vector3 struct {
	X, Y, Z float64
}

func (*Vector3) TypeName() string { return "geometry_msgs/msg/Vector3" }

// Point is a position.
type Point struct {
	X, Y, Z float64
}

func (*Point) TypeName() string { return "geometry_msgs/msg/Point" }

// PointStamped is a Point at a time, in a frame.
type PointStamped struct {
	Header Header
	Point  Point
}

func (*PointStamped) TypeName() string { return TypePointStamped }

// Quaternion is an orientation. Its zero value is not a rotation, and W = 1 is the identity.
type Quaternion struct {
	X, Y, Z, W float64
}

func (*Quaternion) TypeName() string { return "geometry_msgs/msg/Quaternion" }

// Pose is a position and an orientation.
type Pose struct {
	Position    Point
	Orientation Quaternion
}

func (*Pose) TypeName() string { return TypePose }

// PoseStamped is a Pose at a time, in a frame.
type PoseStamped struct {
	Header Header
	Pose   Pose
}

func (*PoseStamped) TypeName() string { return TypePoseStamped }

// PoseWithCovariance is a Pose and its row-major covariance, along and then about x, y and z.
type PoseWithCovariance struct {
	Pose       Pose
	Covariance [36]float64
}

func (*PoseWithCovariance) TypeName() string { return "geometry_msgs/msg/PoseWithCovariance" }

// PoseWithCovarianceStamped is a PoseWithCovariance at a time, in a frame.
type PoseWithCovarianceStamped struct {
	Header Header
	Pose   PoseWithCovariance
}

func (*PoseWithCovarianceStamped) TypeName() string { return TypePoseWithCovarianceStamped }

// Twist is a linear and an angular velocity.
type Twist struct {
	Linear, Angular Vector3
}

func (*Twist) TypeName() string { return TypeTwist }

// TwistStamped is a Twist at a time, in a frame.
type TwistStamped struct {
	Header Header
	Twist  Twist
}

func (*TwistStamped) TypeName() string { return TypeTwistStamped }

// TwistWithCovariance is a Twist and its row-major covariance, along and then about x, y and z.
type TwistWithCovariance struct {
	Twist      Twist
	Covariance [36]float64
}

func (*TwistWithCovariance) TypeName() string { return "geometry_msgs/msg/TwistWithCovariance" }

// TwistWithCovarianceStamped is a TwistWithCovariance at a time, in a frame.
type TwistWithCovarianceStamped struct {
	Header Header
	Twist  TwistWithCovariance
}

func (*TwistWithCovarianceStamped) TypeName() string { return TypeTwistWithCovarianceStamped }

// Accel is a linear and an angular acceleration.
type Accel struct {
	Linear, Angular Vector3
}

func (*Accel) TypeName() string { return TypeAccel }

// AccelStamped is an Accel at a time, in a frame.
type AccelStamped struct {
	Header Header
	Accel  Accel
}

func (*AccelStamped) TypeName() string { return TypeAccelStamped }

// AccelWithCovariance is an Accel and its row-major covariance, along and then about x, y and z.
type AccelWithCovariance struct {
	Accel      Accel
	Covariance [36]float64
}

func (*AccelWithCovariance) TypeName() string { return "geometry_msgs/msg/AccelWithCovariance" }

// AccelWithCovarianceStamped is an AccelWithCovariance at a time, in a frame.
type AccelWithCovarianceStamped struct {
	Header Header
	Accel  AccelWithCovariance
}

func (*AccelWithCovarianceStamped) TypeName() string { return TypeAccelWithCovarianceStamped }

// Transform is a rotation followed by a translation.
type Transform struct {
	Translation Vector3
	Rotation    Quaternion
}

func (*Transform) TypeName() string { return "geometry_msgs/msg/Transform" }

// TransformStamped is the pose of the child frame in the header's frame.
type TransformStamped struct {
	Header       Header
	ChildFrameID string
	Transform    Transform
}

func (*TransformStamped) TypeName() string { return "geometry_msgs/msg/TransformStamped" }
