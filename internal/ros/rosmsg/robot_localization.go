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
