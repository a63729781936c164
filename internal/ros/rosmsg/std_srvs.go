package rosmsg

// EmptyRequest asks for an action that takes no arguments.
type EmptyRequest struct{}

func (*EmptyRequest) TypeName() string { return "std_srvs/srv/Empty_Request" }

// EmptyResponse acknowledges an EmptyRequest.
type EmptyResponse struct{}

func (*EmptyResponse) TypeName() string { return "std_srvs/srv/Empty_Response" }

// TriggerRequest asks for an action that can fail.
type TriggerRequest struct{}

func (*TriggerRequest) TypeName() string { return "std_srvs/srv/Trigger_Request" }

// TriggerResponse tells how the action went.
type TriggerResponse struct {
	Success bool
	Message string
}

func (*TriggerResponse) TypeName() string { return "std_srvs/srv/Trigger_Response" }
