// Command drkf designs, replays, tunes and analyses the robust Kalman filter, without ROS.
package main

import (
	"os"

	"github.com/drkf-ros/drkf/internal/offline/cli"
	"github.com/drkf-ros/drkf/internal/sys/cleanup"
)

func main() {
	os.Exit(cli.Run(cleanup.OnSignals(), os.Args[1:], os.Stdout, os.Stderr))
}
