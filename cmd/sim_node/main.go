// Command sim_node runs a simulated linear plant as a ROS 2 node.
package main

import (
	"os"

	"github.com/drkf-ros/drkf/internal/nodes/sim"
	"github.com/drkf-ros/drkf/internal/ros/middleware"
)

func main() { os.Exit(sim.Program(middleware.Open).Main()) }
