//go:build ros

package ros

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/conformance"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rcl"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// childVariable marks a process that runs one test on one RMW, which is all that a process can load.
const childVariable = "DRKF_TEST_ON_RCL"

// onRCL runs a top-level test in a new process for each RMW.
func onRCL(t *testing.T, test func(*rcl.Install)) {
	if os.Getenv(childVariable) != "" {
		test(needRCL(t, os.Getenv("RMW_IMPLEMENTATION")))
		return
	}
	t.Parallel()
	for _, rmw := range rmws {
		only := "-test.run=^" + t.Name() + "$"
		t.Run(rmw, func(t *testing.T) {
			t.Parallel()
			needRCL(t, rmw)
			processtest.Run(t, append(confined(rostest.Domain(t), rmw), childVariable+"=1"), os.Args[0], only, "-test.timeout=10m")
		})
	}
}

func TestTheDistrosHeadersAgreeWithTheBridge(t *testing.T) {
	needRCL(t, "")
	if flags := processtest.Run(t, nil, testenv.Path("internal/ros/rcl/check.sh")); !strings.Contains(flags, "checkedVersion=") {
		t.Errorf("check.sh printed %q", flags)
	}
}

func TestConformance(t *testing.T) {
	onRCL(t, func(install *rcl.Install) {
		conformance.Run(t, func(t *testing.T) conformance.Network {
			config := rostest.Domain(t).Config()
			return func() (transport.Transport, error) { return install.Open(config) }
		})
	})
}

func TestATypeThatIsNotInstalled(t *testing.T) {
	onRCL(t, func(install *rcl.Install) {
		tr, err := install.Open(rostest.Domain(t).Config())
		if err != nil {
			t.Fatal(err)
		}
		log := new(rostest.Output)
		node := rostest.NewNode(t, tr, ros.Options{Name: "node", Console: log})
		for typeName, want := range map[string]string{"absent/msg/Speed": "install absent", "std_msgs/msg/Absent": "no usable type support for std_msgs/msg/Absent"} {
			if _, err := node.Subscribe("in", typeName, ros.Reliable(1), nil); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s gave %v", typeName, err)
			}
		}
		if err := tr.Serve(transport.Service{Name: "/ask", Type: "absent/srv/Ask", Depth: 1}, nil); err != nil {
			t.Error(err)
		}
		log.Wait(t, "/ask is not offered: there is no type support for absent")
	})
}

// rcl alone would take these switches, in the wrong letter case, as permission to run open.
func TestASecuredNodeOnRCLReachesOnlySecuredPeers(t *testing.T) {
	t.Parallel()
	s := newShell(t, colconSetup(t), "rcl", rmws[0])
	s.env = append(s.env, "ROS_SECURITY_ENABLE=TRUE", "ROS_SECURITY_STRATEGY=enforce", "ROS_SECURITY_KEYSTORE="+rostest.Keystore(t, s.domain.ID, "sim", "peer"))
	security := func(name string) string {
		for _, setting := range slices.Backward(s.env) {
			if value, ok := strings.CutPrefix(setting, name+"="); ok {
				return value
			}
		}
		return ""
	}
	config, _, err := transport.FromEnvironment(security, "/peer")
	s.check(err)
	secured, err := dds.Open(config)
	s.check(err)
	member := rostest.NewNode(t, secured, ros.Options{Name: "member"})
	rostest.Spin(t, member)
	overheard := rostest.Collect[rosmsg.PointStamped](t, s.peer(), "/sim_node/point", ros.BestEffort(10))

	program := filepath.Join(workspace.dir, "install/drkf/lib/drkf/sim_node")
	sim := processtest.Start(t, s.env, program, "--ros-args", "--enclave", "/sim")
	rostest.Collect[rosmsg.PointStamped](t, member, "/sim_node/point", ros.BestEffort(10)).Wait(t, 1)
	s.wantMiddleware(sim, 1)
	time.Sleep(time.Second)
	if got := overheard.Messages(); len(got) > 0 {
		t.Errorf("a node with no keys got %d messages", len(got))
	}

	denied := processtest.Start(t, s.env, program, "--ros-args", "--enclave", "/sim", "-r", "~/point:=/forbidden")
	denied.Output.Wait(t, "cannot use /forbidden")
	if err := denied.Wait(); err == nil || strings.Contains(denied.Output.String(), "panic") {
		t.Errorf("with a topic denied, the node ended with %v", err)
	}
}
