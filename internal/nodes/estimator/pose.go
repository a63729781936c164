package estimator

import "github.com/drkf-ros/drkf/internal/ros/rosmsg"

// setPose puts the estimate at a pose. Its service has no way to refuse, so a refusal goes to the log.
func (e *estimator) setPose(m *rosmsg.PoseWithCovarianceStamped) {
	pose, covariance, err := e.intake.InWorld(m, e.node.Clock().Now())
	if err == nil {
		err = e.engine.SetPose(pose, covariance)
	}
	if err != nil {
		e.log.Errorf("set_pose is refused, and the estimate stays: %v", err)
		return
	}
	if e.toggledOff {
		e.engine.Hold()
	}
	e.outlet.fresh = true
	e.log.Infof("set_pose: now at x %.4g, y %.4g, z %.4g, yaw %.4g in %s", pose[0], pose[1], pose[2], pose[5], e.engine.Config().Frames.World)
}
