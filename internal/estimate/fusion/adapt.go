package fusion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/estimate/radii"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/estimate/stamps"
)

// This file feeds the parts of noise: auto with what each stage shows of its sensors.

// channel is what the stages remember of one thing that a sensor reads.
type channel struct {
	valid bool
	block int
	// innovation is the latest, in its own deviations. residual is what its update left of it, with about this variance.
	innovation, residual, variance float64
	// believed is the latest residual that the gate let pass.
	believed float64
	// stamp is that of the latest innovation.
	stamp int64
	quiet quiet
}

// inUse is what the stages have made of the noise of one block of a sensor.
type inUse struct {
	// growth is how many times its nominal deviation its latest ball reached.
	growth float64
	// correlation is a running mean over so many pairs of successive innovations.
	correlation float64
	pairs       int
	// share is the sensor's part of the block's spread, when it was last believed.
	share float64
	// jumped is set where its run of outliers began suddenly.
	jumped bool
}

const (
	// The running correlation starts as if from so many pairs, at a value that takes errors to last until shown otherwise.
	firstCorrelation, firstPairs = 0.5, 5
	// forgetting gives it a memory of 50 pairs.
	forgetting = 0.02
	// usualDistance holds 99% of a position's innovations.
	usualDistance = 3
	// shortestBurst tells a fault that has come and gone from the tail of a sensor's noise.
	shortestBurst = stamps.Second
)

// learns reports whether any part needs to know how the innovations go.
func (r *runner) learns() bool { return r.lasting != nil || radii.Learns(r.design.Config) }

// learn takes the innovation of the block that the gate has just measured at a distance.
func (r *runner) learn(o *observation, block int, distance float64, wild bool) {
	index, g := o.Measurement.Sensor, &r.gate
	kept := &r.now.sensors[index]
	u := &kept.noise[block]
	u.growth = o.growth[block]
	if !r.learns() || o.lost && block == sensor.PoseBlock {
		return
	}
	if wild && block == sensor.PoseBlock && r.lasting != nil {
		r.lasting.noteDispute(o)
	}
	// A sensor that is back where it was has had a burst of wild values, which says nothing of its usual noise.
	if run := kept.outliers[block]; !wild && run.length >= leastRun && r.now.stamp-run.since >= shortestBurst && distance < usualDistance*r.radii.Usual(o.source(block)) {
		r.radii.Forget(o.source(block))
	}
	e := radii.Evidence{
		Rows: len(g.members), Count: u.pairs, Squared: square(distance), Wild: wild, Run: kept.outliers[block].length, Interval: stamps.Seconds(r.now.stamp - kept.lastFused),
	}
	var product, power, powerBefore float64
	for _, i := range g.members {
		row, spread, noise := &o.Rows[i], g.spread[i*g.size+i], o.inflated.At(i, i)
		c, normalised := &r.channels[index][o.Channel(row)], row.Innovation/math.Sqrt(spread)
		if c.valid {
			e.Change += square(row.Innovation-c.residual) / (spread + c.variance)
			product, power, powerBefore = product+normalised*c.innovation, power+square(normalised), powerBefore+square(c.innovation)
		}
		e.Share += noise / spread / float64(e.Rows)
		c.stamp, c.block, c.innovation, c.variance = r.now.stamp, row.Block, normalised, noise*noise/spread
		c.valid, c.residual = true, row.Innovation // as it stays if the gate rejects it
	}
	if len(o.unsure) > 0 || o.blocked {
		return
	}
	if size := math.Sqrt(power) * math.Sqrt(powerBefore); size > 0 && !math.IsInf(size, 0) {
		u.correlation += max(forgetting, 1/float64(u.pairs+firstPairs)) * (product/size - u.correlation)
		u.pairs++
	}
	e.Correlation = u.correlation
	r.radii.Feed(o.source(block), e)
}

// discountLost gives no weight to a pose whose message says that the sensor is lost, as by a variance of 9999.
// Under noise: auto the prior of the position is wider still, so that the filter would follow it.
func (r *runner) discountLost(o *observation) {
	const lost, weightless = 1e3, 1e12 // m²
	if !r.design.Config.Auto.On || !r.traits.Framed || o.Config.Covariance != nil || o.Measurement.Geometry.IsFix || !o.Config.Locates() {
		return
	}
	for i := range o.Rows {
		row := &o.Rows[i]
		if variance := o.Covariance.At(row.Value, row.Value); isPosition(row) && variance >= lost {
			o.Covariance.SetSym(row.Value, row.Value, max(variance, weightless))
			o.lost = o.lost || row.Reads(rigid.X) // A sensor may also say so of a height that it does not know.
		}
	}
}

func square(x float64) float64 { return x * x }

// followGain shows the update's gain to the parts that depend on it.
func (r *runner) followGain() error {
	calibrates := len(r.scale) > r.layout.Model.Size
	if len(r.used) == 0 || !r.learns() && !calibrates {
		return nil
	}
	for i := range r.observations {
		r.noteResiduals(&r.observations[i])
	}
	r.filter.Gain(&r.gain)
	if r.lasting != nil {
		r.lasting.update(&r.gain, r.used)
	}
	r.filter.Covariance(&r.covariance)
	weighted, tied := r.restoreVariance(), r.tieToScales()
	called, err := r.callUpReserve()
	if err != nil || !weighted && !tied && !called {
		return err
	}
	return r.filter.SetCovariance(&r.covariance)
}

// noteResiduals remembers what the update has left of each innovation.
func (r *runner) noteResiduals(o *observation) {
	for i := range o.Rows {
		row := &o.Rows[i]
		if o.lost && row.Block == sensor.PoseBlock {
			continue
		}
		c, weight := &r.channels[o.Measurement.Sensor][o.Channel(row)], o.weights[row.Block]
		c.valid, c.residual = true, o.y[i]+(1-weight)*row.Innovation-floats.Dot(row.C, r.filter.State())
		c.believed += weight * (c.residual - c.believed)
	}
}

// sense gives the readings of speeds, rates and accelerations to the process noise.
func (r *runner) sense(o *observation) {
	for i := range o.Rows {
		row := &o.Rows[i]
		if row.First == row.Last || r.layout.States[row.First].Role != layout.Rate {
			continue
		}
		reading := motion.Reading{
			Sensor: o.Measurement.Sensor, Index: row.Value, Stamp: r.now.stamp, Triple: r.layout.Carried[row.First] / 3 * 3,
			Value: row.Measured, Variance: o.Covariance.At(row.Value, row.Value),
		}
		for state := row.First; state < row.Last; state++ {
			reading.Derivative[r.layout.Carried[state]%3] = row.C[state]
		}
		r.sensed.Feed(&reading)
	}
}

// expect shows the process noise the measurements that the next prediction leads to.
func (r *runner) expect(measurements []sensor.Measurement) {
	if r.sensed == nil {
		return
	}
	r.sensed.ExpectNothing()
	for i := range measurements {
		m := &measurements[i]
		if s := &r.design.Config.Sensors[m.Sensor]; s.Inertial && s.Errors.Bias != nil && !s.Differential {
			r.sensed.Expect(m.Sensor, m.Values)
		}
	}
}

// sensorsAllowance is the most that the sensors' own lasting errors are taken to explain.
const sensorsAllowance = 2

// processGrowth returns how many times its nominal deviation the process noise must have. Innovations that last,
// and are too large to be the sensors' own errors, show that a linear model's process noise is too small.
func (r *runner) processGrowth() float64 {
	if !r.traits.Linear || !r.design.Config.Auto.AdaptiveRadii {
		return 1
	}
	allowance, _ := r.allowance()
	return max(1, allowance/sensorsAllowance)
}

// wander returns the density that a rigid body's position needs to catch up with fixes that have drawn away from it,
// as they do when the wheels slip. Fixes that have jumped away are left to the outlier rule.
func (r *runner) wander() (density float64) {
	const catchUp = 1.0 // seconds
	allowance, latest := r.allowance()
	if allowance <= sensorsAllowance || !r.design.Config.Auto.AdaptiveRadii || stamps.Seconds(r.now.stamp-latest) > catchUp {
		return 0
	}
	for i, locates := range r.locates {
		if kept := &r.now.sensors[i]; locates && kept.lastFused == latest && kept.outliers[sensor.PoseBlock].length == 0 {
			density = max(density, r.channels[i][0].variance)
		}
	}
	return density * square(allowance/sensorsAllowance-1) / catchUp
}

// barred reports whether every sensor that says where the robot is, and still reports, is shut out with no recovery to come.
// Only a growing covariance can open that gate.
func (r *runner) barred() (barred bool) {
	for i, locates := range r.locates {
		kept := &r.now.sensors[i]
		if !locates || stamps.Seconds(r.now.stamp-kept.lastFused) > blindTime {
			continue
		}
		if kept.outliers[sensor.PoseBlock].length < leastRun || r.design.Config.Sensors[i].OutlierRecovery > 0 {
			return false
		}
		barred = true
	}
	return barred
}

// predict moves the filter on to stamp, and reports whether that was one design period.
func (r *runner) predict(stamp int64) (regular bool, err error) {
	r.predictor.Growth = r.processGrowth()
	if r.sensed != nil {
		r.sensed.Wander, r.sensed.Doubted = r.wander(), r.barred()
	}
	if r.slip != nil {
		r.sensed.Doubted = r.sensed.Doubted || r.slip.now.doubted > 0
		r.slip.advance(r.layout.Body(r.filter.State()), stamps.Seconds(stamp-r.now.stamp))
	}
	return r.model.Predict(r.predictor, r.now.stamp, stamp)
}

// locatingSensors marks the sensors that say where the robot is. Where a linear model's states have other names, all do.
func locatingSensors(cfg *config.Config) []bool {
	locates := make([]bool, len(cfg.Sensors))
	for i := range locates {
		locates[i] = cfg.Sensors[i].Locates()
	}
	if cfg.Model.Traits().Linear && !slices.Contains(locates, true) {
		return slices.Repeat([]bool{true}, len(locates))
	}
	return locates
}

// allowance returns the least allowance among the sensors that say where the robot is, and when one of them last did.
// It is the least because a sensor that another contradicts is itself at fault.
func (r *runner) allowance() (least float64, latest int64) {
	least, latest = math.Inf(1), stamps.Never
	for i, counts := range r.locates {
		if counts {
			latest = max(latest, r.now.sensors[i].lastFused)
		}
	}
	for i, counts := range r.locates {
		if counts && stamps.Seconds(latest-r.now.sensors[i].lastFused) <= blindTime {
			least = min(least, r.radii.Allowance(radii.Source{Sensor: i, Block: sensor.PoseBlock}))
		}
	}
	if math.IsInf(least, 0) {
		return 1, latest
	}
	return least, latest
}
