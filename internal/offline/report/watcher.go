// Package report draws a replay, and a tuning, as one HTML page that needs no network.
// However long the recording, it keeps a bounded number of points, and among them every extreme.
package report

import (
	"context"
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// Watcher stands in for an engine in a replay. It gives the same input to a plain Kalman filter,
// and keeps what a page needs of both.
type Watcher struct {
	*fusion.Engine
	robust, kalman *track

	truth *replay.Truth
	// trueStates follows the truth's states, and truePath its x and y.
	trueStates []*series
	truePath   path
	// fixes holds the measurements of x and y.
	fixes   path
	scratch []float64
}

// Watch returns a watcher of an engine that runs the given design. The truth may be nil.
func Watch(ctx context.Context, design *fusion.Design, engine *fusion.Engine, truth *replay.Truth) (*Watcher, error) {
	plain, err := fusion.NewDesign(ctx, design.Config.Kalman(), sdp.Auto, nil)
	if err != nil {
		return nil, err
	}
	kalman, err := fusion.New(plain)
	if err != nil {
		return nil, err
	}
	w := &Watcher{
		Engine: engine, robust: newTrack(design, engine, truth), kalman: newTrack(plain, kalman, truth),
		truth: truth, truePath: newPath(), fixes: newPath(),
	}
	if truth != nil {
		w.scratch = make([]float64, len(truth.States))
		for range min(len(truth.States), mostStates) {
			w.trueStates = append(w.trueStates, newSeries(lineBuckets))
		}
	}
	return w, nil
}

// Add gives a measurement to both filters.
func (w *Watcher) Add(m *sensor.Measurement) {
	w.Engine.Add(m)
	w.kalman.engine.Add(m)
	// A rigid body's measurements are in their sensors' own frames.
	if cfg := w.Config(); !cfg.Model.Traits().Framed {
		measures := cfg.Sensors[m.Sensor].Measures
		if x, y := slices.Index(measures, "x"), slices.Index(measures, "y"); x >= 0 && y >= 0 && len(m.Values) == len(measures) {
			w.fixes.add(w.robust.clock.Now, m.Values[x], m.Values[y])
		}
	}
}

// AddInput gives a known input to both filters.
func (w *Watcher) AddInput(stamp int64, u []float64) error {
	if err := w.Engine.AddInput(stamp, u); err != nil {
		return err
	}
	return w.kalman.engine.AddInput(stamp, u)
}

// SetPose puts both filters at a pose.
func (w *Watcher) SetPose(pose [6]float64, covariance [36]float64) error {
	if err := w.Engine.SetPose(pose, covariance); err != nil {
		return err
	}
	return w.kalman.engine.SetPose(pose, covariance)
}

// Flush ends the waiting of both filters.
func (w *Watcher) Flush() {
	w.Engine.Flush()
	w.kalman.engine.Flush()
}

// Next returns the engine's next estimate.
func (w *Watcher) Next() *fusion.Estimate {
	e := w.robust.next()
	if e == nil {
		for w.kalman.next() != nil {
		}
	} else if w.truth != nil && w.truth.At(e.Stamp, w.scratch) {
		now := w.robust.clock.Now
		for i, s := range w.trueStates {
			s.add(now, w.scratch[i])
		}
		if x, y := slices.Index(w.truth.States, w.robust.x), slices.Index(w.truth.States, w.robust.y); x >= 0 && y >= 0 {
			w.truePath.add(now, w.scratch[x], w.scratch[y])
		}
	}
	return e
}
