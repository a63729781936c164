package thrift

import (
	"context"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Tick calls f once a period until ctx is done, and skips the calls that it is late for.
// It is on the kernel's timer. Go's own are up to a millisecond late, and wake twice for each tick.
func Tick(ctx context.Context, period time.Duration, f func()) error {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return fmt.Errorf("cannot make a timer: %w", err)
	}
	timer := os.NewFile(uintptr(fd), "timer")
	defer func() { _ = timer.Close() }() // Nothing was written.
	every := unix.NsecToTimespec(int64(period))
	if err := unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Interval: every, Value: every}, nil); err != nil {
		return fmt.Errorf("cannot set a timer: %w", err)
	}
	conn, err := timer.SyscallConn()
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = timer.SetDeadline(time.Now()) })() // It fails only once Tick has returned.
	var expirations [8]byte
	err = conn.Read(func(uintptr) bool {
		if _, err := unix.Read(fd, expirations[:]); err == nil {
			f()
		}
		return ctx.Err() != nil
	})
	if ctx.Err() != nil {
		return nil
	}
	return err
}
