package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

// misfit compares one measurement with what all the others, before and after it, say that it should be.
// An outlier cannot hide in that residual by dragging the estimate along.
type misfit struct {
	step, rows int
	// squared is the residual's squared Mahalanobis distance.
	squared float64
	// spread is the residual's variance in units of the nominal noise.
	spread float64
}

// judge notes the misfit of the stage's rows from first up to last, which are one sensor's.
// The residual is D⁻¹u, and has covariance D⁻¹ less the noise that distrust has added.
func (s *smoother) judge(st *stage, step, first, last int) {
	index, rows := st.rows[first].Sensor, last-first
	distrust := s.distrust[step][index]
	j := &s.judging
	j.scratch.Block(&s.d, first, first, rows, rows)
	if !s.invert(&j.covariance, &j.scratch) {
		return
	}
	j.scratch.Block(&s.u, 0, first, 1, rows)
	j.residual.Mul(&j.scratch, &j.covariance)
	j.scratch.Block(&st.r, first, first, rows, rows)
	j.covariance.AddScaled(1/distrust-1, &j.scratch)
	spread := distrust * j.covariance.Trace() / j.scratch.Trace()
	if s.invert(&j.scratch, &j.covariance) {
		j.covariance.Mul(&j.residual, &j.scratch)
		s.outliers[index] = append(s.outliers[index], misfit{step, rows, linalg.Dot(&j.covariance, &j.residual), spread})
	}
}

// judging is the scratch space of judge.
type judging struct{ residual, covariance, scratch linalg.Mat }

const (
	// trusted is the share of Gaussian noise that keeps its full weight.
	trusted = 0.998
	// bulk is the share of a sensor's measurements that is never taken for outliers, however wrong the nominals are.
	bulk = 0.8
	// mostDistrust leaves the digits that judge needs to take distrust out again.
	mostDistrust = 1e12
)

// reweigh sets the distrust for the next pass. Beyond the cut-off a measurement's noise grows with its squared
// distance, as under Student's t, so that the influence of a wild one falls to nothing.
func (s *smoother) reweigh() {
	for index, misfits := range s.outliers {
		if len(misfits) == 0 {
			continue
		}
		cutOffs, ratios := map[int][2]float64{}, make([]float64, len(misfits))
		for i, m := range misfits {
			if _, known := cutOffs[m.rows]; !known {
				chi := distuv.ChiSquared{K: float64(m.rows)}
				cutOffs[m.rows] = [2]float64{chi.Quantile(bulk), chi.Quantile(trusted)}
			}
			ratios[i] = m.squared / cutOffs[m.rows][0]
		}
		widen := max(1, quantile(ratios, bulk))
		for _, m := range misfits {
			distrust := 1.0
			if excess := m.squared/(widen*cutOffs[m.rows][1]) - 1; excess > 0 {
				distrust = min(1+excess*max(m.spread, 1), mostDistrust)
			}
			s.distrust[m.step][index] = distrust
		}
	}
}

// withoutAbsurd returns the tape without the values that lie a million typical changes from those round them,
// such as the largest float sent to mean "no reading". One of those would swamp every other residual of the first pass.
func (t *tape) withoutAbsurd(sensors int) *tape {
	const absurd = 1e6
	clean := &tape{steps: slices.Clone(t.steps), inputs: t.inputs}
	for index := range sensors {
		readings := t.readings(index)
		for value := 0; len(readings) > 0 && value < len(readings[0].Values); value++ {
			usable := slices.DeleteFunc(slices.Clone(readings), func(r reading) bool { return !sensor.Usable(r.Values[value]) })
			values, changes := make([]float64, len(usable)), make([]float64, len(usable))
			for i, r := range usable {
				values[i] = r.Values[value]
				changes[i] = math.Abs(values[i] - values[max(i-1, 0)])
			}
			limit := absurd * quantile(changes, bulk)
			for i, r := range usable {
				near := slices.Clone(values[max(i-3, 0):min(i+4, len(values))])
				if limit > 0 && math.Abs(values[i]-quantile(near, 0.5)) > limit {
					clean.steps[r.step].blank(r.place, value)
				}
			}
		}
	}
	return clean
}

// blank marks one value of a measurement as missing, in a copy that no other tape shares.
func (s *step) blank(place, value int) {
	s.measurements = slices.Clone(s.measurements)
	m := &s.measurements[place]
	m.Values = slices.Clone(m.Values)
	m.Values[value] = math.NaN()
}

// quantile sorts values, and returns the one that a share of them lie below. It is zero for none.
func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)-1)+0.5)]
}
