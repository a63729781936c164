package main

import (
	"context"
	"errors"
	"math"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/rosmsg"
	"github.com/drkf-ros/drkf/msgs"
)

// A phase lets the filter settle, and is then scored.
const settlingSteps, scoredSteps = 50, 400

// score pairs estimates with the truth by their stamps.
type score struct {
	node *ros.Node
	// unpaired holds the state that came first for each stamp.
	unpaired map[int64][]float64
	steps    int
	squared  float64
}

func newScore(node *ros.Node) (*score, error) {
	s := &score{node: node, unpaired: map[int64][]float64{}}
	var errs error
	for _, topic := range []string{"/sim_node/truth", "/drkf_node/estimate"} {
		_, err := node.Subscribe(topic, new(msgs.StateEstimate).TypeName(), ros.Reliable(1000), s.take)
		errs = errors.Join(errs, err)
	}
	return s, errs
}

func (s *score) take(m ros.Message) {
	var e msgs.StateEstimate
	if rosmsg.Unmarshal(m.Data, &e) != nil || len(e.State) < 2 {
		return
	}
	stamp := e.Header.Stamp.Nanos()
	other, paired := s.unpaired[stamp]
	if !paired {
		s.unpaired[stamp] = e.State
		return
	}
	delete(s.unpaired, stamp)
	if s.steps++; s.steps > settlingSteps {
		s.squared += math.Pow(math.Hypot(e.State[0]-other[0], e.State[1]-other[1]), 2)
	}
}

// measure returns the root mean squared position error over the next phase.
func (s *score) measure(ctx context.Context) (float64, error) {
	s.steps, s.squared = 0, 0
	for s.steps < settlingSteps+scoredSteps {
		select {
		case <-s.node.Ready():
			s.node.Dispatch()
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
	return math.Sqrt(s.squared / scoredSteps), nil
}
