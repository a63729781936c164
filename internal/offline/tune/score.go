package tune

import (
	"context"
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

// losses holds a filter's weighted loss, and the weight, in each block.
type losses struct{ loss, weight [blocks]float64 }

func (l *losses) add(block int, loss, weight float64) {
	l.loss[block] += weight * loss
	l.weight[block] += weight
}

// take copies some folds from other losses.
func (l *losses) take(from losses, s span) {
	first, last := s.blocks()
	copy(l.loss[first:last], from.loss[first:])
	copy(l.weight[first:last], from.weight[first:])
}

// span is the folds from first up to last.
type span struct{ first, last int }

var allFolds = span{0, folds}

func (s span) blocks() (first, last int) { return s.first * blocksPerFold, s.last * blocksPerFold }

func (l *losses) totals(s span) (loss, weight float64) {
	for block, last := s.blocks(); block < last; block++ {
		loss, weight = loss+l.loss[block], weight+l.weight[block]
	}
	return loss, weight
}

// mean returns the mean loss, which is infinite for a filter that failed or was not scored.
func (l *losses) mean(s span) float64 {
	loss, weight := l.totals(s)
	if weight == 0 || math.IsNaN(loss) {
		return math.Inf(1)
	}
	return loss / weight
}

// standardError returns that of the difference between two filters' means, from their differences block by block.
func (l *losses) standardError(other *losses, s span) float64 {
	difference := l.mean(s) - other.mean(s)
	_, weight := l.totals(s)
	var squared float64
	for block, last := s.blocks(); block < last; block++ {
		d := l.loss[block] - other.loss[block] - difference*l.weight[block]
		squared += d * d
	}
	return math.Sqrt(squared) / weight
}

// scorer judges the estimate of one step.
type scorer interface {
	score(p *player, step int, e *fusion.Estimate, l *losses, scratch []float64)
}

// truthScorer takes the squared error, as replay's RMSE does.
type truthScorer struct{ *replay.Truth }

func (s truthScorer) score(p *player, step int, e *fusion.Estimate, l *losses, scratch []float64) {
	if s.Error(e, scratch) {
		var squared float64
		for _, v := range scratch[:len(s.States)] {
			squared += v * v
		}
		l.add(p.tape.steps[step].block, squared, 1)
	}
}

// horizons lists how many of a sensor's own measurements ahead it is predicted, in turn. One step ahead would
// reward a filter that follows the sensor's errors, since real errors last for several steps.
var horizons = [...]int{3, 6, 12}

const (
	// warmUp is the number of a sensor's measurements that the filter has before it must predict.
	warmUp = 3
	// Residuals are measured against those of a pilot filter. A target that the pilot misses by more than wild
	// is an outlier, and is not scored. Beyond bend, the loss turns from quadratic to linear.
	wild, bend = 10.0, 3.0
)

// forecaster scores predictions of later measurements. Every sensor counts the same, whatever its rate and units.
type forecaster struct {
	// targets lists what is predicted from each step.
	targets [][]*target
}

type target struct {
	reading
	horizon int
	// unit is the residual that counts as one for each value, or zero for a value that is not scored.
	unit   []float64
	weight float64
}

func newForecaster(ctx context.Context, t *tape, pilot *config.Config, judged []bool) (*forecaster, error) {
	f := &forecaster{targets: make([][]*target, len(t.steps))}
	stretch := make([]int, len(t.steps))
	for i, s := range t.steps {
		if stretch[i] = i; !s.fresh {
			stretch[i] = stretch[i-1]
		}
	}
	bySensor := make([][]*target, len(pilot.Sensors))
	for sensor := range bySensor {
		readings := t.readings(sensor)
		for i := warmUp; judged[sensor] && i < len(readings); i++ {
			horizon := i % len(horizons)
			if ahead := i + horizons[horizon]; ahead < len(readings) && stretch[readings[i-warmUp].step] == stretch[readings[ahead].step] {
				goal := &target{reading: readings[ahead], horizon: horizon, unit: make([]float64, pilot.Sensors[sensor].Rows())}
				f.targets[readings[i].step] = append(f.targets[readings[i].step], goal)
				bySensor[sensor] = append(bySensor[sensor], goal)
			}
		}
	}
	if err := f.fly(ctx, t, pilot); err != nil {
		return nil, err
	}
	for sensor, targets := range bySensor {
		if len(targets) > 0 {
			calibrate(targets, idleValues(t.readings(sensor)))
		}
	}
	return f, nil
}

// fly leaves the pilot's residuals in the targets' units.
func (f *forecaster) fly(ctx context.Context, t *tape, pilot *config.Config) error {
	p, err := t.player(ctx, pilot)
	if err != nil {
		return err
	}
	for step := range t.steps {
		p.play(step)
		for _, goal := range f.targets[step] {
			p.giveInputs(goal.Stamp)
			p.Forecast(goal.Measurement, goal.unit)
		}
	}
	return nil
}

// calibrate turns the pilot's residuals for one sensor into units and weights.
func calibrate(targets []*target, idle []bool) {
	const share, gaussianQuantile = 0.9, 1.645
	var scored int
	for value := range idle {
		var sizes [len(horizons)][]float64
		for _, goal := range targets {
			if size := math.Abs(goal.unit[value]); !math.IsNaN(size) {
				sizes[goal.horizon] = append(sizes[goal.horizon], size)
			}
		}
		var units [len(horizons)]float64
		for h := range units {
			units[h] = quantile(sizes[h], share) / gaussianQuantile
		}
		for _, goal := range targets {
			residual, unit := goal.unit[value], units[goal.horizon]
			if goal.unit[value] = 0; !idle[value] && math.Abs(residual) < wild*unit {
				goal.unit[value] = unit
				scored++
			}
		}
	}
	for _, goal := range targets {
		goal.weight = 1 / float64(max(scored, 1))
	}
}

// score counts each loss in the block of its target, so that no block's loss depends on later data.
func (f *forecaster) score(p *player, step int, _ *fusion.Estimate, l *losses, scratch []float64) {
	for _, goal := range f.targets[step] {
		p.giveInputs(goal.Stamp)
		p.Forecast(goal.Measurement, scratch)
		for value, unit := range goal.unit {
			if z := scratch[value] / unit / bend; unit > 0 && !math.IsNaN(z) {
				l.add(p.tape.steps[goal.step].block, 2*bend*bend*(math.Sqrt(1+z*z)-1), goal.weight)
			}
		}
	}
}
