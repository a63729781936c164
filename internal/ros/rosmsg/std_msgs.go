package rosmsg

import "github.com/drkf-ros/drkf/msgs"

// Header is std_msgs/msg/Header.
type Header = msgs.Header

// MultiArrayDimension describes one axis of an array.
type MultiArrayDimension struct {
	Label  string
	Size   uint32
	Stride uint32
}

func (*MultiArrayDimension) TypeName() string { return "std_msgs/msg/MultiArrayDimension" }

// MultiArrayLayout describes the axes of an array, outermost first.
type MultiArrayLayout struct {
	Dim        []MultiArrayDimension
	DataOffset uint32
}

func (*MultiArrayLayout) TypeName() string { return "std_msgs/msg/MultiArrayLayout" }

// Float64MultiArray is an array of numbers with no stamp.
type Float64MultiArray struct {
	Layout MultiArrayLayout
	Data   []float64
}

func (*Float64MultiArray) TypeName() string { return TypeFloat64MultiArray }
