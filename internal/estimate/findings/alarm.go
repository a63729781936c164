package findings

// Alarm is raised by one level of evidence and cleared by a lower one, so that it does not flap between them.
type Alarm bool

// Update takes both levels of evidence, and reports whether the alarm is raised.
func (a *Alarm) Update(raise, keep bool) bool {
	*a = Alarm(raise || bool(*a) && keep)
	return bool(*a)
}

// Above raises the alarm once several of the total, and more than a share of it, are bad. It clears below half that share.
func (a *Alarm) Above(share float64, bad, total int) bool {
	const several = 3
	limit := share * float64(total)
	return a.Update(bad >= several && float64(bad) > limit, bad > 0 && float64(bad) > limit/2)
}

// episode is an alarm that remembers when it was first raised, and for how many seconds in all.
type episode struct {
	Alarm
	seen          bool
	from, seconds float64
}

// note records the alarm as it stands after a period that has just ended.
func (e *episode) note(p period) bool { return e.noteIf(p, true) }

// noteIf is note for an alarm that judges a window, and so outlasts its cause. The period counts only if it showed that cause itself.
func (e *episode) noteIf(p period, shown bool) bool {
	if bool(e.Alarm) && !e.seen {
		e.seen, e.from = true, p.end
	}
	if bool(e.Alarm) && shown {
		e.seconds += p.length
	}
	return bool(e.Alarm)
}

// period is the time between two checks, in seconds.
type period struct{ end, length float64 }

// windowLength is the number of periods that a check looks back over.
const windowLength = 10

// window holds the totals at the latest checks, oldest first. The oldest only marks where the window starts.
type window[T any] []T

func (w *window[T]) add(totals T) {
	if len(*w) > windowLength {
		*w = append((*w)[:0], (*w)[1:]...)
	}
	*w = append(*w, totals)
}

func (w window[T]) newest() *T { return &w[len(w)-1] }

// Clock turns stamps into seconds from the start. It passes over a jump, as when a bag loops or a clock is set.
type Clock struct {
	started bool
	stamp   int64
	Now     float64
}

// Advance moves the clock to the next stamp.
func (c *Clock) Advance(stamp int64) {
	const longestGap = 3600
	if step := float64(stamp-c.stamp) / 1e9; c.started && step > 0 && step <= longestGap {
		c.Now += step
	}
	c.started, c.stamp = true, stamp
}
