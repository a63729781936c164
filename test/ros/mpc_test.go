//go:build ros

package ros

import (
	"strings"
	"syscall"
	"testing"
)

func TestLaunchTheLoopAndSteerIt(t *testing.T) { underEach(t, launchTheLoopAndSteerIt) }

func launchTheLoopAndSteerIt(s *shell) {
	launch := s.start("[mpc_node]: commanding on /control", "launch", "drkf", "mpc.launch.py")
	s.awaitNode("/mpc_node")
	s.ros2("param set /sim_node reference_steps 0", "successful")
	s.ros2("param set /mpc_node input_max 2.0", "successful")
	s.ros2("topic pub --once /reference std_msgs/msg/Float64MultiArray {\"data\":[100000.0,0.0,0.0,0.0]}")
	s.await("a control at its bound", func() bool { return strings.Contains(s.ros2("topic echo --once /control"), "data:\n- 2.0\n") })

	s.check(launch.Stop(syscall.SIGINT))
	s.wantMiddleware(launch, 3)
	if clean := strings.Count(launch.Output.String(), "process has finished cleanly"); clean != 3 {
		s.Errorf("%d nodes finished cleanly", clean)
	}
}
