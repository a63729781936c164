package experiment

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/control/plant"
	"github.com/drkf-ros/drkf/internal/offline/experiment/baseline"
)

// steps is the horizon T of every task. A run has T + 1 measurements.
const steps = 50

// task is a plant, and the way in which filters are judged on it.
type task struct {
	// name labels the task in tables and seeds its runs. title labels it in plots.
	name, title string
	system      *plant.System
	// samples is the number of outputs from which the nominals are fitted.
	samples int
	// score runs a filter and returns its loss.
	score func(*trial, estimator) (float64, error)
}

// trial is one run of a task: the nominals that a recording gave, and the noise still to come.
type trial struct {
	*task
	nominal *baseline.Model
	stages  int
	seed    uint64
}

// record returns a system's first outputs, with no input.
func record(system *plant.System, samples int, seed uint64) [][]float64 {
	p, outputs := plant.New(system, seed), make([][]float64, samples)
	for i := range outputs {
		outputs[i] = p.Measure()
		p.Step(nil)
	}
	return outputs
}

// newTrial fits nominals to a recording of its own. Runs for different purposes are independent.
func (l *Lab) newTrial(t *task, purpose string, run int) *trial {
	outputs := record(t.system, t.samples, l.seedFor("recording", t.name, purpose, run))
	return &trial{task: t, nominal: fitNominals(t.system, outputs), stages: steps + 1, seed: l.seedFor("noise", t.name, purpose, run)}
}

// scoreOf designs a filter and runs it.
func (t *trial) scoreOf(ctx context.Context, d design, theta float64) (float64, error) {
	e, err := d(ctx, t, theta)
	if err != nil {
		return 0, err
	}
	return t.score(t, e)
}

// idealScore is that of the Kalman filter which knows the true covariances.
func (t *trial) idealScore(ctx context.Context) (float64, error) {
	ideal, truth := *t, *t.nominal
	truth.Process, truth.Measurement = t.system.Process.Covariance, t.system.Measurement.Covariance
	ideal.nominal = &truth
	return ideal.scoreOf(ctx, fromBaseline(baseline.Kalman), 0)
}

// normal is Gaussian noise with independent components.
func normal(mean []float64, variance float64) *plant.Noise {
	return plant.NewWhiteNoise(mean, variance, plant.Gaussian)
}

// uQuadratic is U-quadratic noise that lies between low and high from the origin in each component.
func uQuadratic(origin []float64, low, high float64) *plant.Noise {
	mean := make([]float64, len(origin))
	for i := range mean {
		mean[i] = origin[i] + (low+high)/2
	}
	return plant.NewWhiteNoise(mean, 3*(high-low)*(high-low)/20, plant.UQuadratic)
}

func zeros(n int) []float64 { return make([]float64, n) }

// matrix builds a matrix from its rows.
func matrix(rows [][]float64) *mat.Dense {
	m := mat.NewDense(len(rows), len(rows[0]), nil)
	for i, row := range rows {
		m.SetRow(i, row)
	}
	return m
}
