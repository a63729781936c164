package rosmsg

// SetPoseRequest moves the estimate to a pose.
type SetPoseRequest struct {
	Pose PoseWithCovarianceStamped
}

func (*SetPoseRequest) TypeName() string { return "robot_localization/srv/SetPose_Request" }

// SetPoseResponse acknowledges a SetPoseRequest.
type SetPoseResponse struct{}

func (*SetPoseResponse) TypeName() string { return "robot_localization/srv/SetPose_Response" }

// ToggleFilterProcessingRequest turns the fusing of measurements on or off.
type ToggleFilterProcessingRequest struct {
	On bool
}

func (*ToggleFilterProcessingRequest) TypeName() string {
	return "robot_localization/srv/ToggleFilterProcessing_Request"
}

// ToggleFilterProcessingResponse tells whether the request changed anything.
type ToggleFilterProcessingResponse struct {
	Status bool
}

func (*ToggleFilterProcessingResponse) TypeName() string {
	return "robot_localization/srv/ToggleFilterProcessing_Response"
}

// FromLLRequest asks where a place on the Earth lies in the world frame.
type FromLLRequest struct {
	LlPoint GeoPoint
}

func (*FromLLRequest) TypeName() string { return "robot_localization/srv/FromLL_Request" }

// FromLLResponse is that point.
type FromLLResponse struct {
	MapPoint Point
}

func (*FromLLResponse) TypeName() string { return "robot_localization/srv/FromLL_Response" }

// FromLLArrayRequest is a FromLLRequest for several places.
type FromLLArrayRequest struct {
	LlPoints []GeoPoint
}

func (*FromLLArrayRequest) TypeName() string { return "robot_localization/srv/FromLLArray_Request" }

// FromLLArrayResponse has a point for each place.
type FromLLArrayResponse struct {
	MapPoints []Point
}

func (*FromLLArrayResponse) TypeName() string { return "robot_localization/srv/FromLLArray_Response" }

// ToLLRequest asks where a point of the world frame lies on the Earth.
type ToLLRequest struct {
	MapPoint Point
}

func (*ToLLRequest) TypeName() string { return "robot_localization/srv/ToLL_Request" }

// ToLLResponse is that place.
type ToLLResponse struct {
	LlPoint GeoPoint
}

func (*ToLLResponse) TypeName() string { return "robot_localization/srv/ToLL_Response" }

// SetDatumRequest puts the world frame on the Earth.
type SetDatumRequest struct {
	GeoPose GeoPose
}

func (*SetDatumRequest) TypeName() string { return "robot_localization/srv/SetDatum_Request" }

// SetDatumResponse acknowledges a SetDatumRequest.
type SetDatumResponse struct{}

func (*SetDatumResponse) TypeName() string { return "robot_localization/srv/SetDatum_Response" }
