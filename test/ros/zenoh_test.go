//go:build ros

package ros

import (
	"net"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/testenv/nettest"
)

// Zenoh's router has one fixed port, so the test has a host of its own.
func TestTheLoopOnZenoh(t *testing.T) {
	t.Parallel()
	const zenoh = "rmw_zenoh_cpp"
	needRCL(t, zenoh)
	setup := colconSetup(t)
	if !nettest.Isolate(t, 10*time.Minute) {
		return
	}
	s := newShell(t, setup, "rcl", zenoh)
	s.env = append(s.env, "DRKF_MIDDLEWARE=auto", "ZENOH_ROUTER_CONFIG_URI=", "ZENOH_SESSION_CONFIG_URI=", "ZENOH_CONFIG_OVERRIDE=")
	s.start("", "run", zenoh, "rmw_zenohd")
	s.await("the router", func() bool {
		connection, err := net.Dial("tcp", "localhost:7447")
		return err == nil && connection.Close() == nil
	})
	useTheLoop(s)
}
