package ros_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

func TestProgramExitStatusAndOutput(t *testing.T) {
	for _, c := range []struct {
		args           string
		env            map[string]string
		open, run      error
		status         int
		stdout, stderr string
	}{
		{args: "--ros-args -r __ns:=/a -p gain:=2", stderr: "[a.demo]: gain 2"},
		{args: "a:=b", stderr: "deprecated"},
		{run: context.Canceled},
		{args: "--help", stdout: "Does nothing."},
		{args: "--ros-args -h", stdout: "--params-file FILE"},
		{args: "--version", stdout: "demo 1.2\n"},
		{args: "robot.yaml", status: 2, stderr: "--ros-args --params-file"},
		{args: "--ros-args -x", status: 2, stderr: `"-x"`},
		{args: "--ros-args -p gain:=-1", status: 2, stderr: "gain"},
		{args: "--ros-args --params-file absent.yaml", status: 2, stderr: "absent.yaml"},
		{env: map[string]string{"ROS_DOMAIN_ID": "x"}, status: 2, stderr: "ROS_DOMAIN_ID"},
		{env: map[string]string{"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}, status: 2, stderr: "ROS_SECURITY_KEYSTORE"},
		{env: map[string]string{"ROS_SECURITY_ENABLE": "true"}, stderr: "running without security"},
		{open: errors.New("no network"), status: 1, stderr: "demo: no network"},
		{run: errors.New("broke"), status: 1, stderr: "[FATAL]"},
		{run: ros.ConfigError{Err: errors.New("not detectable")}, status: 2, stderr: "not detectable"},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		program := ros.Program{
			Name: "demo", Version: "1.2", Help: "Does nothing.", Configure: table.Load,
			Open: func(transport.Config) (transport.Transport, error) { return new(rostest.Network).Join(), c.open },
			Run: func(ctx context.Context, n *ros.Node) error {
				n.Log().Infof("gain %v", n.Parameters().Real("gain"))
				cancel()
				n.Spin(ctx)
				return c.run
			},
		}
		var stdout, stderr strings.Builder
		status := program.Execute(ctx, ros.Process{
			Args: strings.Fields(c.args), Getenv: func(key string) string { return c.env[key] }, Stdout: &stdout, Stderr: &stderr,
		})
		cancel()
		if status != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("%+v: status %d, output %q, errors %q", c, status, &stdout, &stderr)
		}
	}
}
