package rosmsg

// Odometry is a pose in the header's frame and a twist in the child frame.
type Odometry struct {
	Header       Header
	ChildFrameID string
	Pose         PoseWithCovariance
	Twist        TwistWithCovariance
}

func (*Odometry) TypeName() string { return TypeOdometry }

// Path is a series of poses.
type Path struct {
	Header Header
	Poses  []PoseStamped
}

func (*Path) TypeName() string { return "nav_msgs/msg/Path" }
