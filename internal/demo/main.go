// Command demo runs sim_node, drkf_node and mpc_node as processes on a private DDS domain on 127.0.0.1.
// It changes the filter's radii and mode through the parameter service, and prints the errors under each.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// timeLimit ends a demo that has stalled.
const timeLimit = 2 * time.Minute

func main() {
	d := demo{out: os.Stdout}
	flag.StringVar(&d.bin, "bin", "bin", "the folder of the built nodes")
	flag.StringVar(&d.config, "config", "config/mpc.yaml", "the nodes' parameter file")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	_, err := d.run(ctx)
	cancel()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}
