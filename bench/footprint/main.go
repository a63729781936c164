// Command footprint measures the CPU, memory and delay of drkf_node beside robot_localization's ekf_node.
// `make footprint` runs it, and docs/footprint.md gives the method.
package main

import (
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"syscall"
	"time"
)

//go:embed robot.yaml
var parameters []byte

const (
	// warmUp is how long a phase runs before it is measured.
	warmUp = 3 * time.Second
	// The phases with no input are shorter than the one under load by this factor.
	quietShare             = 4
	leastLength, maxLength = time.Second, time.Hour

	// Each node publishes a step slower than the one before, in Hz, so that their timers drift past each other.
	// Otherwise one that always woke just after another would find the caches warm for the whole run.
	frequency, frequencyStep = 50.0, 0.1
)

type options struct {
	node, other string
	only        *regexp.Regexp
	length      time.Duration
}

func main() {
	opts := options{only: regexp.MustCompile("")}
	flag.StringVar(&opts.node, "node", "bin/drkf_node", "the `program` to measure")
	flag.StringVar(&opts.other, "other", "", "another build of drkf_node to run beside it")
	flag.DurationVar(&opts.length, "time", time.Minute, "how long to measure under load")
	flag.Func("only", "run only the rows whose names match this `regexp`", func(s string) (err error) {
		opts.only, err = regexp.Compile(s)
		return err
	})
	flag.Parse()
	if flag.NArg() > 0 || opts.length < leastLength || opts.length > maxLength {
		fmt.Fprintf(os.Stderr, "footprint takes only flags, and a -time of %v to %v\n", leastLength, maxLength)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, opts)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "footprint:", err)
		os.Exit(1)
	}
}

func progress(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }

func run(ctx context.Context, opts options) (err error) {
	dir, err := os.MkdirTemp("", "drkf-footprint")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	file := filepath.Join(dir, "robot.yaml")
	if err := os.WriteFile(file, parameters, 0o600); err != nil {
		return err
	}

	var rigs []*rig
	for _, e := range entrants(opts, filepath.SplitList(os.Getenv("AMENT_PREFIX_PATH"))) {
		r, err := start(ctx, e, file, frequency-frequencyStep*float64(len(rigs)))
		if ctx.Err() != nil || err != nil && !e.optional {
			return errors.Join(err, ctx.Err())
		}
		if err != nil {
			progress("left out: %v", err)
			continue
		}
		defer r.stop()
		progress("%s is process %d", e.name, r.child.PID())
		rigs = append(rigs, r)
	}
	if len(rigs) == 0 {
		return errors.New("there is no node to measure")
	}
	results, err := measure(ctx, rigs, opts.length)
	if err != nil {
		return err
	}
	_, err = fmt.Print(table(results))
	return err
}
