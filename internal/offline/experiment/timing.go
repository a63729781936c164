package experiment

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/drkf-ros/drkf/internal/control/plant"
	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// timedRadius is θ in both timing experiments.
const timedRadius = 1

// seconds returns the time that one thread spends on work. It takes the least of three tries,
// since a garbage collection can last longer than a small solve.
func seconds(work func() error) (float64, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	least := math.Inf(1)
	for range 3 {
		start := threadTime()
		if err := work(); err != nil {
			return 0, err
		}
		least = min(least, (threadTime() - start).Seconds())
	}
	return least, nil
}

// timeByHorizon times the offline work of the six Wasserstein filters.
func timeByHorizon(ctx context.Context, l *Lab, runs int) (*Result, error) {
	horizons := []float64{2, 5, 10, 20, 50, 100}
	timed := slices.DeleteFunc(slices.Clone(contenders), func(c contender) bool { return c.family != wasserstein })
	n, task := len(horizons), gaussianEstimation()
	times := newScores(len(timed)*n, runs)
	err := l.each(ctx, "horizons", runs, func(run int) (err error) {
		t := l.newTrial(task, "timing", run)
		for k := 0; k < len(times) && err == nil; k++ {
			t.stages = int(horizons[k%n]) + 1
			times[k][run], err = seconds(func() error {
				_, err := timed[k/n].design(ctx, t, timedRadius)
				return err
			})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	data := newTable("filter", "horizon", "seconds", "standard_error")
	p := newPanel("Offline time, 4 states and 2 outputs (θ = 1)", "horizon T", "mean seconds")
	for i, c := range timed {
		var means []float64
		for j, byRun := range times[i*n:][:n] {
			means = append(means, byRun.mean())
			data.add(c.name, int(horizons[j]), means[j], byRun.standardError())
		}
		p.Add(newCurve(c.style, horizons, means))
	}
	logarithmic(&p.X)
	logarithmic(&p.Y)
	f := &figure{panels: [][]*plot.Plot{{p}}, width: 520, height: 380, legend: legendOf(timed)}
	return &Result{data: data, summary: data, figure: f}, nil
}

// timeByDimension times the steady-state DRKF on random systems with as many outputs as states.
func timeByDimension(ctx context.Context, l *Lab, runs int) (*Result, error) {
	sizes := []float64{5, 10, 15, 20, 25, 30, 35, 40}
	paper := []float64{0.0600, 0.1794, 0.4736, 1.2414, 2.2905, 4.8900, 8.3890, 12.4232}
	times, gaps := newScores(len(sizes), runs), newScores(len(sizes), runs)
	err := l.each(ctx, "dimensions", len(sizes)*runs, func(k int) error {
		i, run := k%len(sizes), k/len(sizes)
		task, err := randomTask(int(sizes[i]), l.seedFor("system", i, run))
		if err != nil {
			return err
		}
		_, system := l.newTrial(task, "timing", run).robustModel(timedRadius, timedRadius)
		times[i][run], err = seconds(func() error {
			steady, err := filter.DesignSteadyState(ctx, system, sdp.Settings{}, nil)
			if err == nil {
				gaps[i][run] = steady.Solution().Gap
			}
			return err
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	data, means := newTable("states", "seconds", "standard_error", "largest_gap", "paper_seconds"), zeros(len(sizes))
	for i, byRun := range times {
		means[i] = byRun.mean()
		data.add(int(sizes[i]), means[i], byRun.standardError(), floats.Max(gaps[i]), paper[i])
	}
	legend := []legendEntry{{"measured", contenders[drkfIndex].style}, paperEntry}
	p := newPanel("Offline time of the steady-state DRKF (θ = 1)", "states = outputs", "mean seconds")
	p.Add(newCurve(legend[0].style, sizes, means), newCurve(paperEntry.style, sizes, paper))
	p.X.Tick.Marker = ticksAt(sizes)
	logarithmic(&p.Y)
	return &Result{data: data, summary: data, figure: &figure{panels: [][]*plot.Plot{{p}}, width: 520, height: 340, legend: legend}}, nil
}

// randomTask has standard normal A and C, with A scaled to a spectral radius of 0.9.
func randomTask(n int, seed uint64) (*task, error) {
	random := rand.New(rand.NewPCG(seed, 0))
	a, c := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for _, m := range []*mat.Dense{a, c} {
		m.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, m)
	}
	radius := linalg.SpectralRadius(a)
	if math.IsNaN(radius) {
		return nil, fmt.Errorf("the eigenvalues of a random matrix of order %d did not converge", n)
	}
	a.Scale(0.9/radius, a)
	noise := normal(zeros(n), 0.01)
	return &task{name: fmt.Sprint("random ", n), samples: 10, system: &plant.System{A: a, C: c, Initial: noise, Process: noise, Measurement: noise}}, nil
}
