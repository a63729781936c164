package rosmsg

// Levels of a Log.
const (
	LogDebug uint8 = 10 * (iota + 1)
	LogInfo
	LogWarn
	LogError
	LogFatal
)

// Types of a ParameterValue.
const (
	ParameterNotSet uint8 = iota
	ParameterBool
	ParameterInteger
	ParameterDouble
	ParameterString
	ParameterByteArray
	ParameterBoolArray
	ParameterIntegerArray
	ParameterDoubleArray
	ParameterStringArray
)

// Log is one line on /rosout.
type Log struct {
	Stamp    Time
	Level    uint8
	Name     string
	Msg      string
	File     string
	Function string
	Line     uint32
}

func (*Log) TypeName() string { return "rcl_interfaces/msg/Log" }

// ParameterValue holds a value in the field that Type selects.
type ParameterValue struct {
	Type              uint8
	BoolValue         bool
	IntegerValue      int64
	DoubleValue       float64
	StringValue       string
	ByteArrayValue    []byte `ros:"byte[]"`
	BoolArrayValue    []bool
	IntegerArrayValue []int64
	DoubleArrayValue  []float64
	StringArrayValue  []string
}

func (*ParameterValue) TypeName() string { return "rcl_interfaces/msg/ParameterValue" }

// Parameter is a named value.
type Parameter struct {
	Name  string
	Value ParameterValue
}

func (*Parameter) TypeName() string { return "rcl_interfaces/msg/Parameter" }

// ParameterEvent announces changes on /parameter_events.
type ParameterEvent struct {
	Stamp             Time
	Node              string
	NewParameters     []Parameter
	ChangedParameters []Parameter
	DeletedParameters []Parameter
}

func (*ParameterEvent) TypeName() string { return "rcl_interfaces/msg/ParameterEvent" }

// FloatingPointRange bounds a double parameter. A zero Step allows every value between.
type FloatingPointRange struct {
	FromValue, ToValue, Step float64
}

func (*FloatingPointRange) TypeName() string { return "rcl_interfaces/msg/FloatingPointRange" }

// IntegerRange bounds an integer parameter.
type IntegerRange struct {
	FromValue, ToValue int64
	Step               uint64
}

func (*IntegerRange) TypeName() string { return "rcl_interfaces/msg/IntegerRange" }

// ParameterDescriptor documents a parameter.
type ParameterDescriptor struct {
	Name                  string
	Type                  uint8
	Description           string
	AdditionalConstraints string
	ReadOnly              bool
	DynamicTyping         bool
	FloatingPointRange    []FloatingPointRange `ros:"FloatingPointRange[<=1]"`
	IntegerRange          []IntegerRange       `ros:"IntegerRange[<=1]"`
}

func (*ParameterDescriptor) TypeName() string { return "rcl_interfaces/msg/ParameterDescriptor" }

// SetParametersResult accepts a change, or refuses it with a reason.
type SetParametersResult struct {
	Successful bool
	Reason     string
}

func (*SetParametersResult) TypeName() string { return "rcl_interfaces/msg/SetParametersResult" }

// ListParametersResult holds names and their distinct parents.
type ListParametersResult struct {
	Names, Prefixes []string
}

func (*ListParametersResult) TypeName() string { return "rcl_interfaces/msg/ListParametersResult" }

// DescribeParametersRequest asks for descriptors.
type DescribeParametersRequest struct {
	Names []string
}

func (*DescribeParametersRequest) TypeName() string {
	return "rcl_interfaces/srv/DescribeParameters_Request"
}

// DescribeParametersResponse has a descriptor for each name.
type DescribeParametersResponse struct {
	Descriptors []ParameterDescriptor
}

func (*DescribeParametersResponse) TypeName() string {
	return "rcl_interfaces/srv/DescribeParameters_Response"
}

// GetParameterTypesRequest asks for types.
type GetParameterTypesRequest struct {
	Names []string
}

func (*GetParameterTypesRequest) TypeName() string {
	return "rcl_interfaces/srv/GetParameterTypes_Request"
}

// GetParameterTypesResponse has a type for each name.
type GetParameterTypesResponse struct {
	Types []uint8
}

func (*GetParameterTypesResponse) TypeName() string {
	return "rcl_interfaces/srv/GetParameterTypes_Response"
}

// GetParametersRequest asks for values.
type GetParametersRequest struct {
	Names []string
}

func (*GetParametersRequest) TypeName() string { return "rcl_interfaces/srv/GetParameters_Request" }

// GetParametersResponse has a value for each name.
type GetParametersResponse struct {
	Values []ParameterValue
}

func (*GetParametersResponse) TypeName() string { return "rcl_interfaces/srv/GetParameters_Response" }

// ListParametersRequest asks for the names under some prefixes. Depth 0 has no limit.
type ListParametersRequest struct {
	Prefixes []string
	Depth    uint64
}

func (*ListParametersRequest) TypeName() string { return "rcl_interfaces/srv/ListParameters_Request" }

// ListParametersResponse has the names found.
type ListParametersResponse struct {
	Result ListParametersResult
}

func (*ListParametersResponse) TypeName() string { return "rcl_interfaces/srv/ListParameters_Response" }

// SetParametersRequest sets parameters one by one.
type SetParametersRequest struct {
	Parameters []Parameter
}

func (*SetParametersRequest) TypeName() string { return "rcl_interfaces/srv/SetParameters_Request" }

// SetParametersResponse has a result for each parameter.
type SetParametersResponse struct {
	Results []SetParametersResult
}

func (*SetParametersResponse) TypeName() string { return "rcl_interfaces/srv/SetParameters_Response" }

// SetParametersAtomicallyRequest sets all of its parameters or none.
type SetParametersAtomicallyRequest struct {
	Parameters []Parameter
}

func (*SetParametersAtomicallyRequest) TypeName() string {
	return "rcl_interfaces/srv/SetParametersAtomically_Request"
}

// SetParametersAtomicallyResponse has the one result.
type SetParametersAtomicallyResponse struct {
	Result SetParametersResult
}

func (*SetParametersAtomicallyResponse) TypeName() string {
	return "rcl_interfaces/srv/SetParametersAtomically_Response"
}
