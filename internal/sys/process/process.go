// Package process runs programs as children that do not outlive this process, for the demo and tests.
package process

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// gracePeriod is how long a child has to end after a signal, before it is killed.
const gracePeriod = 15 * time.Second

// Process is a child, in a process group of its own.
type Process struct {
	name string
	pid  int
	done chan struct{}
	err  error
}

// Start runs a program with the given environment. Both its output streams go to output.
func Start(env []string, output io.Writer, program string, args ...string) (*Process, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = env, output, output, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{name: filepath.Base(program), pid: cmd.Process.Pid, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		if err := cmd.Wait(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
			p.err = fmt.Errorf("%s: %w", p.name, err)
		}
	}()
	return p, nil
}

// PID returns the child's process id.
func (p *Process) PID() int { return p.pid }

// Done is closed once the child has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait returns once the child has ended, with an error unless its status was zero.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Stop signals the child's group, as a terminal does, unless the child has ended. It then acts as Wait.
func (p *Process) Stop(signal syscall.Signal) error {
	select {
	case <-p.done:
		return p.err
	default:
	}
	_ = syscall.Kill(-p.pid, signal) // It fails only if the group has just ended.
	select {
	case <-p.done:
		return p.err
	case <-time.After(gracePeriod):
		_ = syscall.Kill(-p.pid, syscall.SIGKILL)
		return fmt.Errorf("%s ignored %v for %v: %w", p.name, signal, gracePeriod, errors.Join(os.ErrDeadlineExceeded, p.Wait()))
	}
}
