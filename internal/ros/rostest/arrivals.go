package rostest

import (
	"sync"
	"testing"
	"time"
)

// Arrivals keeps the times at which a 50 Hz stream's messages came.
type Arrivals struct {
	mu    sync.Mutex
	times []time.Time
}

// Add takes nanoseconds on the wall clock.
func (a *Arrivals) Add(arrived int64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.times = append(a.times, time.Unix(0, arrived))
}

// WantSteady waits for two seconds, all after the call, with 45 Hz and no gap over 100 ms.
// A busy machine may spoil one such stretch. A blocked socket spoils every one.
func (a *Arrivals) WantSteady(t testing.TB, who string) {
	t.Helper()
	const span = 2 * time.Second
	time.Sleep(span)
	rate, gap := a.over(span)
	for deadline := time.Now().Add(2 * time.Minute); rate < 45 || gap > 100*time.Millisecond; rate, gap = a.over(span) {
		if time.Now().After(deadline) {
			t.Fatalf("%s has only %.1f Hz, or a gap of %v", who, rate, gap)
		}
		time.Sleep(span / 10)
	}
	t.Logf("%s has %.1f Hz, with a longest gap of %v", who, rate, gap)
}

// over returns the rate and the longest gap in the last stretch of time.
func (a *Arrivals) over(span time.Duration) (rate float64, gap time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	later, count := now, 0
	for i := len(a.times) - 1; i >= 0 && now.Sub(later) < span; i-- {
		gap, later = max(gap, later.Sub(a.times[i])), a.times[i]
		count++
	}
	return float64(count-1) / span.Seconds(), gap
}
