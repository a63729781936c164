// Command drkf_node runs the distributionally robust Kalman filter as a ROS 2 node.
package main

import (
	"os"

	"github.com/drkf-ros/drkf/internal/dds"
	"github.com/drkf-ros/drkf/internal/node"
)

func main() { os.Exit(node.Program(dds.Open).Main()) }
