//go:build ros

package ros

import (
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// The message that colcon generates from our .msg file must read what our own codec writes.
func TestColconBuildsThePackageAndItsMessage(t *testing.T) {
	if _, err := exec.LookPath("colcon"); err != nil {
		t.Skip(err)
	}
	workspace := t.TempDir()
	processtest.Run(t, nil, "git", "clone", "-q", "file://"+testenv.Path("."), filepath.Join(workspace, "src/drkf"))
	processtest.Run(t, nil, "bash", "-c", `cd "$0" && colcon build`, workspace)

	underEachRMW(t, func(s *shell) {
		sourced := processtest.Run(s, s.env, "bash", "-c", `source "$0/install/local_setup.bash" && env -0`, workspace)
		s.env = strings.Split(strings.TrimSuffix(sourced, "\x00"), "\x00")
		s.ros2("pkg prefix drkf", workspace)
		s.start("ready: ", "launch", "drkf", "sim.launch.py")
		s.ros2("topic echo --once /drkf_node/estimate drkf/msg/StateEstimate", "- vx", "mode: time_varying", "theta_v:\n- 0.05", "gap: ")

		bag := filepath.Join(s.TempDir(), "estimates")
		recorder := s.start("Subscribed to topic", "bag", "record", "-o", bag, "/drkf_node/estimate")
		s.ros2("topic echo --once /drkf_node/estimate drkf/msg/StateEstimate", "gap: ")
		s.ros2("topic echo --once /drkf_node/estimate drkf/msg/StateEstimate", "gap: ")
		s.check(recorder.Stop(syscall.SIGINT))
		if info := s.ros2("bag info "+bag, "Type: drkf/msg/StateEstimate"); strings.Contains(info, "Count: 0") {
			s.Errorf("nothing was recorded:\n%s", info)
		}
	})
}
