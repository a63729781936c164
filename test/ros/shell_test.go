//go:build ros

package ros

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// patience is how long a ROS tool may take. It is generous because it is spent only on a failure.
const patience = 2 * time.Minute

func TestMain(m *testing.M) { processtest.Main(m) }

// shell is a terminal with ROS and the installed package sourced.
type shell struct {
	*testing.T
	domain *isolate.Domain
	prefix string
	env    []string
}

// underEachRMW installs the package, and runs a test under each middleware that the distro has.
func underEachRMW(t *testing.T, test func(*shell)) {
	if _, err := exec.LookPath("ros2"); err != nil {
		t.Fatal("there is no ros2 command; source a ROS 2 distro first")
	}
	prefix := t.TempDir()
	processtest.Run(t, nil, "make", "-C", testenv.Path("."), "install", "PREFIX="+prefix)
	for _, rmw := range []string{"rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"} {
		t.Run(rmw, func(t *testing.T) {
			if !installed(rmw) {
				t.Skip(rmw + " is not installed")
			}
			s, profile := &shell{T: t, domain: rostest.Domain(t), prefix: prefix}, testenv.Path("test/ros/testdata/fastdds.xml")
			s.env = append(s.domain.Environ(),
				"RMW_IMPLEMENTATION="+rmw, "AMENT_PREFIX_PATH="+prefix+":"+os.Getenv("AMENT_PREFIX_PATH"), "ROS_HOME="+t.TempDir(),
				"FASTRTPS_DEFAULT_PROFILES_FILE="+profile, "FASTDDS_DEFAULT_PROFILES_FILE="+profile, "PYTHONUNBUFFERED=1")
			t.Cleanup(func() { s.try(context.Background(), "daemon", "stop") })
			test(s)
		})
	}
}

func installed(pkg string) bool {
	for _, prefix := range filepath.SplitList(os.Getenv("AMENT_PREFIX_PATH")) {
		if _, err := os.Stat(filepath.Join(prefix, "share/ament_index/resource_index/packages", pkg)); err == nil {
			return true
		}
	}
	return false
}

func (s *shell) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *shell) example(name string) string {
	return filepath.Join(s.prefix, "share/drkf/config", name)
}

// try returns all that a ros2 command prints, followed by its error if it fails.
func (s *shell) try(ctx context.Context, args ...string) string {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "ros2", args...)
	cmd.Env, cmd.WaitDelay = s.env, time.Second
	output, err := cmd.CombinedOutput()
	if err != nil {
		return string(output) + err.Error()
	}
	return string(output)
}

// ros2 runs a command, whose words spaces separate, once. It checks that the output has all the texts, and returns it.
func (s *shell) ros2(command string, texts ...string) string {
	s.Helper()
	output := s.try(s.Context(), strings.Fields(command)...)
	for _, text := range texts {
		if !strings.Contains(output, text) {
			s.Errorf("ros2 %s did not print %q, but:\n%s", command, text, output)
		}
	}
	return output
}

func (s *shell) await(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// start runs a ros2 command in the background, and returns once it has printed a text.
func (s *shell) start(text string, args ...string) *processtest.Child {
	s.Helper()
	child := processtest.Start(s.T, s.env, "ros2", args...)
	s.await(text, func() bool { return strings.Contains(child.Output.String(), text) })
	return child
}

// runFilter starts drkf_node through ros2 run.
func (s *shell) runFilter(file string, rosArgs ...string) *processtest.Child {
	return s.start("ready: ", append([]string{"run", "drkf", "drkf_node", "--ros-args", "--params-file", file}, rosArgs...)...)
}

// awaitNode returns once the ros2 daemon has found a node.
func (s *shell) awaitNode(name string) {
	s.await(name+" in the graph", func() bool { return strings.Contains(s.ros2("node list"), name+"\n") })
}

// peer returns a spinning node of the test's own.
func (s *shell) peer() *ros.Node {
	transport, err := dds.Open(s.domain.Config())
	s.check(err)
	peer := rostest.NewNode(s, transport, ros.Options{Name: "peer", Distro: os.Getenv("ROS_DISTRO")})
	rostest.Spin(s, peer)
	return peer
}
