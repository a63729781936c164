package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// The phases of a run, in order.
const (
	beforeInput = iota
	underLoad
	afterInput
	phases
)

// result is one entrant's figures.
type result struct {
	entrant
	cpu          [phases]float64 // in percent of one core
	median, tail float64         // of the delay, in milliseconds
	rate         float64         // estimates a second
	memory       float64         // the peak resident set, in MB
}

// measure takes all the rigs through the phases at once, so that they meet the same machine.
func measure(ctx context.Context, rigs []*rig, length time.Duration) ([]result, error) {
	rest := func(d time.Duration) error {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
		return ctx.Err()
	}
	load := func(d time.Duration) error { return drive(ctx, rigs, d) }
	results := make([]result, len(rigs))
	var spans [phases]span
	for i, phase := range [phases]struct {
		name   string
		run    func(time.Duration) error
		length time.Duration
	}{
		beforeInput: {"before any input", rest, length / quietShare},
		underLoad:   {"under load", load, length},
		afterInput:  {"after the input has stopped", rest, length / quietShare},
	} {
		progress("%v %s", phase.length, phase.name)
		if err := phase.run(min(warmUp, phase.length)); err != nil {
			return nil, err
		}
		spans[i].from = time.Now().UnixNano()
		before, err := cpuTimes(rigs)
		if err = errors.Join(err, phase.run(phase.length)); err != nil {
			return nil, err
		}
		after, err := cpuTimes(rigs)
		if err != nil {
			return nil, err
		}
		spans[i].to = time.Now().UnixNano()
		for j := range rigs {
			results[j].cpu[i] = 100 * float64(after[j]-before[j]) / float64(spans[i].to-spans[i].from)
		}
	}
	for i, r := range rigs {
		results[i].entrant = r.entrant
		err := results[i].setDelays(r.robot.sent, r.received(), spans[underLoad])
		if err == nil {
			results[i].memory, err = peakMemory(r.child.PID())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return results, nil
}

// span is a stretch of the wall clock, in nanoseconds.
type span struct{ from, to int64 }

func (s span) has(t int64) bool { return s.from <= t && t < s.to }

// setDelays times each input of the span, until the first estimate came whose stamp is not before the input's.
// An input that no estimate reached counts as delayed for ever.
func (r *result) setDelays(sent []int64, estimates []arrival, s span) error {
	count := 0
	for _, e := range estimates {
		if s.has(e.at) {
			count++
		}
	}
	var delays []float64
	for _, stamp := range sent {
		for len(estimates) > 0 && (estimates[0].stamp < stamp || estimates[0].at < stamp) {
			estimates = estimates[1:]
		}
		switch {
		case !s.has(stamp):
		case len(estimates) == 0:
			delays = append(delays, math.Inf(1))
		default:
			delays = append(delays, float64(estimates[0].at-stamp)/1e6)
		}
	}
	if count == 0 || len(delays) == 0 {
		return errors.New("it published no estimate under load")
	}
	slices.Sort(delays)
	r.median, r.tail = delays[len(delays)/2], delays[len(delays)*99/100]
	r.rate = float64(count) / time.Duration(s.to-s.from).Seconds()
	return nil
}

// cpuTimes gives the nanoseconds for which each node's threads have run.
func cpuTimes(rigs []*rig) ([]int64, error) {
	times := make([]int64, len(rigs))
	for i, r := range rigs {
		var t unix.Timespec
		clock := int32(^r.child.PID()<<3 | 2) // as clock_getcpuclockid(3) makes it
		if err := r.ended(); err != nil {
			return nil, fmt.Errorf("%s: %w\n%s", r.name, err, &r.log)
		}
		if err := unix.ClockGettime(clock, &t); err != nil {
			return nil, fmt.Errorf("%s: cannot read its CPU time: %w", r.name, err)
		}
		times[i] = t.Nano()
	}
	return times, nil
}

func peakMemory(pid int) (megabytes float64, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6, err
}
