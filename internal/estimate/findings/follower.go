package findings

import "github.com/drkf-ros/drkf/internal/estimate/fusion"

// Follower is a [Monitor] for a recording, whose checks go by the stamps of the estimates.
type Follower struct {
	*Monitor
	engine *fusion.Engine
	clock  Clock
	totals fusion.Stats
}

// Follow returns a follower of an engine that is yet to run. The caller still passes on what that accepts and notifies.
func Follow(engine *fusion.Engine) *Follower {
	return &Follower{Monitor: New(engine.Config()), engine: engine}
}

// Add takes an estimate, and makes a check if one is due.
func (f *Follower) Add(e *fusion.Estimate) {
	f.Estimated(e)
	f.clock.Advance(e.Steady)
	if f.clock.Now >= f.now+Period {
		f.CheckNow()
	}
}

// CheckNow makes a check, as at the end of the recording, and returns the engine's totals.
func (f *Follower) CheckNow() *fusion.Stats {
	f.engine.Stats(&f.totals)
	f.Check(Sample{Time: f.clock.Now, Config: f.engine.Config(), Stats: &f.totals})
	return &f.totals
}
