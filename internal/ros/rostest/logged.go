package rostest

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// LoggedNode is a node whose console a test can read.
type LoggedNode struct {
	*ros.Node
	Console *Output
}

// NewLoggedNode is NewNode with a console of its own.
func NewLoggedNode(t testing.TB, tr transport.Transport, opts ros.Options) LoggedNode {
	t.Helper()
	console := new(Output)
	opts.Console = console
	return LoggedNode{NewNode(t, tr, opts), console}
}

// WantLogged checks how often a text was logged, once all else is idle. It needs testing/synctest.
func (n LoggedNode) WantLogged(t testing.TB, text string, times int) {
	t.Helper()
	synctest.Wait()
	if got := strings.Count(n.Console.String(), text); got != times {
		t.Errorf("%q was logged %d times, want %d:\n%s", text, got, times, n.Console)
	}
}

// ServeTrigger offers a std_srvs/srv/Trigger that does the work, if there is any, and answers with its own name.
func (n LoggedNode) ServeTrigger(t testing.TB, name string, work func(context.Context)) {
	t.Helper()
	testenv.Check(t, ros.Serve(n.Node, name, func(ctx context.Context, _ *rosmsg.TriggerRequest, out *rosmsg.TriggerResponse) {
		if work != nil {
			work(ctx)
		}
		out.Success, out.Message = true, name
	}))
}

// Trigger calls such a service from a new client, and returns its answer.
func (n LoggedNode) Trigger(ctx context.Context, name string) (string, error) {
	var response rosmsg.TriggerResponse
	client, err := n.NewClient(name, &rosmsg.TriggerRequest{}, &response)
	if err != nil {
		return "", err
	}
	err = client.Call(ctx, &rosmsg.TriggerRequest{}, &response)
	return response.Message, errors.Join(err, client.Close())
}
