// Command drkf designs, replays, tunes and analyses the robust Kalman filter, without ROS.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/drkf-ros/drkf/internal/offline/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop. A second one ends the process, even in a blocked read.
	context.AfterFunc(ctx, stop)
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}
