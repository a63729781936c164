package thrift

/*
#include <stdbool.h>
int thrift_threads_before_go(void);
bool thrift_set_slack(int thread, unsigned long nanoseconds);
*/
import "C"

import (
	"os"
	"strconv"
	"time"
)

// slowMonitor gives the runtime's monitor a timer slack, for which Go has no setting, and reports whether it could.
func slowMonitor(slack time.Duration) bool {
	thread, found := monitorThread()
	return found && bool(C.thrift_set_slack(C.int(thread), C.ulong(slack)))
}

// monitorThread takes the first thread that the runtime started, as Linux lists
// threads in the order of their starting. A test fails if a later Go changes that.
func monitorThread() (thread int, found bool) {
	dir, err := os.Open("/proc/self/task")
	if err != nil {
		return 0, false
	}
	defer func() { _ = dir.Close() }() // Nothing was written.
	threads, err := dir.Readdirnames(0)
	before := int(C.thrift_threads_before_go())
	if err != nil || before < 1 || before >= len(threads) {
		return 0, false
	}
	thread, err = strconv.Atoi(threads[before])
	return thread, err == nil
}
