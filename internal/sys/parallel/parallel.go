// Package parallel spreads independent jobs over the cores, and runs goroutines that end with their owner.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Run runs count jobs on all cores, and returns the error of the first that fails, by index.
// Each job writes only its own result, so that the outcome does not depend on the number of cores.
func Run(ctx context.Context, count int, job func(int) error) error {
	errs := make([]error, count)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(count, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := int(next.Add(1) - 1); i < count && ctx.Err() == nil; i = int(next.Add(1) - 1) {
				errs[i] = job(i)
			}
		})
	}
	workers.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}
