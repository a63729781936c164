// Package nettest gives a test hosts of its own, made of network namespaces. They have no route to the real
// network, so multicast is safe in them. None has a name, so all vanish with their processes, however the test ends.
package nettest

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv/processtest"
)

// The two ends of a Link. The addresses are reserved for documentation.
const (
	Device                  = "link0"
	NearAddress, FarAddress = "192.0.2.1", "192.0.2.2"
)

// testVariable holds the name of the test that this process was started to run in a namespace.
const testVariable = "DRKF_ISOLATED_TEST"

// hostLife bounds the life of a host whose test was killed.
const hostLife = time.Hour

// Isolate runs a top-level test again, in a new process and a namespace that has only loopback.
// It returns true in that process, where the test goes on, and false in this one, once the other has ended.
// The settings are added to its environment. Without the right to make a namespace it skips the test.
func Isolate(t *testing.T, limit time.Duration, settings ...string) bool {
	t.Helper()
	if os.Getenv(testVariable) == t.Name() {
		Here(t).Run("ip link set lo up")
		return true
	}
	if out, err := exec.Command("unshare", "--net", "true").CombinedOutput(); err != nil {
		t.Skipf("making a network namespace needs root (%v: %s)", err, out)
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "unshare", "--net", self, "-test.run=^"+t.Name()+"$", "-test.timeout="+limit.String())
	if testing.Verbose() {
		cmd.Args = append(cmd.Args, "-test.v")
	}
	cmd.Env = append(os.Environ(), append(settings, testVariable+"="+t.Name())...)
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = t.Output(), t.Output(), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Run(); err != nil {
		t.Error(err)
	}
	return false
}

// Host is a network namespace, by the id of a process in it.
type Host struct {
	t   *testing.T
	pid int
}

// Here returns the host of a test that Isolate has moved.
func Here(t *testing.T) Host {
	t.Helper()
	if os.Getenv(testVariable) == "" {
		t.Fatal("the test is on the real network; call Isolate first")
	}
	return Host{t, os.Getpid()}
}

// NewHost makes a host that has only loopback.
func NewHost(t *testing.T) Host {
	t.Helper()
	holder := processtest.Start(t, nil, "unshare", "--net", "sh", "-c", fmt.Sprintf("echo made; exec sleep %.0f", hostLife.Seconds()))
	t.Cleanup(func() { _ = holder.Stop(syscall.SIGKILL) }) // The error is that it was killed.
	holder.Output.Wait(t, "made")
	h := Host{t, holder.PID()}
	h.Run("ip link set lo up")
	return h
}

// Enter returns the arguments with which nsenter runs a command on the host.
func (h Host) Enter(command ...string) []string {
	return append([]string{"--net", "--target", strconv.Itoa(h.pid)}, command...)
}

// Run returns the output of a command, whose words spaces separate, and which must succeed.
func (h Host) Run(command string) string {
	h.t.Helper()
	return processtest.Run(h.t, nil, "nsenter", h.Enter(strings.Fields(command)...)...)
}

// Link joins two hosts by a cable, and returns once it is up.
func Link(near, far Host) {
	near.t.Helper()
	near.Run(fmt.Sprintf("ip link add %[1]s type veth peer name %[1]s netns %d", Device, far.pid))
	for address, h := range map[string]Host{NearAddress: near, FarAddress: far} {
		h.Run("ip address add " + address + "/24 dev " + Device)
		h.Run("ip link set " + Device + " up")
	}
	isUp := func(h Host) bool { return strings.Contains(h.Run("ip link show "+Device), "state UP") }
	rostest.Eventually(near.t, "the link", func() bool { return isUp(near) && isUp(far) })
}
