//go:build ros

package ros

import (
	"strings"
	"syscall"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

func TestLaunchTheLoopAndUseEachTool(t *testing.T) { underEach(t, useTheLoop) }

func useTheLoop(s *shell) {
	launch := s.start("[mpc_node]: commanding on /control", "launch", "drkf", "mpc.launch.py")
	s.awaitNodes("/drkf_node", "/mpc_node", "/sim_node")
	s.inspectFilter()
	s.steerController()
	s.commandFilter(launch)

	// Only launch is signalled. If a node has already ended when launch passes the signal on, launch may lose its exit status.
	s.check(syscall.Kill(launch.PID(), syscall.SIGINT))
	s.check(launch.Wait())
	s.wantMiddleware(launch, 3)
	if clean := strings.Count(launch.Output.String(), "process has finished cleanly"); clean != 3 {
		s.Errorf("%d nodes finished cleanly", clean)
	}
}

func (s *shell) inspectFilter() {
	s.ros2("node info /drkf_node",
		"/sim_node/point: geometry_msgs/msg/PointStamped", "/odometry/filtered: nav_msgs/msg/Odometry", "/drkf_node/estimate: drkf/msg/StateEstimate",
		"/drkf_node/set_parameters: rcl_interfaces/srv/SetParameters", "/set_pose: robot_localization/srv/SetPose", "/reset: std_srvs/srv/Empty")
	s.ros2("topic echo --once /odometry/filtered", "child_frame_id: base_link")
	s.ros2("topic echo --once /drkf_node/covariance", "label: column")
	s.ros2("topic echo --once /diagnostics --filter m.status[0].name.startswith('drkf_node')", "drkf_node: sensor position", "normalised_innovation")

	// The message that colcon generates from our .msg file must read what our own codec writes.
	s.ros2("topic echo --once /drkf_node/estimate drkf/msg/StateEstimate", "- vx", "mode: time_varying", "theta_v:\n- 0.05", "gap: ")
}

func (s *shell) steerController() {
	s.ros2("param set /sim_node reference_steps 0", "successful")
	s.ros2("param set /mpc_node input_max 2.0", "successful")
	s.ros2("topic pub --once /reference std_msgs/msg/Float64MultiArray {\"data\":[100000.0,0.0,0.0,0.0]}")
	s.await("a control at its bound", func() bool { return strings.Contains(s.ros2("topic echo --once /control"), "data:\n- 2.0\n") })
}

func (s *shell) commandFilter(launch *processtest.Child) {
	s.ros2("service call /reset std_srvs/srv/Empty", "Empty_Response")
	launch.Output.Wait(s, "reset: the next measurement")
	if installed("robot_localization") {
		s.ros2("service call /toggle robot_localization/srv/ToggleFilterProcessing {'on':false}", "status=True")
		s.ros2(`service call /set_pose robot_localization/srv/SetPose {"pose":{"pose":{"pose":{"position":{"x":7.5}}}}}`, "SetPose_Response")
		launch.Output.Wait(s, "set_pose: now at x 7.5")
	}
}
