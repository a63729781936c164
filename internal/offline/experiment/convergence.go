package experiment

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/drkf-ros/drkf/internal/num/linalg"
	"github.com/drkf-ros/drkf/pkg/filter"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

const (
	convergenceRadius = 0.1
	// Steps up to shownSteps are compared with the last of limitSteps.
	shownSteps, limitSteps = 80, 400
	// leastDifference is the solver's tolerance. Smaller differences are rounding, and are not drawn.
	leastDifference = 1e-9
)

// convergence follows the trace of the time-varying posterior, for the system in the paper's text
// and for the one in its authors' script.
func convergence(ctx context.Context, _ *Lab, _ int) (*Result, error) {
	data := newTable("system", "step", "trace", "from_stationary_sdp", "from_own_limit")
	summary := newTable("system", "limit", "stationary_sdp", "relative_gap")
	legend := []legendEntry{
		{"from the stationary SDP", style{color: vermilion}}, {"from its own limit", style{color: skyBlue, wide: true}},
	}
	var panels []*plot.Plot
	for _, system := range []struct {
		name, title string
		a           [][]float64
	}{
		{"text", "The paper's text: A = [0.1 1; 1 −1]", [][]float64{{0.1, 1}, {1, -1}}},
		{"script", "The authors' script: A = [0.1 1; 0 1.2]", [][]float64{{0.1, 1}, {0, 1.2}}},
	} {
		traces, stationary, err := posteriorTraces(ctx, matrix(system.a))
		if err != nil {
			return nil, err
		}
		limit := traces[len(traces)-1]
		summary.add(system.name, limit, stationary, 1-limit/stationary)
		var times, fromStationary, fromLimit []float64
		for t, trace := range traces[:shownSteps+1] {
			far, near := math.Abs(trace/stationary-1), math.Abs(trace/limit-1)
			if data.add(system.name, t, trace, far, near); near < leastDifference {
				near = math.NaN()
			}
			times, fromStationary, fromLimit = append(times, float64(t)), append(fromStationary, far), append(fromLimit, near)
		}
		p := newPanel(system.title, "step t", "relative difference in the posterior's trace")
		p.Add(newCurve(legend[1].style, times, fromLimit), newCurve(legend[0].style, times, fromStationary))
		logarithmic(&p.Y)
		panels = append(panels, p)
	}
	shareAxes(panels)
	return &Result{data: data, summary: summary, figure: &figure{panels: [][]*plot.Plot{panels}, width: 400, height: 340, legend: legend}}, nil
}

// posteriorTraces returns the trace at each step of the time-varying filter, and that of the stationary SDP.
func posteriorTraces(ctx context.Context, a *mat.Dense) (traces []float64, stationary float64, err error) {
	unit := filter.Noise{Covariance: linalg.Diagonal(1, 1), Radius: convergenceRadius}
	sensor := &filter.Sensor{C: matrix([][]float64{{1, -1}}), Noise: filter.Noise{Covariance: linalg.Diagonal(1), Radius: convergenceRadius}}
	system := filter.System{Transition: &filter.Transition{A: a, Noise: unit}, Sensors: []*filter.Sensor{sensor}}
	steady, err := filter.DesignSteadyState(ctx, system, sdp.Settings{}, nil)
	if err != nil {
		return nil, 0, err
	}
	stages, err := filter.Precompute(ctx, filter.Config{Initial: unit}, horizon(system, limitSteps))
	for _, stage := range stages {
		traces = append(traces, mat.Trace(&stage.Posterior))
	}
	return traces, mat.Trace(&steady.Solution().Posterior), err
}
