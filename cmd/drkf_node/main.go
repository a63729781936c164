// Command drkf_node runs the distributionally robust Kalman filter as a ROS 2 node.
package main

import (
	"os"

	"github.com/drkf-ros/drkf/internal/nodes/estimator"
	"github.com/drkf-ros/drkf/internal/ros/middleware"
)

func main() { os.Exit(estimator.Program(middleware.Open).Main()) }
