package cleanup

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// gracePeriod is how long the program has to stop by itself. It cannot while a read from a pipe blocks it.
const gracePeriod = 3 * time.Second

// OnSignals returns a context that SIGINT, SIGTERM or SIGHUP cancels, to ask for a clean stop. After a second signal,
// or a few seconds, the temporary files are removed and the process ends. A terminal that closes can send SIGHUP twice.
//
// A write to a closed pipe returns an error from then on, in place of killing the process.
func OnSignals() context.Context {
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Ignore(syscall.SIGPIPE)

	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		last := <-signals
		cancel()
		select {
		case last = <-signals:
		case <-time.After(gracePeriod):
		}
		exit(Status(last.(syscall.Signal)))
	}()
	return ctx
}

// Status is the exit status that a shell reports for a program that a signal has killed.
func Status(s syscall.Signal) int { return 128 + int(s) }
