package fusion

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// gate measures innovations against the spread expected with every noise at the edge of its ball.
// That spread needs no solve, so an outlier can be dealt with before the stage is stated.
type gate struct {
	// spread is S = C P Cᵀ + R for all the rows of an observation, row-major.
	spread []float64
	size   int
	// members lists the rows of the block last measured, and whitened is their innovation times L⁻¹, with L Lᵀ = S.
	members                       []int
	whitened, transposed, product []float64
	block, factor                 linalg.Mat
}

// prepare computes the spread of o for the predicted covariance p.
func (g *gate) prepare(o *observation, p *mat.SymDense) {
	n, m := p.SymmetricDim(), len(o.Rows)
	g.size, g.spread = m, append(g.spread[:0], o.inflated.RawSymmetric().Data...)
	g.transposed, g.product = slices.Grow(g.transposed[:0], n*m)[:n*m], slices.Grow(g.product[:0], n*m)[:n*m]
	for a := range o.Rows {
		for k, c := range o.Rows[a].C {
			g.transposed[k*m+a] = c
		}
	}
	clear(g.product)
	linalg.Gemm(n, m, n, 1, p.RawSymmetric().Data, n, 1, g.transposed, m, g.product, m)
	linalg.Gemm(m, m, n, 1, g.transposed, 1, m, g.product, m, g.spread, m)
}

// distance returns the Mahalanobis distance √(eᵀ S⁻¹ e) of one block, whose rows it leaves in members.
func (g *gate) distance(o *observation, block int) float64 {
	return g.distanceOf(o, func(row *sensor.Row) bool { return row.Block == block })
}

// distanceOf is distance for any choice of rows. That of none is zero.
func (g *gate) distanceOf(o *observation, chosen func(*sensor.Row) bool) float64 {
	g.members = g.members[:0]
	for i := range o.Rows {
		if chosen(&o.Rows[i]) {
			g.members = append(g.members, i)
		}
	}
	m := len(g.members)
	g.block.Zero(m, m)
	g.whitened = g.whitened[:0]
	for a, row := range g.members {
		g.whitened = append(g.whitened, o.Rows[row].Innovation)
		for b, column := range g.members {
			g.block.Set(a, b, g.spread[row*g.size+column])
		}
	}
	if g.factor.Cholesky(&g.block) == 0 { // Rounding has left the prediction no room for any innovation.
		return math.Inf(1)
	}
	g.factor.SolveLower(g.whitened)
	return math.Sqrt(floats.Dot(g.whitened, g.whitened))
}

// threshold returns the distance beyond which a block is an outlier.
func threshold(s *config.Sensor, block int) float64 {
	switch {
	case s.Outliers == config.OutliersNone:
		return math.Inf(1)
	case s.BlockThresholds[block] > 0:
		return s.BlockThresholds[block]
	}
	return s.OutlierThreshold
}

// wildDistance is the least distance at which a shrunk measurement counts as not believed.
const wildDistance = 5

// shutOut reports whether the gate keeps a block at this distance from correcting the filter.
func shutOut(s *config.Sensor, block int, distance float64) bool {
	if s.Outliers == config.OutliersRedescending {
		return distance > farRatio*threshold(s, block)
	}
	return distance > threshold(s, block) && (s.Outliers == config.OutliersReject || distance > wildDistance)
}

// screen records an observation's innovations and deals with its outliers.
// The runner's covariance must hold the prediction's.
func (r *runner) screen(o *observation) {
	kept := &r.now.sensors[o.Measurement.Sensor]
	if len(o.Rows) == 0 {
		if o.Reference {
			kept.totals.Fused++ // The next pose is measured from it.
			return
		}
		kept.totals.Faults[NoValue]++
		r.notify(Notice{o.Measurement.Sensor, NoValue, fmt.Sprintf(
			"sensor %s: dropped a measurement: its values are missing, or lie outside the plane of two_d_mode", o.Config.Name)})
		return
	}
	if o.OutOfPlane != nil {
		kept.totals.Faults[OutOfPlane]++
		r.notify(Notice{o.Measurement.Sensor, OutOfPlane, fmt.Sprintf(
			"sensor %s: left out a value that its mounting turns out of the plane of two_d_mode; measures names the sensor's own axes, so list all of %s",
			o.Config.Name, strings.Join(o.OutOfPlane, ", "))})
	}
	r.gate.prepare(o, &r.covariance)
	rejected, wild := r.judgeBlocks(o, kept)
	kept.lastFused, kept.radius = r.now.stamp, o.radius
	if rejected != [sensor.Blocks]bool{} {
		o.Keep(func(row *sensor.Row) bool { return !rejected[row.Block] })
		if len(o.Rows) == 0 {
			kept.totals.Faults[Rejected]++
			r.notify(Notice{o.Measurement.Sensor, Rejected, fmt.Sprintf("sensor %s: rejected an outlier", o.Config.Name)})
			return
		}
		o.assemble(r.filter.State(), r.radii)
	}
	if r.sensed != nil {
		r.sense(o)
	}
	o.applyWeights()
	if o.altered || wild {
		kept.totals.Faults[Outlier]++
	}
	if wild {
		kept.totals.ShutOut++
	}
	kept.totals.Fused++
}

// judgeBlocks applies the sensor's outlier rule to each block. It returns those to drop, and whether any was shut out.
func (r *runner) judgeBlocks(o *observation, kept *sensorState) (rejected [sensor.Blocks]bool, wild bool) {
	for block := range sensor.Blocks {
		distance := r.gate.distance(o, block)
		if len(r.gate.members) == 0 {
			continue
		}
		shut := shutOut(o.Config, block, distance)
		switch limit := threshold(o.Config, block); {
		case o.Config.Outliers == config.OutliersRedescending:
			shut = r.redescend(o, kept, block, distance)
		case !(distance > limit):
		case o.Config.Outliers == config.OutliersReject:
			rejected[block], o.altered = true, true
		default:
			r.shrink(o, distance/limit)
		}
		if len(o.unsure) == 0 {
			r.record(o, kept, distance/r.covered(o, block), shut)
		}
		wild = wild || shut
		r.learn(o, block, distance, shut)
		if !shut {
			r.rememberJump(o, block)
		}
		r.track(o, &kept.outliers[block], shut)
	}
	return rejected, wild
}

// covered returns the part of a block's allowance that the published covariance makes up for.
func (r *runner) covered(o *observation, block int) float64 {
	if r.lasting == nil {
		return 1
	}
	return r.radii.Allowance(o.source(block))
}

// shrink divides the influence of the judged block by ratio, which is Huber's rule, by adding
// (ratio − 1) S to its noise. An outlier lies outside the ball, so the sensor's noise is then taken as known.
func (r *runner) shrink(o *observation, ratio float64) {
	if !o.altered {
		o.noise.CopySym(&o.inflated)
		o.sensor.Noise.Radius, o.balls, o.altered = 0, o.balls[:0], true
	}
	g := &r.gate
	for i, a := range g.members {
		for _, b := range g.members[i:] {
			o.noise.SetSym(a, b, o.noise.At(a, b)+(ratio-1)*g.spread[a*g.size+b])
		}
	}
}

// track follows the judged block's run of outliers, and confirms its states when it is believed.
func (r *runner) track(o *observation, run *outlierRun, shut bool) {
	if shut {
		if run.length == 0 {
			run.since = r.now.stamp
		}
		run.length++
		return
	}
	run.length = 0
	for _, member := range r.gate.members {
		row := &o.Rows[member]
		for state := row.First; state < row.Last; state++ {
			if row.Reads(state) && !r.vague(o, member) {
				r.now.confirmed[state] = r.now.stamp
			}
		}
	}
}

// mostDistance caps what one wild sample adds to the totals.
const mostDistance = 10

// record adds the judged block to the sensor's innovation totals.
func (r *runner) record(o *observation, kept *sensorState, distance float64, shut bool) {
	g := &r.gate
	in := Innovations{Values: len(g.members), Squared: min(distance*distance, mostDistance*mostDistance*float64(len(g.members)))}
	for _, member := range g.members {
		row := &o.Rows[member]
		if row.Value < len(kept.lastInnovation) {
			e := max(-mostDistance, min(row.Innovation/math.Sqrt(g.spread[member*g.size+member]), mostDistance))
			before := kept.lastInnovation[row.Value]
			in.Power += (e*e + before*before) / 2
			in.Lagged += e * before
			kept.lastInnovation[row.Value] = e
		}
	}
	kept.totals.Innovations = kept.totals.Innovations.Add(in)
	if shut {
		kept.totals.Wild = kept.totals.Wild.Add(in)
	}
}
