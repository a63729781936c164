// Package motion moves the filter's states through time. A model moves the layout's first block,
// and a process moves any other. Each model type is one file and one line of the table in New.
package motion

import (
	"math"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Model predicts the model's block.
type Model interface {
	// Predict moves f from one stamp to a later one, and reports whether that was one design period.
	Predict(f *Predictor, from, to int64) (regular bool, err error)
}

// Context is what a model is built from.
type Context struct {
	Config *config.Config
	Layout *layout.Layout
	Inputs *Inputs
	Grid   *Grid
	// Sensed is nil unless the process noise follows the sensors.
	Sensed *Sensed
	// Drift returns the variance that a doubtful heading adds to each horizontal position over a distance.
	Drift func(distance float64) float64
}

var models = map[config.ModelType]func(*Context) (Model, error){
	config.Linear:               newDiscrete,
	config.Continuous:           newContinuous,
	config.ConstantVelocity:     newContinuous,
	config.ConstantAcceleration: newContinuous,
	config.RigidBody:            newRigidBody,
}

// New returns the configured model.
func New(c *Context) (Model, error) { return models[c.Config.Model.Type](c) }

// nearPeriod reports whether a step of h seconds counts as the design period.
func nearPeriod(h float64, m *config.Model) bool { return math.Abs(h-m.Dt) <= m.DtTolerance*m.Dt }

// Process moves a block beyond the model's. Its noise is known, so it stays outside the ball.
type Process interface {
	// Step writes the block's part of t.A and t.Known, for a step of h seconds.
	Step(h float64, t *filter.Transition)
}
