package fusion

import "github.com/drkf-ros/drkf/internal/estimate/stamps"

// coastAfter is the gap past which a prediction goes on from the one before.
const coastAfter = stamps.Second / 4

// coast keeps the last prediction into a silence. A nonlinear model crosses a gap in many steps,
// so a node whose sensors have stopped would otherwise work harder than one that is fusing them.
type coast struct {
	checkpoint
	// It holds while this runner has saved nothing else, as every change to the estimate ends in a save.
	runner *runner
	saves  uint64
}

// predict moves a runner that is at the latest checkpoint on to stamp.
func (c *coast) predict(r *runner, stamp int64) error {
	long := !r.traits.Linear && stamp-r.now.stamp > coastAfter
	if long && c.runner == r && c.saves == r.saves && c.stamp < stamp {
		r.restore(&c.checkpoint)
	}
	_, err := r.predict(stamp)
	if long && err == nil {
		r.now.stamp = stamp
		r.save(&c.checkpoint)
		c.runner, c.saves = r, r.saves
	}
	return err
}

// forgetAfter drops a prediction that has passed the stamp of a new input.
func (c *coast) forgetAfter(stamp int64) {
	if stamp < c.stamp {
		c.runner = nil
	}
}
