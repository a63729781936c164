package tune

import (
	"context"
	"math"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

// Calibration says how often the published 95% ellipsoid holds the truth. Its JSON keys are a contract.
type Calibration struct {
	// Before is the share without the factor, and After with it. Factor is 1 where the covariance was honest enough.
	Before float64 `json:"coverage_before"`
	After  float64 `json:"coverage"`
	Factor float64 `json:"factor"`
}

// audit is how a filter's covariance compares with its errors.
type audit struct {
	// excess holds, for each fold, each estimate's normalised error squared in units of the 95% bound.
	excess [folds][]float64
	// consistency holds, for each sensor, that of its innovations in each block.
	consistency [][]float64
	// signs holds, for each value of each sensor, how the signs of its innovations follow each other.
	signs [][]signs
}

// signs counts the pairs of successive innovations, and those of one sign. Unlike a product, that is blind to outliers.
type signs struct {
	latest      float64
	pairs, same int
}

func (s *signs) add(innovation float64) {
	if product := innovation * s.latest; product > 0 {
		s.pairs, s.same = s.pairs+1, s.same+1
	} else if product < 0 {
		s.pairs++
	}
	s.latest = innovation
}

// correlation returns that of the innovations of a sensor's position, if they are Gaussian. It is zero for too few.
func (a *audit) correlation(s *config.Sensor, index int) float64 {
	const fewestPairs = 100
	var pairs, same int
	for value, name := range s.Measures {
		if name == "x" || name == "y" {
			pairs, same = pairs+a.signs[index][value].pairs, same+a.signs[index][value].same
		}
	}
	if pairs < fewestPairs {
		return 0
	}
	return -math.Cos(math.Pi * float64(same) / float64(pairs))
}

// audit runs a filter over the whole tape.
func (t *tuner) audit(ctx context.Context, cfg *config.Config) (*audit, error) {
	p, err := t.tape.player(ctx, cfg)
	if err != nil {
		return nil, err
	}
	a := &audit{consistency: make([][]float64, len(cfg.Sensors))}
	for i := range cfg.Sensors {
		a.signs = append(a.signs, make([]signs, cfg.Sensors[i].Rows()))
	}
	var score *replay.Score
	if t.Truth != nil {
		score = replay.NewHonesty(cfg, t.Truth)
	}
	var stats fusion.Stats
	trace, earlier := p.Trace(), make([]fusion.SensorStats, len(cfg.Sensors))
	for i, s := range t.tape.steps {
		if e := p.play(i); e != nil {
			a.add(e, trace, score, s.block/blocksPerFold)
		}
		if i+1 < len(t.tape.steps) && t.tape.steps[i+1].block == s.block {
			continue
		}
		p.Stats(&stats)
		for k, now := range stats.Sensors {
			if in := now.Sub(&earlier[k]).Innovations; in.Values > 0 {
				a.consistency[k] = append(a.consistency[k], in.Consistency())
			}
			earlier[k] = now
		}
	}
	return a, ctx.Err()
}

// add takes one stage. The score is nil without a truth.
func (a *audit) add(e *fusion.Estimate, trace *fusion.Trace, score *replay.Score, fold int) {
	for _, row := range trace.Rows {
		a.signs[row.Sensor][row.Value].add(row.Innovation)
	}
	if score == nil {
		return
	}
	nees := score.Add(e)
	if !math.IsNaN(nees) {
		a.excess[fold] = append(a.excess[fold], nees/score.Limit())
	}
}

// honest is the share of estimates whose ellipsoid should hold the truth.
const honest = 0.95

// calibrate finds the factor on the covariance. Another run will differ from this one as its folds differ from each
// other, so the factor is that which the second worst fold needs. It narrows only as far as the worst one allows.
func (a *audit) calibrate() *Calibration {
	// A covariance whose deviation is right within these factors stays as it is.
	const tooNarrow, tooWide = 1.15, 2.0
	var all, needs []float64
	for _, excess := range a.excess {
		if all = append(all, excess...); len(excess) > 0 {
			needs = append(needs, quantile(excess, honest))
		}
	}
	if len(all) == 0 {
		return nil
	}
	slices.Sort(needs)
	c, overall, worst := &Calibration{Factor: 1}, quantile(all, honest), needs[len(needs)-1]
	switch {
	case overall > tooNarrow*tooNarrow:
		c.Factor = round(max(overall, needs[max(len(needs)-2, 0)]), 2)
	case worst > 0 && worst < 1/(tooWide*tooWide):
		c.Factor = round(worst*tooWide, 2)
	}
	within := func(limit float64) float64 {
		count, _ := slices.BinarySearch(all, math.Nextafter(limit, math.Inf(1)))
		return float64(count) / float64(len(all))
	}
	c.Before, c.After = within(1), within(c.Factor)
	return c
}
