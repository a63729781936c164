// Command mpc_node runs a linear tracking controller as a ROS 2 node.
package main

import (
	"os"

	"github.com/drkf-ros/drkf/internal/nodes/controller"
	"github.com/drkf-ros/drkf/internal/ros/middleware"
)

func main() { os.Exit(controller.Program(middleware.Open).Main()) }
