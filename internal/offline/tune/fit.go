package tune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/config"
)

// fit is the nominal covariances that EM finds for a tape.
type fit struct {
	smoother
	start *config.Config
	// evenly changes the size of each covariance and not its shape.
	evenly bool
	// entries holds the free entries of every noise's logarithm, one noise after another.
	entries []float64
	// evidence is that of the latest pass.
	evidence evidence
	// innovations holds the typical length of each sensor's innovation, in its scaled units.
	innovations []float64
}

const (
	mostIterations = 25
	// settled is the change in the logarithm of every variance at which EM stops.
	settled = 0.02
)

// fitNominals runs EM on a tape. It starts from an earlier fit to the beginning of the same tape, if there is one.
func fitNominals(ctx context.Context, start *config.Config, t *tape, noises []*noise, evenly bool, earlier *fit) (*fit, error) {
	f := &fit{smoother: smoother{tape: t, noises: noises}, start: start, evenly: evenly}
	for _, n := range noises {
		f.entries = append(f.entries, make([]float64, len(n.free()))...)
	}
	for range t.steps {
		f.distrust = append(f.distrust, slices.Repeat([]float64{1}, len(start.Sensors)))
	}
	if earlier != nil {
		f.entries = earlier.entries
		for i, distrust := range earlier.distrust {
			copy(f.distrust[i], distrust)
		}
	}
	err := f.iterate(ctx)
	f.measureInnovations()
	f.stages, f.outliers = nil, nil
	return f, err
}

// iterate runs EM. The first passes only find the outliers, so that a wild sample never reaches the covariances.
// An entry that keeps moving one way takes longer strides, which shortens the crawl from a start that is far out.
func (f *fit) iterate(ctx context.Context) (err error) {
	const weighingPasses, hasten, longestStride = 2, 1.4, 4
	moves, strides := make([]float64, len(f.entries)), make([]float64, len(f.entries))
	for iteration := range mostIterations {
		if f.evidence, err = f.smooth(ctx, f.config(f.entries)); err != nil {
			return err
		}
		if f.reweigh(); iteration < weighingPasses {
			continue
		}
		next := f.update(f.entries, f.evidence, nil, nil)
		if floats.Distance(next, f.entries, math.Inf(1)) < settled {
			f.entries = next
			break
		}
		for k, last := range f.entries {
			move := next[k] - last
			if strides[k] = min(hasten*strides[k], longestStride); move*moves[k] <= 0 {
				strides[k] = 1
			}
			next[k], moves[k] = bounded(last+strides[k]*move, last), move
		}
		f.entries = next
	}
	return nil
}

// split cuts entries into those of each noise.
func (f *fit) split(entries []float64) [][]float64 {
	parts := make([][]float64, len(f.noises))
	for k, n := range f.noises {
		if count := len(n.free()); entries != nil {
			parts[k], entries = entries[:count], entries[count:]
		}
	}
	return parts
}

// config returns the plain Kalman filter with the given covariances.
func (f *fit) config(entries []float64) *config.Config {
	cfg := f.start.Kalman()
	for k, part := range f.split(entries) {
		if n := f.noises[k]; n.sensor == process {
			cfg.Model.ProcessNoise = n.covariance(part)
		} else {
			cfg.Sensors[n.sensor].Covariance = n.covariance(part)
		}
	}
	return cfg
}

// update takes an M step on the picked blocks, or on all for nil. centre is the prior's, or nil for the start.
func (f *fit) update(entries []float64, e evidence, picks []int, centre []float64) []float64 {
	for block := 0; len(picks) < len(e); block++ {
		picks = append(picks, block)
	}
	var updated []float64
	centres := f.split(centre)
	for k, part := range f.split(entries) {
		updated = append(updated, f.noises[k].update(part, e.sum(k, picks), f.evenly, centres[k])...)
	}
	return updated
}

func (f *fit) measureInnovations() {
	lengths := make([][]float64, len(f.start.Sensors))
	squared := make([]float64, len(lengths))
	for i := range f.stages {
		clear(squared)
		for _, row := range f.stages[i].rows {
			scaled := row.Innovation / f.start.Sensors[row.Sensor].Scale[row.Value]
			squared[row.Sensor] += scaled * scaled
		}
		for sensor, v := range squared {
			if v > 0 {
				lengths[sensor] = append(lengths[sensor], math.Sqrt(v))
			}
		}
	}
	for _, l := range lengths {
		f.innovations = append(f.innovations, quantile(l, bulk))
	}
}
