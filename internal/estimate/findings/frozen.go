package findings

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// A receiver may hold its position while the robot stands, round it to a metre, or be published faster than it measures.
// So it counts as frozen only once it has stayed the same for so many seconds, metres of dead reckoning, and deviations of a fix.
const frozenSeconds, frozenMetres, frozenDeviations = 3, 3, 3

// repetition follows a position that stays the same to the last digit.
type repetition struct {
	// first is the earliest fix at the present position.
	first   fix
	started bool
	// frozen is raised until the position changes. seconds and metres are those of the latest fix at which it was.
	frozen          episode
	seconds, metres float64
}

// add takes a fix whose place by dead reckoning is known.
func (r *repetition) add(f fix) {
	if !r.started || f.position != r.first.position || f.stamp < r.first.stamp {
		r.first, r.started, r.frozen.Alarm = f, true, false
		return
	}
	seconds, metres := stamps.Seconds(f.stamp-r.first.stamp), cmplx.Abs(f.reckoned.sub(r.first.reckoned).byHeading)
	if r.frozen.Update(seconds >= frozenSeconds && metres >= max(frozenMetres, frozenDeviations*math.Sqrt(f.variance)), true) {
		r.seconds, r.metres = seconds, metres
	}
}

func (m *Monitor) checkFrozen(all []Finding, i int, p period) []Finding {
	if m.heading.tracks[i].repeats.frozen.note(p) {
		return append(all, m.frozen(i))
	}
	return all
}

func (m *Monitor) reviewFrozen(all []Finding, i int) []Finding {
	e := &m.heading.tracks[i].repeats.frozen
	if !e.seen {
		return all
	}
	f := m.frozen(i)
	f.From = e.from
	return append(all, f)
}

func (m *Monitor) frozen(i int) Finding {
	r := &m.heading.tracks[i].repeats
	return Finding{
		Kind: Frozen, Severity: Error, Sensor: m.cfg.Sensors[i].Name,
		Message: fmt.Sprintf("it repeated one position for %.0f s, while the measured speed took the robot %.0f m away", r.seconds, r.metres),
		Advice:  "check its driver, which must not publish an old position under a new stamp; if the robot did stand still, its wheels were spinning",
	}
}
