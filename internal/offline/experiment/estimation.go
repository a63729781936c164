package experiment

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"

	"github.com/drkf-ros/drkf/internal/control/plant"
)

// estimationTask is the paper's four-state system, with no input.
func estimationTask(name, title string, noise func(size int) *plant.Noise) *task {
	return &task{name: name, title: title, samples: 10, score: meanSquaredError, system: &plant.System{
		A:       matrix([][]float64{{1, 0.2, 0, 0}, {0, 0.2, 0.2, 0}, {0, 0, 0.2, 0.2}, {0, 0, 0, -1}}),
		C:       matrix([][]float64{{1, 0, 0, 0}, {0, 0, 1, 0}}),
		Initial: noise(4), Process: noise(4), Measurement: noise(2),
	}}
}

func gaussianEstimation() *task {
	return estimationTask("gaussian", "Gaussian noise", func(size int) *plant.Noise { return normal(zeros(size), 0.01) })
}

func uQuadraticEstimation() *task {
	return estimationTask("u-quadratic", "U-quadratic noise", func(size int) *plant.Noise { return uQuadratic(zeros(size), -0.1, 0.1) })
}

// meanSquaredError averages ‖x̂ − x‖² over a run.
func meanSquaredError(t *trial, estimate estimator) (float64, error) {
	p, total := plant.New(t.system, t.seed), 0.0
	for step := range t.stages {
		x, err := estimate(step, nil, p.Measure())
		if err != nil {
			return 0, err
		}
		total += math.Pow(floats.Distance(x, p.State(), 2), 2)
		p.Step(nil)
	}
	return total / float64(t.stages), nil
}

func regret(ctx context.Context, l *Lab, runs int) (*Result, error) {
	tasks := []*task{gaussianEstimation(), uQuadraticEstimation()}
	return comparison{tasks: tasks, measure: "regret", axis: "mean regret (MSE above the true-noise KF)", regret: true}.run(ctx, l, runs)
}

// sampleCount lengthens the recordings behind the nominals. The noise of the runs stays the same.
func sampleCount(ctx context.Context, l *Lab, runs int) (*Result, error) {
	counts := []float64{5, 10, 20, 30, 40, 50}
	data, means := newTunedTable("samples", "mse"), make([][]float64, len(contenders))
	var ideal []float64
	for _, count := range counts {
		t := gaussianEstimation()
		t.samples = int(count)
		s, err := l.sweep(ctx, t, runs)
		if err != nil {
			return nil, err
		}
		s.addTuned(data, t.samples, make(scores, runs))
		data.add(t.samples, idealEntry.label, math.NaN(), s.ideal.mean(), s.ideal.standardError(), math.NaN(), math.NaN())
		for i := range contenders {
			_, best := s.best(i)
			means[i] = append(means[i], best.mean())
		}
		ideal = append(ideal, s.ideal.mean())
	}

	all := newPanel("All filters, each at its best θ", "samples behind the nominals", "mean MSE")
	robust := newPanel("The Wasserstein filters alone", all.X.Label.Text, all.Y.Label.Text)
	for i, c := range contenders {
		if all.Add(newCurve(c.style, counts, means[i])); c.family == wasserstein {
			robust.Add(newCurve(c.style, counts, means[i]))
		}
	}
	panels := []*plot.Plot{all, robust}
	for _, p := range panels {
		p.Add(newCurve(idealEntry.style, counts, ideal))
		p.X.Tick.Marker = ticksAt(counts)
		logarithmic(&p.Y)
	}
	f := &figure{panels: [][]*plot.Plot{panels}, width: 430, height: 400, legend: append(legendOf(contenders), idealEntry)}
	return &Result{data: data, summary: data, figure: f}, nil
}

// surface varies the two radii of the steady-state DRKF apart.
func surface(ctx context.Context, l *Lab, runs int) (*Result, error) {
	n := len(radii)
	t, regrets := gaussianEstimation(), newScores(n*n, runs)
	err := l.each(ctx, "pairs of radii", runs, func(run int) error {
		trial := l.newTrial(t, "surface", run)
		ideal, err := trial.idealScore(ctx)
		for k := 0; k < len(regrets) && err == nil; k++ {
			regrets[k][run], err = trial.scoreOf(ctx, steadyDRKFWith(radii[k/n]), radii[k%n])
			regrets[k][run] -= ideal
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	data, means := newTable("theta_w", "theta_v", "regret", "standard_error"), make([]float64, n*n)
	for k, byRun := range regrets {
		means[k] = byRun.mean()
		data.add(radii[k%n], radii[k/n], means[k], byRun.standardError())
	}
	summary := newTable(append([]string{"point"}, data.columns...)...)
	summary.add(append([]any{"best"}, data.rows[floats.MinIdx(means)]...)...)
	summary.add(append([]any{"worst"}, data.rows[floats.MaxIdx(means)]...)...)

	p := newPanel("Mean regret of the steady-state DRKF under Gaussian noise (the least is framed)", "θw", "θv")
	addHeatTable(p, radii, means)
	return &Result{data: data, summary: summary, figure: &figure{panels: [][]*plot.Plot{{p}}, width: 700, height: 440}}, nil
}
