package parallel

import (
	"context"
	"sync"
	"time"
)

// Workers are the goroutines of something that can be closed. As a context, it is done once Stop is called.
type Workers struct {
	context.Context
	cancel  context.CancelFunc
	mu      sync.Mutex // keeps Go from overtaking Stop
	running sync.WaitGroup
}

// NewWorkers returns a group with no goroutines.
func NewWorkers() *Workers {
	w := new(Workers)
	w.Context, w.cancel = context.WithCancel(context.Background())
	return w
}

// Go runs f on a goroutine that Stop awaits. After Stop it does nothing.
func (w *Workers) Go(f func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.Err() == nil {
		w.running.Go(f)
	}
}

// Stop ends the context, and returns once every goroutine has.
func (w *Workers) Stop() {
	w.mu.Lock()
	w.cancel()
	w.mu.Unlock()
	w.running.Wait()
}

// Sleep reports whether d passed before ctx was done.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return ctx.Err() == nil
	}
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
