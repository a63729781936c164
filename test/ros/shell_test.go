//go:build ros

package ros

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/isolate"
	"github.com/drkf-ros/drkf/internal/ros/rcl"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// patience is how long a ROS tool may take. It is generous because it is spent only on a failure.
const patience = 2 * time.Minute

var rmws = []string{"rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"}

// shell is a terminal with ROS and the package sourced.
type shell struct {
	*testing.T
	domain          *isolate.Domain
	middleware, rmw string
	env             []string
}

// newShell sources a setup file in a private domain. It skips the test if the distro lacks the RMW, or an rcl that was asked for.
func newShell(t *testing.T, setup, middleware, rmw string) *shell {
	if middleware == "rcl" {
		needRCL(t, rmw)
	} else if !installed(rmw) {
		t.Skip(rmw + " is not installed")
	}
	s := &shell{T: t, domain: rostest.Domain(t), middleware: middleware, rmw: rmw}
	s.env = append(confined(s.domain, rmw), "DRKF_MIDDLEWARE="+middleware, "ROS_HOME="+t.TempDir(), "PYTHONUNBUFFERED=1")
	sourced := processtest.Run(t, s.env, "bash", "-c", `source "$0" >&2 && env -0`, setup)
	s.env = strings.Split(strings.TrimSuffix(sourced, "\x00"), "\x00")
	return s
}

// confined returns an environment that keeps an RMW to a private domain.
func confined(domain *isolate.Domain, rmw string) []string {
	profile := testenv.Path("test/ros/testdata/fastdds.xml")
	return append(domain.Environ(), "RMW_IMPLEMENTATION="+rmw, "FASTRTPS_DEFAULT_PROFILES_FILE="+profile, "FASTDDS_DEFAULT_PROFILES_FILE="+profile)
}

func needRCL(t *testing.T, rmw string) *rcl.Install {
	install, err := rcl.Find(os.Getenv("AMENT_PREFIX_PATH"), rmw)
	switch {
	case err == nil:
	case !installed(rmw) || slices.Contains([]string{"humble", "iron"}, os.Getenv("ROS_DISTRO")):
		t.Skip(err)
	default:
		t.Fatal(err)
	}
	return install
}

// underEach runs a test with the nodes on each middleware, and ROS on each RMW.
func underEach(t *testing.T, test func(*shell)) {
	t.Parallel()
	setup := colconSetup(t)
	for _, middleware := range []string{"rcl", "fastdds"} {
		for _, rmw := range rmws {
			t.Run(middleware+"+"+rmw, func(t *testing.T) {
				t.Parallel()
				test(newShell(t, setup, middleware, rmw))
			})
		}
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
	return filepath.Join(workspace.dir, "install/drkf/share/drkf/config", name)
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
	s.Helper()
	filter := s.start("ready: ", append([]string{"run", "drkf", "drkf_node", "--ros-args", "--params-file", file}, rosArgs...)...)
	s.wantMiddleware(filter, 1)
	return filter
}

// wantMiddleware checks that so many nodes have said that they run on the shell's middleware.
func (s *shell) wantMiddleware(child *processtest.Child, nodes int) {
	s.Helper()
	line := "]: middleware: Fast DDS "
	if s.middleware == "rcl" {
		line = "]: middleware: rcl [0-9.]+ with " + s.rmw
	}
	if got := len(regexp.MustCompile(line).FindAllString(child.Output.String(), -1)); got != nodes {
		s.Errorf("%d nodes said %q, not %d", got, line, nodes)
	}
}

// awaitNodes returns once the ros2 daemon has found the nodes. The daemon ends with the test.
func (s *shell) awaitNodes(names ...string) {
	s.Cleanup(func() { s.try(context.Background(), "daemon", "stop") })
	s.ros2("daemon start") // Otherwise the first list is not the daemon's.
	s.await(strings.Join(names, " and ")+" in the graph", func() bool {
		listed := strings.Fields(s.ros2("node list"))
		return !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(listed, name) })
	})
}

// peer returns a spinning node of the test's own.
func (s *shell) peer() *ros.Node {
	transport, err := dds.Open(s.domain.Config())
	s.check(err)
	peer := rostest.NewNode(s, transport, ros.Options{Name: "peer", Distro: os.Getenv("ROS_DISTRO")})
	rostest.Spin(s, peer)
	return peer
}
