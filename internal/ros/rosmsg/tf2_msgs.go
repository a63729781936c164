package rosmsg

// TFMessage is what /tf and /tf_static carry.
type TFMessage struct {
	Transforms []TransformStamped
}

func (*TFMessage) TypeName() string { return "tf2_msgs/msg/TFMessage" }
