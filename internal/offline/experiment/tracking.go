package experiment

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/control/mpc"
	"github.com/drkf-ros/drkf/internal/control/plant"
	"github.com/drkf-ros/drkf/internal/num/linalg"
)

const (
	period     = 0.2 // seconds
	mpcHorizon = 10
)

var stateWeight, inputWeight = linalg.Diagonal(10, 10, 1, 1), linalg.Diagonal(0.1, 0.1)

// reference returns the wanted x, y, vx and vy at a step.
func reference(step int) []float64 { return plant.TrackingReference(period * float64(step)) }

// trackingTask is a point mass in the plane, whose position is measured. One second of outputs gives the nominals.
func trackingTask(name, title string, initial, process, measurement *plant.Noise) *task {
	const h, half = period, period * period / 2
	return &task{name: name, title: title, samples: 5, score: closedLoopCost, system: &plant.System{
		A:       matrix([][]float64{{1, 0, h, 0}, {0, 1, 0, h}, {0, 0, 1, 0}, {0, 0, 0, 1}}),
		B:       matrix([][]float64{{half, 0}, {0, half}, {h, 0}, {0, h}}),
		C:       matrix([][]float64{{1, 0, 0, 0}, {0, 1, 0, 0}}),
		Initial: initial, Process: process, Measurement: measurement,
	}}
}

func gaussianTracking() *task {
	return trackingTask("gaussian tracking", "Gaussian noise",
		normal(reference(0), plant.TrackingVariance), normal(zeros(4), plant.TrackingVariance), normal(zeros(2), plant.TrackingVariance))
}

func uQuadraticTracking() *task {
	return trackingTask("u-quadratic tracking", "U-quadratic noise with nonzero means",
		uQuadratic(reference(0), -0.1, 0.1), uQuadratic(zeros(4), -0.1, 0.2), uQuadratic(zeros(2), -0.2, 0.1))
}

// drive is one closed-loop run.
type drive struct {
	// states has one more entry than efforts, which holds ‖u‖.
	states  [][]float64
	efforts []float64
	// cost adds up the weighted squares of the tracking errors and the inputs.
	cost float64
}

// closeLoop steers the plant by MPC from a filter's estimates.
func closeLoop(t *trial, estimate estimator) (*drive, error) {
	controller, err := mpc.New(mpc.Problem{
		A: t.system.A, B: t.system.B, Drift: t.system.Process.Mean, Q: stateWeight, R: inputWeight, Horizon: mpcHorizon,
	})
	if err != nil {
		return nil, err
	}
	p, d := plant.New(t.system, t.seed), new(drive)
	var u []float64
	for step := 0; ; step++ {
		d.states = append(d.states, p.State())
		d.cost += weightedSquare(stateWeight, floats.SubTo(zeros(4), p.State(), reference(step)))
		if step == t.stages-1 {
			return d, nil
		}
		x, err := estimate(step, u, p.Measure())
		if err != nil {
			return nil, err
		}
		plan, err := controller.Step(x, targets(step))
		if err != nil {
			return nil, err
		}
		u = slices.Clone(plan.Control)
		d.efforts = append(d.efforts, floats.Norm(u, 2))
		d.cost += weightedSquare(inputWeight, u)
		p.Step(u)
	}
}

// targets returns the reference over the controller's horizon from a step.
func targets(step int) []float64 {
	all := make([]float64, 0, 4*mpcHorizon)
	for k := range mpcHorizon {
		all = append(all, reference(step+k+1)...)
	}
	return all
}

func weightedSquare(weight *mat.SymDense, v []float64) float64 {
	vector := mat.NewVecDense(len(v), v)
	return mat.Inner(vector, weight, vector)
}

func closedLoopCost(t *trial, estimate estimator) (float64, error) {
	d, err := closeLoop(t, estimate)
	if err != nil {
		return 0, err
	}
	return d.cost, nil
}

func trackingCost(ctx context.Context, l *Lab, runs int) (*Result, error) {
	return comparison{tasks: []*task{gaussianTracking(), uQuadraticTracking()}, measure: "cost", axis: "mean MPC cost"}.run(ctx, l, runs)
}
