package fusion

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// judge measures innovations against the spread expected with every noise at the edge of its ball.
// That spread needs no solve, so an outlier can be dealt with before the stage is stated.
type judge struct {
	// spread is S = C P Cᵀ + R for all the rows of an observation, row-major.
	spread []float64
	size   int
	// members lists the rows of the block last measured.
	members                     []int
	factor, transposed, product []float64
}

// prepare computes the spread of o for the predicted covariance p.
func (j *judge) prepare(o *observation, p *mat.SymDense) {
	n, m := p.SymmetricDim(), len(o.rows)
	j.size, j.spread = m, append(j.spread[:0], o.inflated.RawSymmetric().Data...)
	j.transposed, j.product = slices.Grow(j.transposed[:0], n*m)[:n*m], slices.Grow(j.product[:0], n*m)[:n*m]
	for a := range o.rows {
		for k, c := range o.rows[a].c {
			j.transposed[k*m+a] = c
		}
	}
	clear(j.product)
	linalg.Gemm(n, m, n, 1, p.RawSymmetric().Data, n, 1, j.transposed, m, j.product, m)
	linalg.Gemm(m, m, n, 1, j.transposed, 1, m, j.product, m, j.spread, m)
}

// distance returns the Mahalanobis distance √(eᵀ S⁻¹ e) of one block, whose rows it leaves in members.
func (j *judge) distance(o *observation, block int) float64 {
	return j.distanceOf(o, func(row *row) bool { return row.block == block })
}

// distanceOf is distance for any choice of rows. That of none is zero.
func (j *judge) distanceOf(o *observation, chosen func(*row) bool) float64 {
	j.members = j.members[:0]
	for i := range o.rows {
		if chosen(&o.rows[i]) {
			j.members = append(j.members, i)
		}
	}
	// Factor [S; eᵀ] row by row: the last row of the Cholesky factor is L⁻¹ e.
	m := len(j.members)
	j.factor = slices.Grow(j.factor[:0], (m+1)*m)[:(m+1)*m]
	var squared float64
	for a := range m + 1 {
		for b := range min(a+1, m) {
			v := o.rows[j.members[b]].innovation
			if a < m {
				v = j.spread[j.members[a]*j.size+j.members[b]]
			}
			v -= floats.Dot(j.factor[a*m:][:b], j.factor[b*m:][:b])
			if a == b {
				j.factor[a*m+b] = math.Sqrt(max(v, math.SmallestNonzeroFloat64))
				continue
			}
			j.factor[a*m+b] = v / j.factor[b*m+b]
			if a == m {
				squared += j.factor[a*m+b] * j.factor[a*m+b]
			}
		}
	}
	return math.Sqrt(squared)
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
	return distance > threshold(s, block) && (s.Outliers == config.OutliersReject || distance > wildDistance)
}

// screen records an observation's innovations and deals with its outliers.
// The runner's covariance must hold the prediction's.
func (r *runner) screen(o *observation) {
	sensor := &r.now.sensors[o.measurement.Sensor]
	if len(o.rows) == 0 {
		if o.config.Differential && !sensor.reference.valid {
			sensor.totals.Fused++ // The next pose is measured from it.
			return
		}
		sensor.totals.Faults[NoValue]++
		r.notify(Notice{o.measurement.Sensor, NoValue, fmt.Sprintf(
			"sensor %s: dropped a measurement: its values are missing, or lie outside the plane of two_d_mode", o.config.Name)})
		return
	}
	if o.outOfPlane != nil {
		sensor.totals.Faults[OutOfPlane]++
		r.notify(Notice{o.measurement.Sensor, OutOfPlane, fmt.Sprintf(
			"sensor %s: left out a value that its mounting turns out of the plane of two_d_mode; measures names the sensor's own axes, so list all of %s",
			o.config.Name, strings.Join(o.outOfPlane, ", "))})
	}
	sensor.lastFused = r.now.stamp
	r.judge.prepare(o, &r.covariance)
	var rejected [blocks]bool
	for block := range blocks {
		distance := r.judge.distance(o, block)
		if len(r.judge.members) == 0 {
			continue
		}
		if len(o.unsure) == 0 {
			r.record(o, sensor, distance)
		}
		r.track(o, &sensor.gates[block], shutOut(o.config, block, distance))
		if limit := threshold(o.config, block); distance > limit && o.config.Outliers == config.OutliersReject {
			rejected[block], o.altered = true, true
		} else if distance > limit {
			r.shrink(o, distance/limit)
		}
	}
	if rejected != [blocks]bool{} {
		if o.keep(func(row *row) bool { return !rejected[row.block] }); len(o.rows) == 0 {
			sensor.totals.Faults[Rejected]++
			r.notify(Notice{o.measurement.Sensor, Rejected, fmt.Sprintf("sensor %s: rejected an outlier", o.config.Name)})
			return
		}
		o.assemble(r.filter.State())
	}
	if o.altered {
		sensor.totals.Faults[Outlier]++
	}
	sensor.totals.Fused++
}

// shrink divides the influence of the judged block by ratio, which is Huber's rule, by adding
// (ratio − 1) S to its noise. An outlier lies outside the ball, so the sensor's noise is then taken as known.
func (r *runner) shrink(o *observation, ratio float64) {
	if !o.altered {
		o.noise.CopySym(&o.inflated)
		o.sensor.Noise.Radius, o.altered = 0, true
	}
	j := &r.judge
	for i, a := range j.members {
		for _, b := range j.members[i:] {
			o.noise.SetSym(a, b, o.noise.At(a, b)+(ratio-1)*j.spread[a*j.size+b])
		}
	}
}

// track follows the judged block's run of outliers, and confirms its states when it is believed.
func (r *runner) track(o *observation, g *gate, shut bool) {
	if shut {
		if g.run++; g.run == 1 {
			g.since = r.now.stamp
		}
		return
	}
	g.run = 0
	for _, member := range r.judge.members {
		row := &o.rows[member]
		for state := row.first; state < row.last; state++ {
			if row.reads(state) {
				r.now.confirmed[state] = r.now.stamp
			}
		}
	}
}

// mostDistance caps what one wild sample adds to the totals.
const mostDistance = 10

// record adds the judged block to the sensor's innovation totals.
func (r *runner) record(o *observation, sensor *sensorState, distance float64) {
	j, totals := &r.judge, &sensor.totals.Innovations
	totals.Values += len(j.members)
	totals.Squared += min(distance*distance, mostDistance*mostDistance*float64(len(j.members)))
	for _, member := range j.members {
		row := &o.rows[member]
		if row.value < len(sensor.lastInnovation) {
			e := max(-mostDistance, min(row.innovation/math.Sqrt(j.spread[member*j.size+member]), mostDistance))
			before := sensor.lastInnovation[row.value]
			totals.Power += (e*e + before*before) / 2
			totals.Lagged += e * before
			sensor.lastInnovation[row.value] = e
		}
	}
}
