// Package processtest builds this module's programs, and runs them and others, for tests.
package processtest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/sys/process"
	"github.com/drkf-ros/drkf/internal/testenv"
)

var built struct {
	sync.Mutex
	dir string
}

// Main runs a package's tests and removes what they built. A package that uses Binary calls it from TestMain.
func Main(m *testing.M) {
	var err error
	if built.dir, err = os.MkdirTemp("", "drkf-bin"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(built.dir) }()
	m.Run()
}

// Binary returns the path of one of the programs under cmd/, which it builds on first use.
func Binary(t testing.TB, name string) string {
	t.Helper()
	built.Lock()
	defer built.Unlock()
	if built.dir == "" {
		t.Fatal("TestMain must call processtest.Main")
	}
	path := filepath.Join(built.dir, name)
	if _, err := os.Stat(path); err != nil {
		Run(t, nil, "go", "build", "-C", testenv.Path("."), "-buildvcs=false", "-o", path, "./cmd/"+name)
		emulate(t, path)
	}
	return path
}

// emulate replaces a cross-built program by a script that runs it in the emulator that scripts/arm64.sh has named, if any.
func emulate(t testing.TB, path string) {
	t.Helper()
	if os.Getenv("DRKF_EMULATOR") == "" {
		return
	}
	const script = "#!/bin/sh\nexec \"$DRKF_EMULATOR\" \"$0.cross\" \"$@\"\n"
	err := errors.Join(os.Rename(path, path+".cross"), os.WriteFile(path, []byte(script), 0o700))
	if err != nil {
		t.Fatal(err)
	}
}

// Run returns the standard output of a program that must succeed. A nil env is this process's own.
func Run(t testing.TB, env []string, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Env, cmd.Stderr = env, &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd, err, stdout, &stderr)
	}
	return string(stdout)
}

// Child is a running program with all that it has printed.
type Child struct {
	*process.Process
	Output *rostest.Output
}

// Start runs a program until the test ends, at the latest. A failed test shows its output.
func Start(t testing.TB, env []string, program string, args ...string) *Child {
	t.Helper()
	output := new(rostest.Output)
	p, err := process.Start(env, output, program, args...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		err := p.Stop(syscall.SIGINT)
		if t.Failed() {
			t.Logf("%s %q ended with the error %v, and printed:\n%s", program, args, err, output)
		}
	})
	return &Child{p, output}
}

// StartNode runs one of the module's nodes with the given ROS arguments, and returns once it is ready.
// env is an isolate.Domain's Environ.
func StartNode(t testing.TB, env []string, name string, rosArgs ...string) *Child {
	t.Helper()
	child := Start(t, env, Binary(t, name), append([]string{"--ros-args"}, rosArgs...)...)
	child.Output.Wait(t, "ready: ")
	return child
}
