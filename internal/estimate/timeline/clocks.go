package timeline

import "github.com/drkf-ros/drkf/internal/estimate/stamps"

// otherClock is the offset beyond which two times are on different clocks, as when a bag is played without use_sim_time.
const otherClock = 10 * stamps.Second

// SameClock reports whether two times that lie offset apart, such as a stamp and its arrival, are on one clock.
func SameClock(offset int64) bool { return -otherClock <= offset && offset <= otherClock }
