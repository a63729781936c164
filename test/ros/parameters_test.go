//go:build ros

package ros

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryParameterVerbOnALaunchedNode(t *testing.T) {
	underEach(t, func(s *shell) {
		const node = " /robot/filter "
		file := filepath.Join(s.TempDir(), "robot.yaml")
		example, err := os.ReadFile(s.example("fixed_radii.yaml"))
		s.check(err)
		s.check(os.WriteFile(file, []byte(strings.ReplaceAll(string(example), "drkf_node", "filter")), 0o600))
		s.start("ready: ", "launch", "drkf", "drkf.launch.py", "params_file:="+file, "name:=filter", "namespace:=robot", "use_sim_time:=true")
		s.awaitNodes("/robot/filter")

		s.ros2("param list"+node, "theta_w", "sensors.uwb.covariance")
		s.ros2("param get"+node+"use_sim_time", "True")
		s.ros2("param describe"+node+"mode", "Type: string", "steady_state")
		dump := s.ros2("param dump"+node, "theta_v: 2.0")
		dump = dump[max(strings.Index(dump, "/robot/filter:"), 0):] // The tool may warn first.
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
