package fusion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// A state that nothing has measured is its prior carried along by the model: the track. Its first measurement may
// show that the prior was a mere guess, as a pose in a far frame does. It may also be worth less than the track,
// as the origin with a huge variance is, which a visual odometry gives while it is lost.

const (
	// youngTrack is the age up to which a track holds too little to be set against an ordinary measurement.
	youngTrack = stamps.Second
	// longestObjection is the most that a sensor waits for its first measurements to overrule the gate.
	longestObjection = 30 * stamps.Second
	// plausibleDistance is the Mahalanobis distance up to which noise explains a first measurement better than a wrong prior does.
	plausibleDistance = 3.5
)

// mayStart reports whether a block may be adopted for states that nothing has measured. It prepares the gate for o.
func (r *runner) mayStart(o *observation, block int) bool {
	r.filter.Covariance(&r.covariance)
	r.gate.prepare(o, &r.covariance)
	if r.bearsOutPrior(o, block) {
		return false
	}
	gated := o.Config.Outliers == config.OutliersReject && !r.traits.Linear && !r.startsAfresh(o)
	if !gated || !shutOut(o.Config, block, r.gate.distance(o, block)) {
		return true
	}
	// A body may be moving as the filter starts.
	if isRate := r.layout.States[o.Rows[r.gate.members[0]].First].Role == layout.Rate; isRate && r.trackIsYoung() {
		return true
	}
	if !r.objectionStands(o, block) {
		return false
	}
	for _, row := range r.gate.members {
		if !r.trackExplains(o, row) {
			return true
		}
	}
	return false
}

// objectionStands reports whether a block has shown one offset, past its rejection threshold, for as long as the track
// had lasted without it. Against a young track from a guessed start, two measurements are enough: to wait for more
// would only give a later fault of the sensor the chance to be taken for the start.
func (r *runner) objectionStands(o *observation, block int) bool {
	kept := &r.now.sensors[o.Measurement.Sensor]
	since := kept.outliers[block].since
	if since-r.now.began < youngTrack && r.design.Config.InitialState == nil {
		return kept.trend.agreeing[block] > 0
	}
	return r.outliersAgree(o, block) && r.now.stamp-since >= min(since-r.now.began, longestObjection)
}

// bearsOutPrior reports whether a block agrees with a rigid body's track. Its prior was then no mere guess,
// and to adopt the block would trade the track for the noise of one sample. The gate must be prepared for o.
func (r *runner) bearsOutPrior(o *observation, block int) bool {
	return !r.traits.Linear && !r.startsAfresh(o) && r.gate.distance(o, block) <= min(plausibleDistance, threshold(o.Config, block))
}

// startsAfresh reports whether there is no track to set against o. The Earth's frame owes nothing to where the filter began.
func (r *runner) startsAfresh(o *observation) bool {
	return r.first && r.design.Config.InitialState == nil || o.Measurement.Geometry.IsFix
}

// outweighs reports whether a row is worth more than the track. The gate must be prepared for o.
func (r *runner) outweighs(o *observation, row int) bool {
	switch {
	case !r.weaker(o, row) || !r.trackExplains(o, row):
		return true
	case r.vague(o, row):
		// With other sensors, a rigid body has a track from its first moment.
		return r.startsAfresh(o) && (r.traits.Linear || len(r.sensors) == 1 || o.Measurement.Geometry.IsFix)
	}
	return r.startsAfresh(o) || r.trackIsYoung()
}

func (r *runner) trackIsYoung() bool { return r.now.stamp-r.now.began < youngTrack }

// weaker reports whether a row's variance exceeds that of its prediction. The gate must be prepared for o.
func (r *runner) weaker(o *observation, row int) bool {
	return 2*o.inflated.At(row, row) > r.gate.spread[row*r.gate.size+row]
}

// vague reports whether a row's variance says that the sensor does not know. Such a row confirms nothing.
func (r *runner) vague(o *observation, row int) bool {
	unit := o.Config.Scale[o.Rows[row].Value]
	unknown := layout.UnknownVariance * unit * unit
	if o.Rows[row].Angle {
		unknown = math.Pi * math.Pi / 3 // that of an angle drawn evenly
	}
	return o.inflated.At(row, row) >= unknown && r.weaker(o, row)
}

// trackExplains reports whether a row's innovation is no more than its noise and the way that the states
// have come from their prior, which a sensor that is lost, or that starts late from its own origin, leaves out.
func (r *runner) trackExplains(o *observation, index int) bool {
	row, x := &o.Rows[index], r.filter.State()
	var way float64
	for state := row.First; state < row.Last; state++ {
		way += row.C[state] * (x[state] - r.layout.States[state].Mean)
	}
	return math.Abs(row.Innovation) <= math.Abs(way)+wildDistance*math.Sqrt(o.inflated.At(index, index))
}
