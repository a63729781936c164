package wire_test

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// join starts a node that is not spinning.
func join(t *testing.T, w *rostest.Network, name string) rostest.LoggedNode {
	t.Helper()
	return rostest.NewLoggedNode(t, w.Join(), ros.Options{Name: name})
}
