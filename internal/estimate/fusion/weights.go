package fusion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
	"github.com/drkf-ros/drkf/internal/num/chisquare"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// The redescending rule gives a block a weight w. Its gain K is solved for as ever, and then applied as w K.
// Beyond the threshold the block's pull stops growing, as under Huber's rule, and far beyond it the pull falls to zero.

const (
	// farRatio is how many times the threshold counts as far: 5 standard deviations by default.
	farRatio = 5 / 1.5
	// A sensor that is much more exact than the prediction is seldom the one at fault, so its distances count for less:
	// by the root of its share in the spread, down to leastCredit. Far ones count in full from a share of fullShare.
	leastCredit, fullShare = 0.1, 0.1
	// A model's own faults grow while nothing checks it, so the threshold grows with each second since the sensor's last report, up to this.
	mostUnchecked = 5
)

// gradual is how many times its sudden part an innovation may be and still count in full.
// The rest has built up over time, and is more likely the filter lagging.
const gradual = 1.5

// redescend weighs the block that the gate has just measured at a distance, and reports whether it is far out.
func (r *runner) redescend(o *observation, kept *sensorState, block int, distance float64) (far bool) {
	g, noise := &r.gate, &kept.noise[block]
	var sudden, share float64
	for _, i := range g.members {
		row, spread := &o.Rows[i], g.spread[i*g.size+i]
		c := &r.channels[o.Measurement.Sensor][o.Channel(row)]
		sudden += square(row.Innovation-c.believed) / (spread + c.variance)
		share += o.inflated.At(i, i) / spread / float64(len(g.members))
	}
	// A prediction that has grown uncertain because the sensor was shut out is no credit to the sensor.
	if kept.outliers[block].length == 0 {
		noise.share, noise.jumped = share, 2*math.Sqrt(sudden) > distance
	}
	knee := r.knee(o, block)
	pull := min(distance, gradual*math.Sqrt(sudden)) * max(leastCredit, math.Sqrt(noise.share)) / knee
	var beyond float64
	o.blocked = r.outvoted(o, distance)
	switch {
	case o.blocked, r.holdsJump(o, block) && shutOut(o.Config, block, distance):
		beyond = math.Inf(1)
	case noise.jumped: // A miss that has built up is the filter's own, and only the sensor can mend it.
		beyond = distance * max(leastCredit, min(1, math.Sqrt(noise.share/fullShare))) / (farRatio * knee)
	}
	if pull > 1 || beyond > 1 {
		o.weights[block] = 1 / max(pull, 1) / square(max(beyond, 1))
		o.spread = append(o.spread[:0], g.spread...)
	}
	return beyond > 1
}

// knee returns the distance at which the pull of the block that the gate has just measured stops growing.
func (r *runner) knee(o *observation, block int) float64 {
	var unchecked float64
	if last := r.now.sensors[o.Measurement.Sensor].lastFused; last != stamps.Never {
		unchecked = stamps.Seconds(r.now.stamp - last)
	}
	return threshold(o.Config, block) * widening(len(r.gate.members)) * r.radii.Allowance(o.source(block)) * max(1, min(unchecked, mostUnchecked))
}

// holdsJump reports whether a block has jumped, and has kept one offset since. A jump is taken whole or not at all:
// let in little by little, it would pass into the heading and the biases. That needs motion sensors to coast on.
func (r *runner) holdsJump(o *observation, block int) bool {
	jumped := r.now.sensors[o.Measurement.Sensor].noise[block].jumped
	return jumped && r.sensed != nil && block == sensor.PoseBlock && o.Config.Outliers == config.OutliersRedescending && o.Config.OutlierRecovery > 0 && o.Config.Anchors == nil && r.outliersAgree(o, block)
}

// widening is the factor on a threshold for one or two values with which as few blocks of more values pass it.
func widening(rows int) float64 {
	const z = 0.45 // 1.5 standard deviations hold 67% of two values
	return math.Sqrt(max(1, chisquare.Quantile(z, rows)/chisquare.Quantile(z, 2)))
}

// applyWeights shrinks the innovations that the filter will see.
func (o *observation) applyWeights() {
	for i := range o.Rows {
		if w := o.weights[o.Rows[i].Block]; w < 1 {
			o.y[i] -= (1 - w) * o.Rows[i].Innovation
		}
	}
}

// restoreVariance adds K (I − W) S (I − W) Kᵀ to the posterior, which makes it that of the weighted gain.
// The runner's covariance must hold the posterior. It reports whether any weight was below one.
func (r *runner) restoreVariance() (weighted bool) {
	n, column := len(r.scale), 0
	for _, o := range r.used {
		m := len(o.Rows)
		if len(o.spread) > 0 {
			weighted = true
			w := &r.weighing
			w.unused.Zero(m, n)
			w.spread.Zero(m, m)
			for i := range o.Rows {
				copy(w.spread.Row(i), o.spread[i*m:])
				for state := range n {
					w.unused.Set(i, state, (1-o.weights[o.Rows[i].Block])*r.gain.At(state, column+i))
				}
			}
			w.p.SetSym(&r.covariance)
			w.p.AddCongruence(&w.unused, &w.spread, &w.work)
			w.p.ToSym(&r.covariance)
		}
		column += m
	}
	return weighted
}

// weighing is the workspace of restoreVariance.
type weighing struct{ unused, spread, p, work linalg.Mat }
