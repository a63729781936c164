// Package thrift sets Go's runtime up for a process that works in short bursts, hundreds of times a second.
package thrift

import (
	"os"
	"runtime"
	"runtime/debug"
	"time"
)

const (
	// heapSlack is the percentage by which the heap grows before it is collected. A node makes little
	// garbage, so collections are still seconds apart, and Go's 100 would only double its memory.
	heapSlack = 20

	// monitorSlack is how late the runtime's monitor thread may wake. Each call into C rouses that thread, which then
	// polls every 20 µs until the process is idle. This spans a few outputs at 50 Hz, so that most find it still asleep.
	monitorSlack = 50 * time.Millisecond

	// A goroutine that blocks in C keeps its processor until the monitor takes it back. With leastProcessors,
	// a few of them leave one for the filter meanwhile.
	leastProcessors = 4
)

// Apply changes the whole process. GOGC in the environment stands, and GOMAXPROCS there leaves the scheduler as Go has it.
func Apply() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(heapSlack)
	}
	if os.Getenv("GOMAXPROCS") == "" && slowMonitor(monitorSlack) {
		runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), leastProcessors))
	}
}
