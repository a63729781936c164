// Package sensor states measurements as rows that are linear in the filter's states.
//
// An observer says what a perfect sensor would read, and error terms say how a real one differs.
// Each is one file and one line of a table below. Neither sees the engine.
package sensor

import (
	"gonum.org/v1/gonum/mat"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/layout"
	"github.com/drkf-ros/drkf/internal/estimate/memory"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// Observer appends a measurement's rows, linearised at x. It may be called more than once in a stage.
type Observer interface {
	Observe(o *Observation, x []float64)
}

// observers is searched in order. A builder returns nil for a sensor that is not of its kind.
var observers = []func(*Context, *config.Sensor) Observer{
	newRanges,
	newBody,
	newMatrix,
}

// Term is an error of a sensor. One with states of its own adds them to the layout, and is also a [motion.Process].
type Term interface {
	// Alter adds the error to the rows that the observer has appended.
	Alter(o *Observation, x []float64)
}

// terms is applied in order. A builder returns nil for a sensor without that error.
var terms = []func(*Context, *config.Sensor) Term{
	newScale,
	newBias,
	newMean,
}

// Context is what observers and terms are built from.
type Context struct {
	Config *config.Config
	Layout *layout.Layout
	// Memory takes all that they remember between stages.
	Memory *memory.Bank
	World  *World
	// Announce tells the user of an event.
	Announce func(text string)

	// radios holds each tag under the name of its first sensor.
	radios map[string]*radio
}

// settler is an observer with work to do after the update.
type settler interface {
	settle(o *Observation, u *Update) error
}

// Update is the filter just after it has fused an observation.
type Update struct {
	// X is the estimate, which may be changed.
	X []float64
	// Noise is the covariance that the observation's rows were judged by.
	Noise *mat.SymDense
	// Variance returns that of a state.
	Variance func(state int) float64
	// Wild is set where its pose was shut out.
	Wild bool
	// Isolate gives a state a variance, and no correlation with the others.
	Isolate func(state int, variance float64) error
}

// Sensor is an observer with its error terms.
type Sensor struct {
	config   *config.Sensor
	observer Observer
	terms    []Term
}

// New builds one of the configuration's sensors.
func New(c *Context, cfg *config.Sensor) *Sensor {
	s := &Sensor{config: cfg}
	for i := 0; s.observer == nil; i++ {
		s.observer = observers[i](c, cfg)
	}
	for _, build := range terms {
		if term := build(c, cfg); term != nil {
			s.terms = append(s.terms, term)
		}
	}
	return s
}

// Processes returns the terms that have states.
func (s *Sensor) Processes() (processes []motion.Process) {
	for _, term := range s.terms {
		if process, ok := term.(motion.Process); ok {
			processes = append(processes, process)
		}
	}
	return processes
}

// Observe fills o with a measurement's rows at the estimate x.
func (s *Sensor) Observe(o *Observation, m *Measurement, x []float64) {
	o.begin(m, s.config)
	s.observer.Observe(o, x)
	for _, term := range s.terms {
		term.Alter(o, x)
	}
	for i := range o.Rows {
		if row := &o.Rows[i]; row.Angle {
			row.Innovation = spatial.Wrap(row.Innovation)
		}
	}
}

// Settle lets the sensor remember the stage, and correct the estimate.
func (s *Sensor) Settle(o *Observation, u *Update) error {
	if observer, ok := s.observer.(settler); ok {
		return observer.settle(o, u)
	}
	return nil
}
