package rosmsg

// Levels of a DiagnosticStatus.
const (
	DiagnosticOK uint8 = iota
	DiagnosticWarn
	DiagnosticError
	DiagnosticStale
)

// KeyValue is one labelled figure of a DiagnosticStatus.
type KeyValue struct {
	Key, Value string
}

func (*KeyValue) TypeName() string { return "diagnostic_msgs/msg/KeyValue" }

// DiagnosticStatus is the health of one component.
type DiagnosticStatus struct {
	Level      uint8 `ros:"byte"`
	Name       string
	Message    string
	HardwareID string
	Values     []KeyValue
}

func (*DiagnosticStatus) TypeName() string { return "diagnostic_msgs/msg/DiagnosticStatus" }

// DiagnosticArray is what /diagnostics carries.
type DiagnosticArray struct {
	Header Header
	Status []DiagnosticStatus
}

func (*DiagnosticArray) TypeName() string { return "diagnostic_msgs/msg/DiagnosticArray" }
