package thrift

import (
	"context"
	"testing"
	"time"
)

func TestTicksAreNeverEarlyAndEndWithTheContext(t *testing.T) {
	const period, count = 2 * time.Millisecond, 20
	ctx, stop := context.WithCancel(t.Context())
	start, ticks := time.Now(), 0
	err := Tick(ctx, period, func() {
		if ticks++; ticks == count {
			stop()
		}
	})
	if took := time.Since(start); err != nil || ticks != count || took < count*period {
		t.Errorf("%d ticks took %v, and ended with %v", ticks, took, err)
	}
	ctx, stop = context.WithTimeout(t.Context(), period)
	defer stop()
	if err := Tick(ctx, time.Hour, func() { t.Error("an hour has passed") }); err != nil {
		t.Error(err)
	}
}
