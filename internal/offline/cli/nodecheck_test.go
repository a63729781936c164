package cli

import (
	"context"
	"strings"
	"testing"

	"github.com/drkf-ros/drkf/internal/nodes/estimator"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// stopWhenReady is a node's log, which ends the node once it has started.
type stopWhenReady struct {
	rostest.Output
	stop context.CancelFunc
}

func (w *stopWhenReady) Write(p []byte) (int, error) {
	if strings.Contains(string(p), "ready: ") {
		w.stop()
	}
	return w.Output.Write(p)
}

// startNode returns the exit status and the log of a node on a network in memory.
func startNode(t *testing.T, args ...string) (int, string) {
	ctx, stop := context.WithCancel(rostest.Context(t))
	defer stop()
	log := &stopWhenReady{stop: stop}
	process := ros.Process{Args: append([]string{"--ros-args"}, args...), Getenv: func(string) string { return "" }, Stdout: log, Stderr: log}
	return estimator.Program(new(rostest.Network).Open).Execute(ctx, process), log.String()
}

func TestDesignRefusesWhatTheNodeRefuses(t *testing.T) {
	t.Setenv("AMENT_PREFIX_PATH", "")
	for rules, status := range map[string]int{
		"sensors.uwb.topic:=~/{node}/in":                                                0,
		"sensors.uwb.topic:=odom//filtered":                                             2,
		"sensors.uwb.topic:=3d_position":                                                2,
		"sensors.uwb.topic:=odometry/filtered":                                          2,
		"sensors.uwb.topic:=/diagnostics":                                               2,
		"sensors.uwb.topic:=set_pose":                                                   2,
		"sensors.uwb.type:=geometry_msgs/Twist":                                         2,
		"sensors.uwb.type:=my_msgs/Tag":                                                 2,
		"sensors.uwb.type:=my_msgs/Tag sensors.uwb.fields:=[a,b]":                       2,
		"sensors.uwb.fields:=[point.x,point.w]":                                         2,
		"sensors.uwb.topic:=/rosout":                                                    2,
		"sensors.uwb.topic:=/parameter_events":                                          2,
		"sensors.uwb.topic:=gps/filtered":                                               0,
		"sensors.uwb.topic:=gps/filtered datum:=[48.0,11.0,0.0]":                        2,
		"sensors.b.measures:=[x] sensors.b.covariance:=1.0":                             2,
		"sensors.uwb.topic:=''":                                                         2,
		"control.topic:=input":                                                          0,
		"control.topic:=uwb/position":                                                   2,
		"control.topic:=input control.type:=my_msgs/Thrust":                             2,
		"sensors.b.topic:=b sensors.b.measures:=[x]":                                    2,
		"sensors.b.topic:=b sensors.b.measures:=[x] sensors.b.type:=geometry_msgs/Pose": 2,
	} {
		var overrides []string
		for rule := range strings.FieldsSeq(rules) {
			overrides = append(overrides, "-p", rule)
		}
		design := drkf(t, append([]string{"design", uwbConfig, "--steps", "1"}, overrides...)...)
		node, log := startNode(t, append([]string{"--params-file", uwbConfig}, overrides...)...)
		if design.status != status || (node == 0) != (status == 0) {
			t.Errorf("%s: want %d; design gave %d: %s\nand the node %d: %s", rules, status, design.status, design.stderr, node, log)
		}
	}
}

func TestASubstitutionIsRefusedWithAHint(t *testing.T) {
	config := testenv.Path("testdata/cases/substitution/robot.yaml")
	status, log := startNode(t, "--params-file", config, "-r", "__node:=ekf_filter_node")
	for _, o := range []outcome{
		{status: status, stderr: log},
		drkf(t, "design", config, "--steps", "1"),
		drkf(t, "design", uwbConfig, "-p", "frequency:=$(var rate)"),
	} {
		if o.status != 2 || !strings.Contains(o.stderr, "only launch fills in") {
			t.Errorf("it gave %+v", o)
		}
	}
}

func TestKeysThatAskForNothingGetNoWarning(t *testing.T) {
	o := drkf(t, "design", testenv.Path("testdata/cases/template/robot.yaml"), "--steps", "1")
	if o.status != 0 || o.stderr != "" || !strings.Contains(o.stdout, "assumed: a variance of 0.01 for imu0, odom0") {
		t.Errorf("it gave %+v", o)
	}
}
