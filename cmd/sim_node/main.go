// Command sim_node runs a simulated linear plant as a ROS 2 node.
package main

import (
	"os"

	"github.com/drkf-ros/drkf/internal/dds"
	"github.com/drkf-ros/drkf/internal/sim"
)

func main() { os.Exit(sim.Program(dds.Open).Main()) }
