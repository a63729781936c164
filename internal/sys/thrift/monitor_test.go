//go:build cgo

package thrift

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// While a goroutine runs, the monitor polls with nanosleep, and the runtime's other threads wait on futexes or the network.
func TestTheThreadThatIsSlowedIsTheMonitor(t *testing.T) {
	thread, found := monitorThread()
	if !found || !slowMonitor(monitorSlack) {
		t.Fatalf("thread %d was not slowed", thread)
	}
	// Only a privileged process may read another thread's slack.
	slack, err := os.ReadFile(fmt.Sprintf("/proc/%d/timerslack_ns", thread))
	if !errors.Is(err, os.ErrPermission) && string(slack) != fmt.Sprintln(monitorSlack.Nanoseconds()) {
		t.Errorf("its slack is %q: %v", slack, err)
	}
	for seen, deadline := 0, time.Now().Add(time.Minute); seen < 20; {
		call, err := os.ReadFile(fmt.Sprintf("/proc/self/task/%d/syscall", thread))
		if err != nil || time.Now().After(deadline) {
			t.Fatalf("the thread does not poll; it is in %q: %v", call, err)
		}
		if seen++; !strings.HasPrefix(string(call), fmt.Sprint(unix.SYS_NANOSLEEP, " ")) {
			seen = 0
		}
	}
}
