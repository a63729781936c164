//go:build ros

package ros

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestLaunchThenInspectAndCommand(t *testing.T) {
	underEach(t, func(s *shell) {
		launch := s.start("[drkf_node]: ready: ", "launch", "drkf", "sim.launch.py")
		s.awaitNode("/drkf_node")
		s.ros2("node info /drkf_node",
			"/sim_node/point: geometry_msgs/msg/PointStamped", "/odometry/filtered: nav_msgs/msg/Odometry", "/drkf_node/estimate: drkf/msg/StateEstimate",
			"/drkf_node/set_parameters: rcl_interfaces/srv/SetParameters", "/set_pose: robot_localization/srv/SetPose", "/reset: std_srvs/srv/Empty")
		s.ros2("topic echo --once /odometry/filtered", "child_frame_id: base_link")
		s.ros2("topic echo --once /drkf_node/covariance", "label: column")
		s.ros2("topic echo --once /diagnostics", "drkf_node: sensor position", "normalised_innovation")

		// The message that colcon generates from our .msg file must read what our own codec writes.
		s.ros2("topic echo --once /drkf_node/estimate drkf/msg/StateEstimate", "- vx", "mode: time_varying", "theta_v:\n- 0.05", "gap: ")

		s.ros2("service call /reset std_srvs/srv/Empty", "Empty_Response")
		launch.Output.Wait(s, "reset: the next measurement")
		if installed("robot_localization") {
			s.ros2("service call /toggle robot_localization/srv/ToggleFilterProcessing {'on':false}", "status=True")
			s.ros2(`service call /set_pose robot_localization/srv/SetPose {"pose":{"pose":{"pose":{"position":{"x":7.5}}}}}`, "SetPose_Response")
			launch.Output.Wait(s, "set_pose: now at x 7.5")
		}

		s.check(launch.Stop(syscall.SIGINT))
		s.wantMiddleware(launch, 2)
		if clean := strings.Count(launch.Output.String(), "process has finished cleanly"); clean != 2 {
			s.Errorf("%d nodes finished cleanly", clean)
		}
	})
}

func TestEveryParameterVerbOnALaunchedNode(t *testing.T) {
	underEach(t, func(s *shell) {
		const node = " /robot/filter "
		file := filepath.Join(s.TempDir(), "robot.yaml")
		example, err := os.ReadFile(s.example("fixed_radii.yaml"))
		s.check(err)
		s.check(os.WriteFile(file, []byte(strings.ReplaceAll(string(example), "drkf_node", "filter")), 0o600))
		s.start("ready: ", "launch", "drkf", "drkf.launch.py", "params_file:="+file, "name:=filter", "namespace:=robot", "use_sim_time:=true")
		s.awaitNode("/robot/filter")

		s.ros2("param list"+node, "theta_w", "sensors.uwb.covariance")
		s.ros2("param get"+node+"use_sim_time", "True")
		s.ros2("param describe"+node+"mode", "Type: string", "steady_state")
		dump := s.ros2("param dump"+node, "theta_v: 2.0")
		s.check(os.WriteFile(file, []byte(dump), 0o600))

		s.ros2("param set"+node+"theta_v 1", "successful")
		s.ros2("param set"+node+"mode steady_state", "successful")
		s.ros2("param set"+node+"sensors.uwb.covariance [1,2,2,1]", "failed", "definite")
		s.ros2("param set"+node+"sensors.uwb.theta_v 0.5", "successful")
		s.ros2("param delete"+node+"sensors.uwb.theta_v", "successful")
		s.ros2("param get"+node+"sensors.uwb.theta_v", "1.0")

		if loaded := s.ros2("param load"+node+file, "Set parameter theta_v successful"); strings.Contains(loaded, "failed") {
			s.Errorf("the dump does not load:\n%s", loaded)
		}
		s.ros2("param get"+node+"mode", "time_varying")
	})
}
