package main

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/msgs"
)

// A phase lets the filter settle, and is then scored.
const settlingSteps, scoredSteps = 50, 400

// rmse holds the distances of the true position from the estimate and from the reference.
type rmse struct{ estimation, tracking float64 }

// score joins the truth, the estimate and the reference by their stamps.
type score struct {
	node *ros.Node
	// waiting holds what has come so far for each stamp, in milliseconds.
	waiting map[int64]*step
	steps   int
	squared rmse
}

// step holds the states at one stamp.
type step struct{ truth, estimate, reference []float64 }

func newScore(node *ros.Node) (*score, error) {
	s := &score{node: node, waiting: map[int64]*step{}}
	var errs [3]error
	state, qos := new(msgs.StateEstimate).TypeName(), ros.Reliable(1000)
	_, errs[0] = node.Subscribe("/sim_node/truth", state, qos, s.stateTaker(func(at *step, x []float64) { at.truth = x }))
	_, errs[1] = node.Subscribe("/drkf_node/estimate", state, qos, s.stateTaker(func(at *step, x []float64) { at.estimate = x }))
	_, errs[2] = node.Subscribe("/reference", new(rosmsg.Float64MultiArray).TypeName(), qos, s.takeReference)
	return s, errors.Join(errs[:]...)
}

func (s *score) stateTaker(store func(*step, []float64)) func(ros.Message) {
	return func(m ros.Message) {
		var e msgs.StateEstimate
		if rosmsg.Unmarshal(m.Data, &e) == nil && len(e.State) >= 2 {
			s.add(float64(e.Header.Stamp.Nanos())/1e9, func(at *step) { store(at, e.State) })
		}
	}
}

// takeReference reads a trajectory's first row, which is the present.
func (s *score) takeReference(m ros.Message) {
	var rows rosmsg.Float64MultiArray
	if rosmsg.Unmarshal(m.Data, &rows) == nil && len(rows.Data) >= 3 {
		s.add(rows.Data[0], func(at *step) { at.reference = rows.Data[1:] })
	}
}

func (s *score) add(seconds float64, store func(*step)) {
	stamp := int64(math.Round(seconds * 1e3))
	at := cmp.Or(s.waiting[stamp], new(step))
	if store(at); at.truth == nil || at.estimate == nil || at.reference == nil {
		s.waiting[stamp] = at
		return
	}
	delete(s.waiting, stamp)
	if s.steps++; s.steps > settlingSteps {
		s.squared.estimation += squaredDistance(at.truth, at.estimate)
		s.squared.tracking += squaredDistance(at.truth, at.reference)
	}
}

func squaredDistance(a, b []float64) float64 {
	dx, dy := a[0]-b[0], a[1]-b[1]
	return dx*dx + dy*dy
}

// measure returns the root mean squared position errors over the next phase.
func (s *score) measure(ctx context.Context) (rmse, error) {
	s.steps, s.squared = 0, rmse{}
	for s.steps < settlingSteps+scoredSteps {
		select {
		case <-s.node.Ready():
			s.node.Dispatch()
		case <-ctx.Done():
			return rmse{}, context.Cause(ctx)
		}
	}
	return rmse{math.Sqrt(s.squared.estimation / scoredSteps), math.Sqrt(s.squared.tracking / scoredSteps)}, nil
}
