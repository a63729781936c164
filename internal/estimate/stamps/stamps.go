// Package stamps holds the engine's arithmetic of time. A stamp is in nanoseconds.
package stamps

import "math"

const (
	// Second is one second.
	Second = int64(1e9)
	// Never is the stamp of something that has not happened.
	Never = math.MinInt64 / 4
	// Max is the latest valid stamp.
	Max = math.MaxInt64 / 2
	// LongestGap is the longest silence that a model is asked to bridge. A longer one is a step of the clock.
	LongestGap = 3600 * Second
)

// Valid reports whether a stamp lies between 1933 and 2116, where differences do not overflow.
func Valid(stamp int64) bool { return Never/2 <= stamp && stamp <= Max }

// Seconds converts from nanoseconds.
func Seconds(nanos int64) float64 { return float64(nanos) / 1e9 }

// Nanos converts from seconds. It caps the result, so that a few of them can be added to a stamp.
func Nanos(seconds float64) int64 { return int64(min(math.Round(seconds*1e9), Max/16)) }
