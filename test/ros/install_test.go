//go:build ros

package ros

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// workspaceVariable names a colcon workspace that outlasts the run, so that the next builds only what has changed.
const workspaceVariable = "DRKF_TEST_WORKSPACE"

// builtVariable tells a test that runs in a child process that its parent has built the workspace.
const builtVariable = "DRKF_TEST_WORKSPACE_BUILT"

var workspace struct {
	dir   string
	build sync.Once
	err   error
}

func TestMain(m *testing.M) {
	if !installed("rcl") {
		fmt.Fprintln(os.Stderr, "source a ROS 2 distro first")
		os.Exit(1)
	}
	var err error
	workspace.dir = os.Getenv(workspaceVariable)
	if workspace.dir == "" {
		workspace.dir, err = os.MkdirTemp("", "drkf-colcon")
		defer func() { _ = os.RemoveAll(workspace.dir) }()
	}
	if err == nil {
		err = errors.Join(os.MkdirAll(workspace.dir, 0o700), os.Setenv(workspaceVariable, workspace.dir))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "cannot make a colcon workspace:", err)
		os.Exit(1)
	}
	processtest.Main(m)
}

// colconSetup builds the package on first use, and returns the file that sources it.
func colconSetup(t *testing.T) string {
	workspace.build.Do(func() {
		if os.Getenv(builtVariable) != "" {
			return
		}
		workspace.err = os.Setenv(builtVariable, "1")
		colcon := exec.Command("colcon", "build", "--paths", testenv.Path("."))
		colcon.Dir = workspace.dir
		if output, err := colcon.CombinedOutput(); err != nil {
			workspace.err = fmt.Errorf("colcon build: %w\n%s", err, output)
		}
	})
	if workspace.err != nil {
		t.Fatal(workspace.err)
	}
	return filepath.Join(workspace.dir, "install/local_setup.bash")
}

func TestAutoTakesRCLAfterAColconBuild(t *testing.T) {
	t.Parallel()
	s := newShell(t, colconSetup(t), "rcl", rmws[0])
	if !installed("robot_localization") {
		t.Skip("auto needs robot_localization's service types")
	}
	s.env = append(s.env, "DRKF_MIDDLEWARE=", "RMW_IMPLEMENTATION=")
	output := s.runFilter(s.example("uwb.yaml")).Output.String()
	if first, _, _ := strings.Cut(output, "\n"); !strings.Contains(first, "middleware: rcl") {
		t.Errorf("the log begins with %q", first)
	}
}

// make install generates no type support.
func TestAutoAfterMakeInstall(t *testing.T) {
	t.Parallel()
	prefix := t.TempDir()
	processtest.Run(t, nil, "make", "-C", testenv.Path("."), "install", "PREFIX="+prefix)
	s := newShell(t, filepath.Join(prefix, "share/drkf/setup.bash"), "auto", rmws[0])
	launch := s.start("[robot.drkf_node]: ready: ", "launch", testenv.Path("test/ros/testdata/pushed.launch.py"))
	launch.Output.Wait(t, "[robot.sim_node]: ready: ")
	s.wantMiddleware(launch, 2)

	s.env = append(s.env, "RMW_IMPLEMENTATION=rmw_zenoh_cpp")
	node := exec.CommandContext(t.Context(), filepath.Join(prefix, "lib/drkf/sim_node"))
	node.Env = s.env
	if output, _ := node.CombinedOutput(); node.ProcessState.ExitCode() != 2 || !strings.Contains(string(output), "can be reached only through rcl") {
		t.Errorf("under Zenoh the node ended with %v, and printed:\n%s", node.ProcessState, output)
	}
}
