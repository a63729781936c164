package fusion

import (
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// An unstable model's prediction grows exponentially over a gap. Long before it overflows, it is too
// large for a measurement to correct in float64, and the update gives rounding error with a small variance.

var errDiverged = errors.New("the prediction has grown too large to correct")

const (
	// runaway is how many times its prior variance a state must have before a poor update is blamed on the prediction.
	runaway = 1e4
	// lostGap is the gap at which a stalled solve no longer certifies its covariance.
	lostGap = 1e-3
	// lostShare is the share of a sensor's deviation that rounding may cost the estimate.
	lostShare = 0.01
)

// diverged reports whether a runaway prediction has spoilt the update that has just ended with err.
// The runner's covariance must hold the prediction's.
func (r *runner) diverged(err error) bool {
	if r.first || !r.traits.Linear || !r.ranAway() {
		return false
	}
	if report := r.filter.Report(); err != nil || report.Status == sdp.Stalled && report.Gap > lostGap {
		return true
	}
	for i := range r.observations {
		o := &r.observations[i]
		for k := range o.Rows {
			if linalg.Epsilon*math.Abs(o.Rows[k].Innovation) > lostShare*math.Sqrt(o.inflated.At(k, k)) {
				return true
			}
		}
	}
	return false
}

func (r *runner) ranAway() bool {
	for i, s := range r.layout.States {
		if r.covariance.At(i, i) > runaway*max(s.Variance, layout.UnknownVariance*s.Scale*s.Scale) {
			return true
		}
	}
	return false
}

// giveUp drops a prediction to stamp that cannot be used, so that the measurements start the filter again.
func (r *runner) giveUp(stamp int64, cause error) {
	r.announce("cannot predict over %.6g s (%v); starting again from the measurements", stamps.Seconds(stamp-r.now.stamp), cause)
	r.restart()
	r.now.totals.Divergences++
}
