package rosmsg

import (
	"math"

	"github.com/drkf-ros/drkf/msgs"
)

// Time is builtin_interfaces/msg/Time.
type Time = msgs.Time

// TimeOf converts nanoseconds to a Time, saturating where the seconds do not fit.
func TimeOf(ns int64) Time {
	const second = 1_000_000_000
	ns = min(max(ns, math.MinInt32*second), math.MaxInt32*second+second-1)
	sec, rest := ns/second, ns%second
	if rest < 0 {
		sec, rest = sec-1, rest+second
	}
	return Time{Sec: int32(sec), Nanosec: uint32(rest)}
}
