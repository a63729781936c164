package rosparam

// Descriptor holds what rcl_interfaces/msg/ParameterDescriptor says of one parameter.
type Descriptor struct {
	Name                     string
	Type                     Type
	Description, Constraints string
	ReadOnly, DynamicTyping  bool
}
