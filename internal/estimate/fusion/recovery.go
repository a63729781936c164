package fusion

import (
	"fmt"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

const (
	// leastRun is the fewest outliers in a row that can end a lockout.
	leastRun = 3
	// agreement is the most that successive innovations may differ, as a share of their size, and still tell of one offset.
	agreement = 0.5
	// reversal is the same share for an offset that is to undo an earlier jump, and reversible is for how long it may.
	reversal, reversible = 0.25, 30 * stamps.Second
	// probation, in recovery times, is how long the published covariance allows that a recovery was wrong.
	probation = 10
)

// outlierTrend follows a sensor's innovations, to tell a lasting offset from wild values.
type outlierTrend struct {
	// last holds the first few values' latest innovations.
	last [rigid.States]float64
	// agreeing counts, for each block, the latest outliers in a row that agree with the one before.
	agreeing [sensor.Blocks]int
	// jump holds the innovations with which each block's outliers last came to be believed. It can be undone until jumpUntil.
	jump      [rigid.States]float64
	jumpUntil [sensor.Blocks]int64
}

// followOutliers compares o's innovations with the sensor's previous ones.
func (r *runner) followOutliers(o *observation) {
	kept := &r.now.sensors[o.Measurement.Sensor]
	trend := &kept.trend
	var change, size [sensor.Blocks]float64
	for i := range o.Rows {
		if row := &o.Rows[i]; row.Value < len(trend.last) {
			step, variance := row.Innovation-trend.last[row.Value], o.inflated.At(i, i)
			if row.Angle {
				step = spatial.Wrap(step)
			}
			change[row.Block] += step * step / variance
			size[row.Block] += row.Innovation * row.Innovation / variance
			trend.last[row.Value] = row.Innovation
		}
	}
	for block := range sensor.Blocks {
		if kept.outliers[block].length == 0 || change[block] > agreement*agreement*size[block] {
			trend.agreeing[block] = 0
		} else {
			trend.agreeing[block]++
		}
	}
}

// outliersAgree reports whether o and the outliers before it tell of one offset.
func (r *runner) outliersAgree(o *observation, block int) bool {
	return r.now.sensors[o.Measurement.Sensor].trend.agreeing[block] >= leastRun
}

// rememberJump notes a block that is believed, if it shows the same offset as the outliers before it.
// Either the filter was wrong, or the gate has given way to a fault that lasts.
func (r *runner) rememberJump(o *observation, block int) {
	trend := &r.now.sensors[o.Measurement.Sensor].trend
	if trend.agreeing[block] == 0 {
		return
	}
	trend.jumpUntil[block] = r.now.stamp + reversible
	for i := range o.Rows {
		if row := &o.Rows[i]; row.Block == block && row.Value < len(trend.jump) {
			trend.jump[row.Value] = trend.last[row.Value]
		}
	}
}

// jumpsBack reports whether o, like the outlier before it, lies on the track that the block's last jump left.
// The fault that caused the jump has then ended, and a rejection threshold would keep the good measurements out.
func (r *runner) jumpsBack(o *observation, block int) bool {
	trend := &r.now.sensors[o.Measurement.Sensor].trend
	if o.Config.Outliers != config.OutliersReject || trend.agreeing[block] == 0 || r.now.stamp >= trend.jumpUntil[block] {
		return false
	}
	var miss, size float64
	for i := range o.Rows {
		if row := &o.Rows[i]; row.Block == block && row.Value < len(trend.jump) {
			jump := trend.jump[row.Value]
			left := row.Innovation + jump
			if row.Angle {
				left = spatial.Wrap(left)
			}
			miss += left * left / o.inflated.At(i, i)
			size += jump * jump / o.inflated.At(i, i)
		}
	}
	return miss < reversal*reversal*size
}

// recentlyMeasured reports whether a measurement of a state has been believed while a block of o's sensor was shut out,
// and within its recovery time if it has one.
func (r *runner) recentlyMeasured(o *observation, block, state int) bool {
	confirmed, recovery := r.now.confirmed[state], int64(o.Config.OutlierRecovery)
	return confirmed >= r.now.sensors[o.Measurement.Sensor].outliers[block].since && (recovery == 0 || r.now.stamp-confirmed < recovery)
}

// lockedOut reports whether a block has been shut out for the sensor's recovery time or has jumped back, and still is shut out, while
// it is at odds with no other sensor: it must pass the gate in those of its values that the others vouch for.
func (r *runner) lockedOut(o *observation, block int) bool {
	run, wait := r.now.sensors[o.Measurement.Sensor].outliers[block], int64(o.Config.OutlierRecovery)
	if r.holdsJump(o, block) { // It may have been the first few fixes that were wild.
		wait = min(wait, run.since-r.now.began)
	}
	waited := o.Config.OutlierRecovery != 0 && r.outliersAgree(o, block) && r.now.stamp-run.since >= wait
	if len(o.Rows) == 0 || !waited && !r.jumpsBack(o, block) {
		return false
	}
	shared := func(row *sensor.Row) bool {
		for state := range r.layout.States {
			if row.Reads(state) && !r.recentlyMeasured(o, block, state) {
				return false
			}
		}
		return row.Block == block
	}
	r.filter.Covariance(&r.covariance)
	r.gate.prepare(o, &r.covariance)
	return shutOut(o.Config, block, r.gate.distance(o, block)) && !shutOut(o.Config, block, r.gate.distanceOf(o, shared))
}

// recover ends a lockout. The runner's covariance must hold the prediction's.
func (r *runner) recover(o *observation, block int) error {
	kept := &r.now.sensors[o.Measurement.Sensor]
	since := kept.outliers[block].since
	kept.totals.Faults[Recovered]++
	r.notify(Notice{o.Measurement.Sensor, Recovered, fmt.Sprintf(
		"sensor %s: every measurement for %.3g s was an outlier; taking the sensor to be right", o.Config.Name, stamps.Seconds(r.now.stamp-since))})
	r.loosen(o, since)
	r.radii.Forget(o.source(block)) // The jump explains the misses.
	return r.filter.SetCovariance(&r.covariance)
}

// loosen takes from the model what would lock o's sensor out again: a wrong heading, or a wrong velocity
// that nothing has confirmed since the lockout began.
func (r *runner) loosen(o *observation, since int64) {
	if o.Measurement.Geometry.IsFix || r.sensed != nil && o.Config.Locates() {
		r.now.world.ForgetHeading()
	}
	for i, scale := range r.layout.Model.Of(r.scale) {
		if r.traits.Linear && r.now.confirmed[i] < since {
			r.covariance.SetSym(i, i, r.covariance.At(i, i)+layout.UnknownVariance*scale*scale)
		}
	}
}

// noteJump remembers how far a recovery has moved the model's states. A jump back cancels the one before.
func (r *runner) noteJump(o *observation, before, after []float64) {
	now, n := &r.now, r.layout.Model.Size
	if len(now.jump) == 0 || now.stamp >= now.jumpUntil {
		now.jump = slices.Grow(now.jump[:0], n)[:n]
		clear(now.jump)
	}
	for state := range n {
		if now.confirmed[state] > outdated { // Else no sensor had vouched for the old value.
			now.jump[state] += after[state] - before[state]
		}
	}
	// A track that had barely begun when the sensor left it deserves little doubt.
	var lasted int64
	for _, run := range now.sensors[o.Measurement.Sensor].outliers {
		if run.length > 0 {
			lasted = max(lasted, run.since-now.began)
		}
	}
	now.jumpUntil = now.stamp + probation*min(int64(o.Config.OutlierRecovery), lasted)
}

// coverJump widens an estimate's covariance to reach the track that a recent recovery left, since the sensor may have been
// wrong all along. The filter's own covariance cannot hold that doubt: the sensor's next measurements would remove it.
func (r *runner) coverJump(dst *Estimate) {
	if r.now.stamp >= r.now.jumpUntil {
		return
	}
	n, states := len(dst.State), r.layout.Carried
	for i, a := range r.now.jump {
		for j, b := range r.now.jump {
			dst.Covariance[states[i]*n+states[j]] += a * b
		}
	}
}
