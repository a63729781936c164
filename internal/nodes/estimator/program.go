// Package estimator is the estimator as a ROS 2 node: it joins topics and services to the fusion engine.
//
// Two goroutines take turns, under one mutex, to own the engine and every field of the estimator: the one in run, and the output's timer.
// Subscription callbacks run on the owner. Services and parameter changes run beside it, and reach it through ros.Node.Do.
package estimator

import (
	"strings"

	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/version"
)

const help = `Estimates a robot's state with the distributionally robust Kalman filter.
It reads its own parameter files, and those of robot_localization's ekf_node.

Examples:
  drkf_node --ros-args --params-file robot.yaml
  drkf_node --ros-args --params-file ekf.yaml -r __node:=ekf_filter_node -p radii:=default
  ros2 param set /drkf_node theta_v 0.5`

// Program returns drkf_node on the given transport.
func Program(open transport.Opener) ros.Program {
	return ros.Program{Name: "drkf_node", Version: version.String(), Help: help, Open: open, Configure: configure, Interfaces: interfaces, Run: run}
}

func interfaces(set *rosparam.Set) transport.Interfaces {
	messages := []string{"drkf", "diagnostic_msgs", "geometry_msgs", "nav_msgs", "sensor_msgs", "std_msgs", "tf2_msgs"}
	add := func(typeName string) {
		if pkg, _, named := strings.Cut(typeName, "/"); named {
			messages = append(messages, pkg)
		}
	}
	cfg := paramfile.ConfigOf(set)
	add(cfg.Control.Type)
	for _, sensor := range cfg.Sensors {
		add(sensor.Type)
	}
	return transport.Interfaces{Messages: messages, Services: []string{"robot_localization", "std_srvs"}}
}

func configure(sources []rosparam.Source, node string) (*rosparam.Set, []string, error) {
	loaded, err := paramfile.ForNode(sources, node)
	if err != nil {
		return nil, nil, err
	}
	return loaded.Set, loaded.Warnings, nil
}
